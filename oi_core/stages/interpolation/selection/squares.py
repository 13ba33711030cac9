"""The report's own selection, from the squares around each centre (TR-46 5.2 and 5.3).

An observation is all data of one report.
"""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import MASS
from oi_core.grid import Grid
from oi_core.grid.lattice import Lattice, evenly
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.posteriority import Candidates, select_observations
from oi_core.stages.interpolation.selection.scan import EAST, NORTH
from oi_core.stages.interpolation.selection.slabs import select_data
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures

_ROUNDING = 1e-9


@dataclass(frozen=True)
class _AlongAxis:
    """On (observation, square): the centre that has the observation in that square of its scan."""

    exists: Booleans  # whether there is such a centre
    centre: Integers  # its index along the axis
    offset: Floats  # from it to the observation, in square widths
    is_nearest: Booleans  # whether no other centre is nearer to the observation

    @classmethod
    def of(
        cls, grid_index: Floats, squares: Integers, centres: Integers, scan_offsets: Integers
    ) -> "_AlongAxis":
        """`squares` are the grid indices of the squares' middles; the last two count squares."""
        place = np.interp(grid_index, squares, np.arange(len(squares)))
        own_square = np.floor(place + 0.5).astype(int)
        central_square = own_square[:, None] - scan_offsets
        centre = np.searchsorted(centres, central_square).clip(max=len(centres) - 1)
        halfway = (centres[1:] + centres[:-1]) / 2
        nearest_centre = np.searchsorted(halfway, place, side="right")
        return cls(
            exists=centres[centre] == central_square,
            centre=centre,
            offset=place[:, None] - central_square,
            is_nearest=centre == nearest_centre[:, None],
        )


class SquareSelection:
    """A `Selection` that divides the area into squares, with a centre in each or every other."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._rules = settings.selection.squares
        self._levels = len(grid.levels)
        self._scan_north = NORTH[: self._rules.last_square + 1]
        self._scan_east = EAST[: self._rules.last_square + 1]

        square_km = settings.covariance.length_km / self._rules.squares_per_length
        self._squares = _middles_of_squares(grid, square_km)
        self._central_squares = _central_squares(self._squares, self._rules.centre_spacing)
        self.centres = Lattice(
            self._squares.rows[self._central_squares.rows],
            self._squares.columns[self._central_squares.columns],
        )
        self.error_points = self.centres

    def select(self, data: Departures) -> Volumes:
        """First the observations of each centre (5.3.1), then the data of each slab (5.3.3)."""
        pairs = self._candidates(data)
        limit = self._observation_limit()
        selected = select_observations(pairs, limit, self._rules)

        # An observation that its own volume passes over could never get a final check.
        checkable = selected.observation[selected.inner]
        pairs = pairs[np.isin(pairs.observation, checkable)]
        selected = select_observations(pairs, limit, self._rules)
        return select_data(selected, data, self.centres, self._levels, self._rules)

    def _observation_limit(self) -> Floats:
        """N_ox per centre, reduced near the edges by the share of the scan outside the area."""
        rows, columns = self._squares.shape
        central_row, central_column = self._central_squares.points()
        row = central_row[:, None] + self._scan_north
        column = central_column[:, None] + self._scan_east
        is_inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.ceil(self._rules.max_observations * is_inside.mean(axis=1) - _ROUNDING)

    def _candidates(self, data: Departures) -> Candidates:
        """Every pair of a centre and an observation in one of the squares that it scans."""
        usable = data[data.usable]
        report, first_row, observation_of_row = np.unique(
            usable.report, return_index=True, return_inverse=True
        )
        # A datum of mass weighs as much as the two components of a wind.
        weight = np.bincount(observation_of_row, weights=np.where(usable.component == MASS, 2, 1))
        is_important = weight > self._rules.important_above

        squares = self._squares
        central = self._central_squares
        grid_row = usable.grid_row[first_row]
        grid_column = usable.grid_column[first_row]
        north = _AlongAxis.of(grid_row, squares.rows, central.rows, self._scan_north)
        east = _AlongAxis.of(grid_column, squares.columns, central.columns, self._scan_east)

        is_scanned = north.exists & east.exists
        observation, square = np.nonzero(is_scanned)
        pairs = Candidates(
            centre=north.centre[is_scanned] * len(central.columns) + east.centre[is_scanned],
            observation=report[observation],
            square=square,
            distance=np.hypot(north.offset[is_scanned], east.offset[is_scanned]),
            inner=north.is_nearest[is_scanned] & east.is_nearest[is_scanned],
            important=is_important[observation],
        )
        return pairs[np.lexsort((pairs.observation, pairs.square, pairs.centre))]


def _middles_of_squares(grid: Grid, square_km: float) -> Lattice:
    """About `square_km` apart, in whole steps of the grid."""
    rows, columns = grid.shape
    row_km, column_km = grid.step_km
    rows_per_square = max(round(square_km / row_km), 1)
    columns_per_square = max(round(square_km / column_km), 1)
    return Lattice(evenly(rows, rows_per_square), evenly(columns, columns_per_square))


def _central_squares(squares: Lattice, spacing: int) -> Lattice:
    """Counted in squares, from the north-west corner. The far edges have centres too."""
    rows, columns = squares.shape
    from_north = np.arange(rows - 1, -1, -spacing)
    from_west = np.arange(0, columns, spacing)
    return Lattice(np.union1d(from_north, [0]), np.union1d(from_west, [columns - 1]))
