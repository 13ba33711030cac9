"""ECMWF's boxes of 1977 (WR 78-7, sections 4 and 6), and the remedy of its section 7."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.rectangles import Boxes, Offsets, Rectangles
from oi_core.stages.interpolation.selection.slots import (
    Choice,
    candidate_rows,
    fill_slots,
    slots_needed,
)
from oi_core.stages.interpolation.selection.thinning import isolation
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures

_ERROR_POINTS_PER_BOX_SIDE = 10
_MOST_SUBDIVISIONS = 2
_SHORTEST_DIVISIBLE_SIDE = 2  # gridpoints
_DIRECTIONS = 8


@dataclass(frozen=True)
class _Candidates:
    """The data that a box may choose from. A wind goes as its u."""

    row: Integers  # in the table
    slots: Integers  # how many it takes
    place: Boxes
    box: Integers  # the number of the box that it lies in
    sub_box: Integers  # likewise, among the quarters of all boxes
    is_radiosonde: Booleans
    type_number: Integers  # the same for all data of one type of report
    type_weight: Floats  # w of section 7

    def __getitem__(self, index: Integers | Booleans) -> "_Candidates":
        return _Candidates(**{item.name: getattr(self, item.name)[index] for item in fields(self)})


@dataclass(frozen=True)
class _Ranking:
    """A box, and the candidates in the order in which it takes them until it is full."""

    box: Boxes
    order: Integers


class EcmwfSelection:
    """A `Selection` with boxes of a fixed size."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._grid = grid
        self._rules = settings.selection.ecmwf
        self._boxes = Boxes.filling(grid, self._rules.size_km)
        self._sub_boxes = Boxes.joined([box.quarters() for box in self._boxes])
        spacing_km = self._rules.size_km / _ERROR_POINTS_PER_BOX_SIDE
        self.error_points = Lattice.spaced(spacing_km, grid.shape, grid.step_km)

    def select(self, departures: Departures) -> Volumes:
        """One volume for each box, or for each part of a box that the remedy cuts up."""
        candidates = self._candidates(departures)
        rankings: list[_Ranking] = []
        for number, box in enumerate(self._boxes):
            if self._rules.remedy:
                rankings.extend(self._with_remedy(box, candidates))
            else:
                rankings.append(self._by_rings(number, candidates))

        choices = [self._choose(ranking, candidates) for ranking in rankings]
        slots, distance = fill_slots(choices, departures, self._rules.max_data)
        boxes = Boxes.joined([ranking.box for ranking in rankings])
        own_box = boxes.containing(departures.grid_row, departures.grid_column)
        volume = np.arange(len(boxes))
        every_level = np.ones((len(boxes), len(self._grid.levels)))
        return Volumes(
            layout=Rectangles(boxes, self._grid, self._rules.overlap_km),
            centre=volume,
            data=slots,
            distance=distance,
            eligible=own_box[slots] == volume[:, None],
            lower_slab=np.zeros(len(boxes), dtype=bool),
            level_weight=every_level,
            error_weight=every_level,
            error_points=self.error_points,
        )

    def _candidates(self, departures: Departures) -> _Candidates:
        """The most isolated first.

        The report leaves open the order within a box. This one spreads what is taken first.
        """
        rows = candidate_rows(departures)
        data = departures[rows]
        type_number, types = pd.factorize(data.report_type)
        weights = np.array([self._rules.type_weights.get(name, 1.0) for name in types])
        candidates = _Candidates(
            row=rows,
            slots=slots_needed(data.component),
            place=Boxes.at_places(data.grid_row, data.grid_column),
            box=self._boxes.containing(data.grid_row, data.grid_column),
            sub_box=self._sub_boxes.containing(data.grid_row, data.grid_column),
            is_radiosonde=data.report_type == "temp",
            type_number=type_number,
            type_weight=weights[type_number],
        )
        kind = data.component * len(self._grid.levels) + data.level
        isolation_km = isolation(sphere.position(data.lat, data.lon), kind, age=np.zeros(len(data)))
        return candidates[np.argsort(-isolation_km, kind="stable")]

    def _choose(self, ranking: _Ranking, candidates: _Candidates) -> Choice:
        """The first that there is room for."""
        fits = np.cumsum(candidates.slots[ranking.order]) <= self._rules.max_data
        chosen = candidates[ranking.order[fits]]
        return Choice(chosen.row, Offsets.between(ranking.box, chosen.place, self._grid).distance)

    def _by_rings(self, number: int, candidates: _Candidates) -> _Ranking:
        """Section 6: the box itself; its neighbours' radiosondes; their other data; and so on."""
        box = self._boxes[number]
        offsets = Offsets.between(box, self._boxes, self._grid)
        gap_km = np.maximum(offsets.gap_east, offsets.gap_north)
        boxes_between = np.floor(gap_km / self._rules.size_km + 0.5)
        ring = 1 + boxes_between
        ring[number] = 0
        # The last key is the first to sort by.
        order = np.lexsort((candidates.box, ~candidates.is_radiosonde, ring[candidates.box]))
        return _Ranking(box, order)

    def _with_remedy(
        self, box: Boxes, candidates: _Candidates, subdivisions: int = 0
    ) -> Iterator[_Ranking]:
        """Section 7: all data near the box, which is cut up if they are too many; then others."""
        is_near = Offsets.between(box, candidates.place, self._grid).gap <= self._rules.reach_km
        near = np.flatnonzero(is_near)
        room_left = self._rules.max_data - candidates.slots[near].sum()
        is_divisible = box.shorter_side >= _SHORTEST_DIVISIBLE_SIDE
        if room_left >= 0:
            further = self._from_least_informed(box, candidates, is_near, room_left)
            yield _Ranking(box, np.concatenate([near, *further]))
        elif is_divisible and subdivisions < _MOST_SUBDIVISIONS:
            for quarter in box.quarters():
                yield from self._with_remedy(quarter, candidates, subdivisions + 1)
        else:
            yield _Ranking(box, near)  # thinned evenly, where the report would merge them

    def _from_least_informed(
        self, box: Boxes, candidates: _Candidates, is_near: Booleans, room_left: int
    ) -> Iterator[Integers]:
        """The candidates of one sub-box after another, until there is no room left.

        Within the nearest ring that has any, the next lies where least is known so far.
        """
        offsets = Offsets.between(box, self._sub_boxes, self._grid)
        distance = offsets.distance
        ring = offsets.gap // self._rules.size_km
        turns = np.arctan2(offsets.north, offsets.east) / (2 * np.pi)
        direction = np.round(turns * _DIRECTIONS).astype(int) % _DIRECTIONS

        information = _information(candidates[is_near], direction)
        waiting = pd.unique(candidates.sub_box[~is_near])
        while room_left > 0 and len(waiting):
            # The last key is the first to sort by.
            order = np.lexsort((distance[waiting], information[direction[waiting]], ring[waiting]))
            waiting = waiting[order]
            taken = np.flatnonzero(~is_near & (candidates.sub_box == waiting[0]))
            yield taken
            waiting = waiting[1:]
            information = information + _information(candidates[taken], direction)
            room_left -= candidates.slots[taken].sum()


def _information(data: _Candidates, direction_of_sub_box: Integers) -> Floats:
    """I of section 7, summed by direction: a type counts once in each sub-box that has it."""
    sub_box_and_type = np.column_stack([data.sub_box, data.type_number])
    _, first = np.unique(sub_box_and_type, axis=0, return_index=True)
    counted = data[np.sort(first)]
    direction = direction_of_sub_box[counted.sub_box]
    return np.bincount(direction, weights=counted.type_weight, minlength=_DIRECTIONS)
