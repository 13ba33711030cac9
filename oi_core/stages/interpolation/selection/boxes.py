"""Volumes sized by their data, each with all that is near and a thinned sample of the rest.

WR 78-7 (sections 5 and 6) traces jumps at box edges to data that one box has and its neighbour
lacks. Here both have the data around their common edge, both see the large scales through
distant data, and their weights pass smoothly into each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.covariance.points import GRIDDED_COMPONENTS
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice
from oi_core.settings import Settings
from oi_core.settings.scheme import BoxSettings
from oi_core.stages.interpolation.selection.blending import Blending, Tiling
from oi_core.stages.interpolation.selection.slots import (
    Choice,
    candidate_rows,
    fill_slots,
    slots_needed,
)
from oi_core.stages.interpolation.selection.thinning import isolation
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures

_MARGIN = 0.15  # of the shorter side: so near a box, no data are thinned
_ON_THE_EDGE_KM = 1e-3
_OUTSIDE_PENALTY_KM = 1.0  # so that the data in a box go before those in its margin
_SHARE_INSIDE = 0.56  # of a volume's room; the rest is for its surroundings
_CUT_BETWEEN = (0.2, 0.8)  # shares of a side; a cut nearer to its end would leave a sliver
_ERROR_POINTS_PER_DATUM = 0.12
_GROWN_UP_TO = 10  # times `exact_data`; with more data, the room is `max_data` again

# A box that is cut hands on to its parts only the candidates that they could want.
_MOST_REMOTE = 5.0  # these,
_ROOMS_HANDED_ON = 3  # and at least enough to fill a volume so many times.
_WORTH_SORTING = 5  # It does so once it has so many times the candidates that it needs,
_MEMBERS_PER_CANDIDATE = 3  # which are a volume's room, and one for so many of its own rows.


@dataclass(frozen=True)
class _Candidates:
    """The data that a box may choose from. A wind goes as its u."""

    row: Integers  # in the table
    slots: Integers  # how many it takes
    y: Floats  # the grid's own latitude and longitude
    x: Floats
    isolation_km: Floats

    @classmethod
    def of(cls, data: Departures, grid: Grid) -> "_Candidates":
        rows = candidate_rows(data)
        component = data.component[rows]
        y, x = grid.to_grid(data.lat[rows], data.lon[rows])
        place = sphere.position(y, x)
        kind = component * len(grid.levels) + data.level[rows]
        isolation_km = isolation(place, kind, data.age[rows])
        return cls(rows, slots_needed(component), y, x, isolation_km)

    def __getitem__(self, index: Integers) -> "_Candidates":
        return _Candidates(**{item.name: getattr(self, item.name)[index] for item in fields(self)})

    def stations(self) -> Floats:
        """The distinct places, as unit vectors."""
        places, _ = sphere.distinct_places(sphere.position(self.y, self.x))
        return places


@dataclass(frozen=True)
class _Members:
    """The rows of the table whose nearest gridpoint lies in a box, usable or not."""

    row: Integers
    gridpoint: Integers  # on (axis, member)
    takes_room: Booleans  # whether it counts towards cutting the box

    def __getitem__(self, marked: Booleans) -> "_Members":
        return _Members(self.row[marked], self.gridpoint[:, marked], self.takes_room[marked])


@dataclass(frozen=True)
class _Cut:
    axis: int  # 0 parts south from north; 1, west from east
    index: int  # the first row or column of the second part


@dataclass(frozen=True)
class _Box:
    """A block of gridpoints."""

    start: Integers  # its first row and column
    end: Integers  # the row and column after its last
    members: _Members

    @property
    def shape(self) -> Integers:
        return self.end - self.start

    def parts(self, cut: _Cut) -> tuple["_Box", "_Box"]:
        """Before the cut, and from it on."""
        is_cut_axis = np.arange(2) == cut.axis
        is_before = self.members.gridpoint[cut.axis] < cut.index
        first_end = np.where(is_cut_axis, cut.index, self.end)
        second_start = np.where(is_cut_axis, cut.index, self.start)
        first = replace(self, end=first_end, members=self.members[is_before])
        second = replace(self, start=second_start, members=self.members[~is_before])
        return first, second


@dataclass(frozen=True)
class _FinalBox:
    """A box that is cut no further, and so becomes a volume."""

    box: _Box
    choice: Choice


class BoxSelection:
    """A `Selection` that cuts the grid in two again and again, until every box has room."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._grid = grid
        self._rules = settings.selection.boxes
        self.error_points = self._error_lattice(data_count=0)

    def select(self, data: Departures) -> Volumes:
        """One volume for each final box, which answers for the data in it."""
        grid = self._grid
        room = _room_for(int(data.usable.sum()), self._rules)
        candidates = _Candidates.of(data, grid)
        finals = _Cutter(grid, room).final_boxes(data, candidates)
        slots, distance = fill_slots([final.choice for final in finals], data, room)

        home = np.zeros(len(data), dtype=int)
        for number, final in enumerate(finals):
            home[final.box.members.row] = number

        is_inside = data.usable & data.is_inside(grid)
        error_points = self._error_lattice(is_inside.sum())
        boxes = np.stack([np.column_stack([final.box.start, final.box.end]) for final in finals])
        volume = np.arange(len(finals))
        every_level = np.ones((len(finals), len(grid.levels)))
        return Volumes(
            layout=Blending(grid, boxes, candidates.stations(), error_points),
            centre=volume,
            data=slots,
            distance=distance,
            eligible=home[slots] == volume[:, None],
            lower_slab=np.zeros(len(finals), dtype=bool),
            level_weight=every_level,
            error_weight=every_level,
            error_points=error_points,
            error_layout=Tiling(boxes),  # boxes hardly differ in their errors
            home=home,
            solve_as_one=len(finals) > 1 and data.usable.sum() <= self._rules.exact_data,
        )

    def _error_lattice(self, data_count: int) -> Lattice:
        """More data give the error finer detail; more fields make each point cost more."""
        grid = self._grid
        count = max(self._rules.error_points, data_count * _ERROR_POINTS_PER_DATUM)
        count *= GRIDDED_COMPONENTS / (grid.components * len(grid.levels))
        area_km2 = np.multiply(grid.shape, grid.step_km).prod()
        return Lattice.spaced(np.sqrt(area_km2 / count), grid.shape, grid.step_km)


class _Cutter:
    """Cuts the grid into boxes, each with `room` for so many data."""

    def __init__(self, grid: Grid, room: int) -> None:
        self._grid = grid
        self._room = room

    def final_boxes(self, data: Departures, candidates: _Candidates) -> list[_FinalBox]:
        return list(self._cut_up(self._whole_grid(data), candidates))

    def _whole_grid(self, data: Departures) -> _Box:
        """It is never cut if one volume has room for all data."""
        grid = self._grid
        are_too_many = data.usable.sum() > self._room
        members = _Members(
            row=np.arange(len(data)),
            gridpoint=np.stack(grid.nearest_gridpoint(data.grid_row, data.grid_column)),
            takes_room=data.usable & data.is_inside(grid) & are_too_many,
        )
        return _Box(start=np.zeros(2, dtype=int), end=np.array(grid.shape), members=members)

    def _cut_up(self, box: _Box, candidates: _Candidates) -> Iterator[_FinalBox]:
        """Cut up a box until the data in each part leave room for others."""
        cut = self._cut(box)
        if cut is None:
            yield _FinalBox(box, self._choose(box, candidates))
            return
        candidates = self._handed_on(box, candidates)
        for part in box.parts(cut):
            yield from self._cut_up(part, candidates)

    def _cut(self, box: _Box) -> _Cut | None:
        """Across the longer side, so that the final boxes are about equally full."""
        gridpoints = box.members.gridpoint[:, box.members.takes_room]
        boxes_needed = np.ceil(gridpoints.shape[1] / (_SHARE_INSIDE * self._room))
        if boxes_needed <= 1 or (box.shape == 1).all():
            return None

        axis = int(np.argmax(np.where(box.shape > 1, self._sides_km(box), 0)))
        length = box.shape[axis]
        share_of_data = (boxes_needed // 2) / boxes_needed
        in_order = np.sort(gridpoints[axis])
        divide = np.interp(share_of_data, np.linspace(0, 1, len(in_order)), in_order)
        share_of_side = (divide + 0.5 - box.start[axis]) / length
        steps = round(length * np.clip(share_of_side, *_CUT_BETWEEN))
        return _Cut(axis, box.start[axis] + np.clip(steps, 1, length - 1))

    def _sides_km(self, box: _Box) -> Floats:
        """From south to north, and from west to east where the box is widest."""
        grid = self._grid
        latitudes = grid.y[box.start[0] : box.end[0]]
        column_km = KM_PER_DEGREE * grid.step[1] * np.cos(np.radians(latitudes)).max()
        return box.shape * np.array([grid.step_km[0], column_km])

    def _choose(self, box: _Box, candidates: _Candidates) -> Choice:
        """The least remote that there is room for, in the order of the table."""
        remoteness = self._remoteness(box, candidates)
        is_chosen = _fit_in(self._room, remoteness, candidates)
        distance_km = remoteness * candidates.isolation_km
        return Choice(candidates.row[is_chosen], distance_km[is_chosen])

    def _handed_on(self, box: _Box, candidates: _Candidates) -> _Candidates:
        """Only what a smaller box could want. This keeps the work in step with the data."""
        needed = self._room + len(box.members.row) // _MEMBERS_PER_CANDIDATE
        if len(candidates.row) <= _WORTH_SORTING * needed:
            return candidates
        remoteness = self._remoteness(box, candidates)
        is_among_nearest = _fit_in(_ROOMS_HANDED_ON * self._room, remoteness, candidates)
        return candidates[np.flatnonzero((remoteness < _MOST_REMOTE) | is_among_nearest)]

    def _remoteness(self, box: _Box, candidates: _Candidates) -> Floats:
        """The distance beyond a box's margin, over the distance for which a datum stands."""
        distance_km = self._distance_km(box, candidates)
        margin_km = _MARGIN * np.min(box.shape * self._grid.step_km)
        beyond_margin_km = np.maximum(distance_km - margin_km, 0)
        penalty_km = np.where(distance_km > _ON_THE_EDGE_KM, _OUTSIDE_PENALTY_KM, 0)
        return (beyond_margin_km + penalty_km) / candidates.isolation_km

    def _distance_km(self, box: _Box, candidates: _Candidates) -> Floats:
        """To the nearest place in a box, whose edges lie halfway between gridpoints."""
        grid = self._grid
        corner = np.array([grid.south, grid.west])
        south, west = corner + (box.start - 0.5) * grid.step
        north, east = corner + (box.end - 0.5) * grid.step
        # Longitudes wrap opposite the box, so a place lies beyond its nearer edge.
        middle = (west + east) / 2
        from_middle = np.abs(candidates.x - middle)
        from_middle = np.minimum(from_middle, np.abs(360 - from_middle))
        beyond = np.maximum(from_middle - (east - west) / 2, 0)
        return EARTH_RADIUS_KM * sphere.chord(candidates.y, candidates.y.clip(south, north), beyond)


def _room_for(data_count: int, rules: BoxSettings) -> int:
    """How many data a box takes.

    A network that is too large for one solve spends that solve's time on larger boxes, which agree
    better. Their work goes with the data count times the room squared.
    """
    if data_count <= rules.exact_data:
        return rules.max_data
    growth = np.sqrt(_GROWN_UP_TO * rules.exact_data / data_count)
    grown = min(round(growth * rules.max_data), rules.exact_data)
    return max(grown, rules.max_data)


def _fit_in(room: int, remoteness: Floats, candidates: _Candidates) -> Booleans:
    """Which candidates get some of `room` slots, if the least remote go first."""
    # Each takes a slot at least, so only so many need sorting.
    contenders = np.arange(len(remoteness))
    if len(remoteness) > room:
        contenders = np.flatnonzero(remoteness <= np.partition(remoteness, room)[room])
    order = contenders[np.argsort(remoteness[contenders], kind="stable")]
    fits = np.zeros(len(remoteness), dtype=bool)
    fits[order] = np.cumsum(candidates.slots[order]) <= room
    return fits
