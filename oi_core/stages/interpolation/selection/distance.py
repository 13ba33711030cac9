"""Select the nearest data, by distance in kilometres."""

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.components import U, V
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice, evenly
from oi_core.settings import Settings
from oi_core.stages.interpolation.volumes import Volumes, compact
from oi_core.values.problem import Departures

_ERROR_POINTS_PER_LENGTH = 8


class DistanceSelection:
    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._grid, self._rules = grid, settings.selection.distance
        self.centres = _lattice(grid, self._rules.spacing_km)
        self.error_points = _lattice(grid, settings.covariance.length_km / _ERROR_POINTS_PER_LENGTH)

    def select(self, data: Departures) -> Volumes:
        grid, variable = self._grid, data.component
        # A wind is looked up as its u; its v follows it in the table.
        heads = np.flatnonzero(data.usable & (variable != V))
        places = sphere.position(*grid.to_grid(data.lat[heads], data.lon[heads]))
        rows, columns = self.centres.points()
        chord, nearest = KDTree(places).query(
            sphere.position(grid.y[rows], grid.x[columns]),
            k=np.arange(min(self._rules.max_data, len(heads))) + 1,
            distance_upper_bound=self._rules.radius_km / EARTH_RADIUS_KM,
        )
        head = np.append(heads, -1)[nearest]
        is_wind = (head >= 0) & (variable[head] == U)
        fits = np.cumsum(1 + is_wind, axis=1) <= self._rules.max_data
        slots = np.stack([np.where(fits, head, -1), np.where(fits & is_wind, head + 1, -1)], axis=2)
        slots = slots.reshape(len(rows), -1)
        order = compact(slots >= 0)
        every_level = np.ones((len(rows), len(grid.levels)))
        return Volumes(
            layout=self.centres,
            centre=np.arange(len(rows)),
            data=np.take_along_axis(slots, order, axis=1),
            distance=np.take_along_axis(chord, order // 2, axis=1),
            eligible=np.ones(order.shape, dtype=bool),
            lower_slab=np.zeros(len(rows), dtype=bool),
            level_weight=every_level,
            error_weight=every_level,
            error_points=self.error_points,
        )


def _lattice(grid: Grid, spacing_km: float) -> Lattice:
    widest_column_km = KM_PER_DEGREE * grid.step[1] * np.cos(np.radians(grid.y)).max()
    return Lattice(
        evenly(grid.shape[0], spacing_km / grid.step_km[0]),
        evenly(grid.shape[1], spacing_km / widest_column_km),
    )
