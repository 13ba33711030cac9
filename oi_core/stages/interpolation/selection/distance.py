"""Select the nearest data, by distance in kilometres."""

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import U
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.grid import Grid, sphere
from oi_core.grid.lattice import Lattice
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.slots import candidate_rows
from oi_core.stages.interpolation.volumes import EMPTY, Volumes, compact
from oi_core.values.problem import Departures

_ERROR_POINTS_PER_LENGTH = 8


class DistanceSelection:
    """A `Selection` with evenly spaced centres."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._grid = grid
        self._rules = settings.selection.distance
        self.centres = _lattice(grid, self._rules.spacing_km)
        self.error_points = _lattice(grid, settings.covariance.length_km / _ERROR_POINTS_PER_LENGTH)

    def select(self, data: Departures) -> Volumes:
        """One volume for each centre, with the nearest data that it has room for."""
        rows, chord = self._nearest(data)
        count = len(rows)
        is_wind = (rows != EMPTY) & (data.component[rows] == U)
        fits = np.cumsum(np.where(is_wind, 2, 1), axis=1) <= self._rules.max_data

        # Every datum gets a second slot, which only a wind fills: with the v that follows its u.
        first_slot = np.where(fits, rows, EMPTY)
        second_slot = np.where(fits & is_wind, rows + 1, EMPTY)
        slots = np.stack([first_slot, second_slot], axis=2).reshape(count, -1)
        distance = np.repeat(chord, 2, axis=1)

        filled_first = compact(slots != EMPTY)
        every_level = np.ones((count, len(self._grid.levels)))
        return Volumes(
            layout=self.centres,
            centre=np.arange(count),
            data=np.take_along_axis(slots, filled_first, axis=1),
            distance=np.take_along_axis(distance, filled_first, axis=1),
            eligible=np.ones(filled_first.shape, dtype=bool),
            lower_slab=np.zeros(count, dtype=bool),
            level_weight=every_level,
            error_weight=every_level,
            error_points=self.error_points,
        )

    def _nearest(self, data: Departures) -> tuple[Integers, Floats]:
        """On (centre, rank): the rows within the radius, and their distances in earth radii."""
        grid = self._grid
        candidates = candidate_rows(data)
        places = sphere.position(*grid.to_grid(data.lat[candidates], data.lon[candidates]))
        centre_rows, centre_columns = self.centres.points()
        chord, nearest = KDTree(places).query(
            sphere.position(grid.y[centre_rows], grid.x[centre_columns]),
            k=1 + np.arange(min(self._rules.max_data, len(candidates))),
            distance_upper_bound=self._rules.radius_km / EARTH_RADIUS_KM,
        )
        # Where the radius holds too few, the tree gives the index after the last.
        return np.append(candidates, EMPTY)[nearest], chord


def _lattice(grid: Grid, spacing_km: float) -> Lattice:
    """With that spacing where the columns are furthest apart."""
    widest_column_km = KM_PER_DEGREE * grid.step[1] * np.cos(np.radians(grid.y)).max()
    return Lattice.spaced(spacing_km, grid.shape, (grid.step_km[0], widest_column_km))
