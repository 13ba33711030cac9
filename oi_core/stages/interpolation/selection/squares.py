"""The report's own selection, from the squares around each centre (TR-46 5.2 and 5.3)."""

import numpy as np

from oi_core.base.components import MASS
from oi_core.grid import Grid
from oi_core.grid.lattice import Lattice, evenly
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.posteriority import Candidates, select_observations
from oi_core.stages.interpolation.selection.scan import EAST, NORTH
from oi_core.stages.interpolation.selection.slabs import select_data
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures


class SquareSelection:
    def __init__(self, grid: Grid, settings: Settings) -> None:
        self._rules = rules = settings.selection.squares
        self._levels = len(grid.levels)
        smallest_km = settings.covariance.length_km / rules.squares_per_length
        rows, columns = (
            evenly(size, max(round(smallest_km / step), 1))
            for size, step in zip(grid.shape, grid.step_km, strict=True)
        )
        self._squares = Lattice(rows, columns)
        # Counted in squares, from the north-west corner; the far edges are centres too.
        self._centres = Lattice(
            np.union1d(np.arange(len(rows))[:: -rules.centre_spacing], [0]),
            np.union1d(np.arange(len(columns))[:: rules.centre_spacing], [len(columns) - 1]),
        )
        self.centres = Lattice(rows[self._centres.rows], columns[self._centres.columns])
        self.error_points = self.centres

    def select(self, data: Departures) -> Volumes:
        pairs, limit = self._candidates(data), self._observation_limit()
        selected = select_observations(pairs, limit, self._rules)
        # An observation that its own volume passes over could never get a final check.
        pairs = pairs[np.isin(pairs.observation, selected.observation[selected.inner])]
        selected = select_observations(pairs, limit, self._rules)
        return select_data(selected, data, self.centres, self._levels, self._rules)

    def _observation_limit(self) -> np.ndarray:
        """N_ox, reduced near the edges by the share of the scan that lies outside the area."""
        scanned = slice(self._rules.last_square + 1)
        rows, columns = self._centres.points()
        j, i = rows[:, None] + NORTH[scanned], columns[:, None] + EAST[scanned]
        inside = (j >= 0) & (j < self._squares.shape[0]) & (i >= 0) & (i < self._squares.shape[1])
        return np.ceil(self._rules.max_observations * inside.mean(axis=1) - 1e-9)

    def _candidates(self, data: Departures) -> Candidates:
        usable = data[data.usable]
        report, first, member = np.unique(usable.report, return_index=True, return_inverse=True)
        important = (
            np.bincount(member, 1 + (usable.component == MASS)) > self._rules.important_above
        )
        scanned = slice(self._rules.last_square + 1)
        j, north, inner_row = _along_axis(
            usable.grid_row[first], self._squares.rows, self._centres.rows, NORTH[scanned]
        )
        i, east, inner_column = _along_axis(
            usable.grid_column[first],
            self._squares.columns,
            self._centres.columns,
            EAST[scanned],
        )
        found = observation, square = np.nonzero((j >= 0) & (i >= 0))
        pairs = Candidates(
            centre=(j * self._centres.shape[1] + i)[found],
            observation=report[observation],
            square=square,
            distance=np.hypot(north[found], east[found]),
            inner=(inner_row & inner_column)[found],
            important=important[observation],
        )
        return pairs[np.lexsort((pairs.observation, pairs.square, pairs.centre))]


def _along_axis(
    index: np.ndarray, squares: np.ndarray, centres: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On (observation, square): the centre that sees it so (or -1), how far, and if nearest."""
    place = np.interp(index, squares, np.arange(len(squares)))
    seen_from = np.floor(place + 0.5).astype(int)[:, None] - offsets
    number = np.searchsorted(centres, seen_from).clip(max=len(centres) - 1)
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, place, "right")[:, None]
    return (
        np.where(centres[number] == seen_from, number, -1),
        place[:, None] - seen_from,
        number == nearest,
    )
