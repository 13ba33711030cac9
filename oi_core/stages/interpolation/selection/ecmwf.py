"""ECMWF's boxes of 1977 (WR 78-7, sections 4 and 6), and the remedy of its section 7.

A box is its southern, northern, western and eastern edge, in rows and columns of the grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from oi_core.base.components import U, V
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Cover, Lattice, evenly
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.boxes import isolation
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures

_ERROR_POINTS_PER_BOX_SIDE = 10
_MOST_SUBDIVISIONS = 2
_DIRECTIONS = 8


@dataclass(frozen=True)
class Rectangles:
    """Boxes that fill the grid. A box's weight is its share of a window around the point."""

    boxes: np.ndarray
    grid: Grid
    overlap_km: float

    def cover(self, centre: np.ndarray, lattice: Lattice) -> Cover:
        (rows, up), (columns, across) = (
            self._along(self.boxes[centre, 2 * axis : 2 * axis + 2], points, axis)
            for axis, points in enumerate((lattice.rows, lattice.columns))
        )
        return Cover(rows, columns, up[:, :, None] * across[:, None])

    def _along(self, edges: np.ndarray, points: np.ndarray, axis: int) -> tuple[np.ndarray, ...]:
        window = max(self.overlap_km / self.grid.step_km[axis], 1e-6)
        edges = np.select(
            [edges <= -0.499, edges >= self.grid.shape[axis] - 0.501], [-np.inf, np.inf], edges
        )
        low, high = (((edge[:, None] - points) / window).clip(-0.5, 0.5) for edge in edges.T)
        inside = high > low
        slots = inside.argmax(axis=1)[:, None] + np.arange(max(inside.sum(axis=1).max(), 1))
        index = slots.clip(max=len(points) - 1)
        return index, np.take_along_axis(high - low, index, axis=1) * (slots == index)


class EcmwfSelection:
    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._grid, self._rules = grid, settings.selection.ecmwf
        spacing_km = self._rules.size_km / _ERROR_POINTS_PER_BOX_SIDE
        self.error_points = Lattice(*map(evenly, grid.shape, spacing_km / np.array(grid.step_km)))
        self._boxes = np.array(list(self._lay_out()))

    def _lay_out(self) -> Iterator[tuple[float, ...]]:
        """In bands from north to south, and in each from west to east."""

        def edges(points: int, step_km: float) -> np.ndarray:
            count = np.clip(round(points * step_km / self._rules.size_km), 1, points)
            return np.round(np.linspace(0, points, count + 1)) - 0.5

        for south, north in list(pairwise(edges(self._grid.shape[0], self._grid.step_km[0])))[::-1]:
            for west, east in pairwise(
                edges(self._grid.shape[1], self._column_km((south + north) / 2))
            ):
                yield south, north, west, east

    def _column_km(self, row: float) -> float:
        latitude = self._grid.south + row * self._grid.step[0]
        return KM_PER_DEGREE * self._grid.step[1] * float(np.cos(np.radians(latitude)))

    def _offsets(self, box: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As east + i north in km: the gaps to other boxes, and the way to their middles."""
        km = np.array([self._grid.step_km[0], self._column_km(box[:2].mean())])
        way = (others[:, ::2] + others[:, 1::2] - box[::2] - box[1::2]) / 2
        if period := self._grid.period:
            way[:, 1] = (way[:, 1] + period / 2) % period - period / 2
        gap = (np.abs(way) - (others[:, 1::2] - others[:, ::2] + box[1::2] - box[::2]) / 2).clip(0)
        return (gap * km) @ [1j, 1], (way * km) @ [1j, 1]

    def select(self, departures: Departures) -> Volumes:
        data = departures.as_frame("lat", "lon", "level").assign(
            row=departures.grid_row,
            column=departures.grid_column,
            variable=departures.component,
            type=departures.report_type,
            usable=departures.usable,
        )
        heads = data[data.usable & (data.variable != V)]
        kind = (heads.variable * len(self._grid.levels) + heads.level).to_numpy()
        alone = isolation(sphere.position(heads.lat, heads.lon), kind, np.zeros(len(heads)))
        # The report leaves open the order within a box. This one spreads what is taken first.
        heads = heads.iloc[np.argsort(-alone, kind="stable")]
        heads = heads.assign(size=1 + (heads.variable == U), box=_containing(self._boxes, heads))
        if self._rules.remedy:
            parts = np.concatenate([_quarters(box) for box in self._boxes])
            heads = heads.assign(part=_containing(parts, heads))
            found = [leaf for box in self._boxes for leaf in self._with_remedy(box, heads, parts)]
        else:
            found = [(box, self._by_rings(number, heads)) for number, box in enumerate(self._boxes)]

        boxes, room = np.array([box for box, _ in found]), self._rules.max_data
        slots, distance = np.full((len(found), room), -1), np.zeros((len(found), room))
        for number, (box, ranked) in enumerate(found):
            chosen = ranked[ranked["size"].cumsum() <= room]
            rows = np.repeat(chosen.index.to_numpy(), chosen["size"])
            slots[number, : len(rows)] = rows + (np.diff(rows, prepend=-1) == 0)
            way = self._offsets(box, _as_boxes(chosen))[1]
            distance[number, : len(rows)] = np.repeat(np.abs(way), chosen["size"])
        volume, every_level = np.arange(len(found)), np.ones((len(found), len(self._grid.levels)))
        return Volumes(
            layout=Rectangles(boxes, self._grid, self._rules.overlap_km),
            centre=volume,
            data=slots,
            distance=distance,
            eligible=_containing(boxes, data)[slots] == volume[:, None],
            lower_slab=np.zeros(len(found), dtype=bool),
            level_weight=every_level,
            error_weight=every_level,
            error_points=self.error_points,
        )

    def _by_rings(self, number: int, heads: pd.DataFrame) -> pd.DataFrame:
        """Section 6: the box itself; its neighbours' radiosondes; their other data; and so on."""
        gap = self._offsets(self._boxes[number], self._boxes)[0]
        ring = 1 + np.floor(np.maximum(gap.real, gap.imag) / self._rules.size_km + 0.5)
        ring[number] = 0
        return heads.iloc[np.lexsort((heads.box, heads["type"] != "temp", ring[heads.box]))]

    def _with_remedy(
        self, box: np.ndarray, heads: pd.DataFrame, parts: np.ndarray, depth: int = 0
    ) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
        """All data near the box, which is cut up if they are too many; then further sub-boxes."""
        gap = np.abs(self._offsets(box, _as_boxes(heads))[0])
        near = gap <= self._rules.reach_km
        room = self._rules.max_data - heads["size"][near].sum()
        if room >= 0:
            yield (
                box,
                pd.concat([heads[near], *self._least_informed(box, heads, near, parts, room)]),
            )
        elif depth < _MOST_SUBDIVISIONS and (box[1::2] - box[::2]).min() >= 2:
            for quarter in _quarters(box):
                yield from self._with_remedy(quarter, heads, parts, depth + 1)
        else:
            yield box, heads[near]  # thinned evenly, where the report would merge them

    def _least_informed(
        self, box: np.ndarray, heads: pd.DataFrame, near: np.ndarray, parts: np.ndarray, room: int
    ) -> Iterator[pd.DataFrame]:
        gap, way = self._offsets(box, parts)
        direction = np.round(np.angle(way) / (2 * np.pi) * _DIRECTIONS).astype(int) % _DIRECTIONS

        def information(rows: pd.DataFrame) -> np.ndarray:
            """I of section 7: a type counts once in each sub-box that has it."""
            present = rows.drop_duplicates(["part", "type"])
            weight = present["type"].map(self._rules.type_weights).astype(float).fillna(1)
            return np.bincount(direction[present.part], weight, _DIRECTIONS)

        informed, rest = information(heads[near]), heads[~near]
        waiting = rest.part.unique()
        while room > 0 and len(waiting):
            order = np.lexsort(
                (
                    np.abs(way[waiting]),
                    informed[direction[waiting]],
                    np.abs(gap[waiting]) // self._rules.size_km,
                )
            )
            rows, waiting = rest[rest.part == waiting[order[0]]], waiting[order[1:]]
            informed, room = informed + information(rows), room - rows["size"].sum()
            yield rows


def _as_boxes(data: pd.DataFrame) -> np.ndarray:
    return data[["row", "row", "column", "column"]].to_numpy(float)


def _containing(boxes: np.ndarray, data: pd.DataFrame) -> np.ndarray:
    """For each datum, the number of the box that holds its nearest gridpoint."""
    ends = np.round(boxes + 0.5).astype(int)
    owner = np.zeros(ends[:, [1, 3]].max(axis=0), dtype=np.int32)
    for number, (south, north, west, east) in enumerate(ends):
        owner[south:north, west:east] = number
    index = np.round(data[["row", "column"]].to_numpy()).clip(0, np.subtract(owner.shape, 1))
    return owner[tuple(index.astype(int).T)]


def _quarters(box: np.ndarray) -> np.ndarray:
    south, north, west, east = box
    row, column = np.floor([(south + north) / 2, (west + east) / 2]) + 0.5
    bands, strips = ((row, north), (south, row)), ((west, column), (column, east))
    return np.array([(*band, *strip) for band in bands for strip in strips])
