"""Volumes sized by their data, each with all that is near and a thinned sample of the rest.

WR 78-7 (sections 5 and 6) traces jumps at box edges to data that one box has and its neighbour
lacks. Here both have the data around their common edge, both see the large scales through
distant data, and their weights pass smoothly into each other.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oi_core.base.components import U, V
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice, evenly
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.blending import Blending
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures

_MARGIN = 0.15  # of the shorter side: so near a box, no data are thinned
_SHARE_INSIDE = 0.56  # of a volume's room; the rest is for its surroundings
_THINNING_KM = 12.5 * 2.0 ** np.arange(9)
_OLDER_DATA_PENALTY = 2.5
_MOST_REMOTE = 5.0
_ERROR_POINTS_PER_DATUM = 0.12


@dataclass(frozen=True)
class _Candidates:
    """Usable data; a wind goes as its u."""

    row: np.ndarray  # in the table
    size: np.ndarray  # the slots it takes
    y: np.ndarray
    x: np.ndarray
    place: np.ndarray
    reach: np.ndarray

    def __getitem__(self, index: np.ndarray) -> "_Candidates":
        return _Candidates(*(array[index] for array in vars(self).values()))


class BoxSelection:
    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._grid, self._rules = grid, settings.selection.boxes
        self._room = self._rules.max_data
        self.error_points = self._error_lattice(0)

    def _error_lattice(self, data: int) -> Lattice:
        grid = self._grid
        count = max(self._rules.error_points, data * _ERROR_POINTS_PER_DATUM)
        count *= 3 / (grid.components * len(grid.levels))
        spacing_km = np.sqrt(np.multiply(grid.shape, grid.step_km).prod() / count)
        return Lattice(*map(evenly, grid.shape, spacing_km / np.array(grid.step_km)))

    def select(self, data: Departures) -> Volumes:
        grid, usable = self._grid, data.usable
        index = np.round([data.grid_row, data.grid_column]).clip(
            0, np.subtract(grid.shape, 1)[:, None]
        )
        index = index.astype(int)
        inside = usable & data.is_inside(grid)
        error_points = self._error_lattice(inside.sum())
        candidates, whole = _candidates(data, grid), np.array([(0, size) for size in grid.shape])
        counts = inside & (usable.sum() > self._room)
        leaves = list(self._split(whole, np.arange(len(data)), candidates, index, counts))

        slots, distance = (
            np.full((len(leaves), self._room), -1),
            np.zeros((len(leaves), self._room)),
        )
        home = np.zeros(len(data), dtype=int)
        for number, (_, members, chosen, remoteness) in enumerate(leaves):
            rows = np.repeat(chosen.row, chosen.size)
            slots[number, : len(rows)] = rows + (np.diff(rows, prepend=-1) == 0)
            distance[number, : len(rows)] = np.repeat(remoteness * chosen.reach, chosen.size)
            home[members] = number

        boxes, volume = np.stack([leaf[0] for leaf in leaves]), np.arange(len(leaves))
        stations = candidates.place[np.unique(candidates.y + 1j * candidates.x, True)[1]]
        every_level = np.ones((len(leaves), len(grid.levels)))
        return Volumes(
            layout=Blending(grid, boxes, stations, error_points),
            centre=volume,
            data=slots,
            distance=distance,
            eligible=home[slots] == volume[:, None],
            lower_slab=np.zeros(len(leaves), dtype=bool),
            level_weight=every_level,
            error_weight=every_level,
            error_points=error_points,
            home=home,
            solve_as_one=len(leaves) > 1 and usable.sum() <= self._rules.exact_data,
        )

    def _split(
        self,
        box: np.ndarray,
        members: np.ndarray,
        candidates: _Candidates,
        index: np.ndarray,
        counts: np.ndarray,
    ) -> Iterator[tuple[np.ndarray, np.ndarray, _Candidates, np.ndarray]]:
        """Cut up a box, on (axis, first and end index), until its data leave room for others.

        Yields each final box, the table's rows in it, the data it selects and their remoteness.
        """
        found = self._cut(box, index[:, members[counts[members]]])
        # Handing on only what a smaller box could want keeps the work in step with the data.
        if found is None or len(candidates.row) > 5 * (self._room + len(members) // 3):
            remoteness = self._remoteness(box, candidates)
            order = np.argsort(remoteness, kind="stable")
            filled = np.cumsum(candidates.size[order])
            if found is None:
                chosen = np.sort(order[filled <= self._room])
                yield box, members, candidates[chosen], remoteness[chosen]
                return
            wanted = (remoteness[order] < _MOST_REMOTE) | (filled <= 3 * self._room)
            candidates = candidates[np.sort(order[wanted])]
        axis, cut = found
        for side in (1, 0):
            part = box.copy()
            part[axis, side] = cut
            own = members[(index[axis, members] < cut) == side]
            yield from self._split(part, own, candidates, index, counts)

    def _cut(self, box: np.ndarray, index: np.ndarray) -> tuple[int, int] | None:
        """Across the longer side, so that the final boxes are about equally full."""
        grid, points = self._grid, box[:, 1] - box[:, 0]
        column_km = KM_PER_DEGREE * grid.step[1] * np.cos(np.radians(grid.y[slice(*box[0])])).max()
        sides = points * (points > 1) * (grid.step_km[0], column_km)
        boxes = np.ceil(index.shape[1] / (_SHARE_INSIDE * self._room))
        if boxes <= 1 or not sides.any():
            return None
        axis = int(np.argmax(sides))
        share = (np.quantile(index[axis], boxes // 2 / boxes) + 0.5 - box[axis, 0]) / points[axis]
        steps = np.clip(round(points[axis] * np.clip(share, 0.2, 0.8)), 1, points[axis] - 1)
        return axis, box[axis, 0] + steps

    def _remoteness(self, box: np.ndarray, candidates: _Candidates) -> np.ndarray:
        """The distance from a box, over the distance for which a datum stands."""
        grid = self._grid
        south, north = grid.south + (box[0] - 0.5) * grid.step[0]
        west, east = grid.west + (box[1] - 0.5) * grid.step[1]
        middle = (west + east) / 2
        unwrapped = (candidates.x - middle + 180) % 360 - 180 + middle
        nearest = sphere.position(candidates.y.clip(south, north), unwrapped.clip(west, east))
        distance = EARTH_RADIUS_KM * np.linalg.norm(candidates.place - nearest, axis=1)
        margin = _MARGIN * np.min((box[:, 1] - box[:, 0]) * grid.step_km)
        return (np.maximum(distance - margin, 0) + (distance > 1e-3)) / candidates.reach


def _candidates(data: Departures, grid: Grid) -> _Candidates:
    rows = np.flatnonzero(data.usable & (data.component != V))
    lat, lon, variable, level, age = (
        getattr(data, name)[rows] for name in ("lat", "lon", "component", "level", "age")
    )
    y, x = grid.to_grid(lat, lon)
    place = sphere.position(y, x)
    reach = isolation(place, variable * len(grid.levels) + level, age)
    return _Candidates(rows, 1 + (variable == U), y, x, place, reach)


def isolation(places: np.ndarray, kind: np.ndarray, age: np.ndarray) -> np.ndarray:
    """For each datum, the largest cube in km of which it is the representative of its kind.

    Sorting by distance over this thins the data in proportion to their distance.
    """
    reach = np.full(len(places), _THINNING_KM[0] / 2)
    standing = np.argsort(age, kind="stable")
    for size in _THINNING_KM:
        cube = np.floor(places[standing] * EARTH_RADIUS_KM / size).astype(np.int64) + 512
        key = (cube @ [1 << 20, 1 << 10, 1]) + (kind[standing].astype(np.int64) << 30)
        standing = standing[np.sort(np.unique(key, return_index=True)[1])]
        reach[standing] = size
    # Beyond the closest spacing, an earlier report ranks like its station's present one.
    station = np.unique(places @ (1, np.e, np.pi) + 1j * kind, return_inverse=True)[1]
    newest = np.zeros(station.max() + 1)
    np.maximum.at(newest, station, reach)
    return np.where(reach < newest[station], newest[station] / _OLDER_DATA_PENALTY, reach)
