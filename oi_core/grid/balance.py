"""The wind that goes with the heights (TR-30 6.1), and their mutual adjustment (6.4).

Winds are complex, u + iv, along the grid's axes. Fields lie on (y, x).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import spsolve

from oi_core.base.constants import EARTH_RADIUS_KM, EARTH_ROTATION, KM_PER_DEGREE
from oi_core.grid import Grid
from oi_core.grid.sphere import hemisphere

_LARGEST_CORRECTION = 0.5  # of the geostrophic speed; beyond it the expansion means nothing


@dataclass(frozen=True)
class Balance:
    grid: Grid
    full_latitude: float  # nearer the equator, the geostrophic wind fades out
    filter_km: float
    with_curvature: bool

    @cached_property
    def coriolis(self) -> np.ndarray:
        """Its size, held constant where the balance fades."""
        held = np.maximum(np.abs(self.grid.lat_lon[0]), self.full_latitude)
        return 2 * EARTH_ROTATION * np.sin(np.radians(held))

    @cached_property
    def _inverse_coriolis(self) -> np.ndarray:
        return hemisphere(self.grid.lat_lon[0], self.full_latitude) / self.coriolis

    @cached_property
    def _steps_m(self) -> tuple[float, np.ndarray]:
        """Between rows, and in each row between columns."""
        north, east = 1000 * KM_PER_DEGREE * np.array(self.grid.step)
        return north, east * np.cos(np.radians(self.grid.y)).clip(0.01)[:, None]

    def _slopes(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eastward and northward, per metre."""
        (north, east), period = self._steps_m, self.grid.period
        columns = np.arange(field.shape[1])
        across = np.gradient(field, axis=1, edge_order=2 if len(columns) > 2 else 1)
        if period:
            across = (field[:, (columns + 1) % period] - field[:, (columns - 1) % period]) / 2
        return across / east, np.gradient(
            field, axis=0, edge_order=2 if len(field) > 2 else 1
        ) / north

    def geostrophic(self, geopotential: np.ndarray) -> np.ndarray:
        east, north = self._slopes(geopotential)
        return self._inverse_coriolis * (-north + 1j * east)

    def curvature_term(self, wind: np.ndarray) -> np.ndarray:
        """Gradient less geostrophic wind: k x (V . grad) V / f, for a steady flow (eq. 30)."""
        if not self.with_curvature:
            return np.zeros_like(wind)
        east, north = self._slopes(wind)
        turning = np.tan(np.radians(self.grid.y.clip(-85, 85)))[:, None] / (1000 * EARTH_RADIUS_KM)
        acceleration = wind.real * (east + 1j * turning * wind) + wind.imag * north
        sine, (low, high) = np.sin(np.radians(self.grid.lat_lon[0])), np.sin(np.radians([30, 45]))
        taper = ((np.abs(sine) - low) / (high - low)).clip(0, 1)  # S(lat)
        term = self.smoothed(1j * taper * self._inverse_coriolis * acceleration)
        return _at_most(term, _LARGEST_CORRECTION * np.abs(wind))

    def smoothed(self, field: np.ndarray) -> np.ndarray:
        """A complex field's Gaussian mean over `filter_km`."""
        if not self.filter_km:
            return field
        north_m, east_m = self._steps_m
        width_m = 1000 * self.filter_km
        field = gaussian_filter1d(field, width_m / north_m, axis=0, mode="reflect")
        return _smoothed_along_rows(field, width_m / east_m, self.grid.period)

    def wind(self, geopotential: np.ndarray) -> np.ndarray:
        """Of the scales beyond `filter_km`.

        Each gridpoint selects its own data, so analysed heights have small steps. The slope across
        a step grows without bound as the grid gets finer; its mean over a fixed distance does not.
        """
        geostrophic = self.smoothed(self.geostrophic(geopotential))
        return geostrophic + self.curvature_term(geostrophic)

    def adjust(
        self,
        geopotential: np.ndarray,
        wind: np.ndarray,
        geopotential_error: np.ndarray,
        wind_error: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least changes, each over its error, that balance the two (eq. 38).

        The changes are geostrophic. The geopotential stays as it is on the boundary (eq. 40), and
        both stay where the balance fades out. The wind keeps its scales below `filter_km`, and
        moves by no more than its own vector error.
        """
        strength = hemisphere(self.grid.lat_lon[0], self.full_latitude) ** 2
        imbalance = wind - self.wind(geopotential)
        east, north = self._differences
        # The balanced wind's change is i (d/dx + i d/dy) z / f. Taken between the gridpoints,
        # as on the report's staggered grid, it leaves no checkerboard free.
        matrix = sparse.diags_array(geopotential_error.ravel() ** -2.0)
        forcing = np.zeros(geopotential.size)
        for (slope, mean), wanted in ((east, imbalance.imag), (north, -imbalance.real)):
            operator = sparse.diags_array(mean @ self._inverse_coriolis.ravel()) @ slope
            weight = sparse.diags_array(mean @ (strength / wind_error**2).ravel())
            matrix = matrix + operator.T @ weight @ operator
            forcing += operator.T @ weight @ mean @ wanted.ravel()
        free = np.zeros(geopotential.shape, dtype=bool)
        free[1:-1, slice(self.grid.period) if self.grid.period else slice(1, -1)] = True
        change, inner = np.zeros_like(geopotential), np.flatnonzero(free)
        if inner.size:
            change[free] = spsolve(matrix.tocsr()[inner][:, inner].tocsc(), forcing[inner])
        if period := self.grid.period:
            change[:, period:] = change[:, : change.shape[1] - period]
        wind_change = strength * self.smoothed(self.geostrophic(change) - imbalance)
        # Wrong heights on the boundary cannot give way, and would drag the wind along with them.
        wind_change = _at_most(wind_change, np.sqrt(2) * wind_error)
        return geopotential + change, wind + wind_change

    @cached_property
    def _differences(self) -> list[tuple[sparse.csr_array, sparse.csr_array]]:
        """Eastward, then northward: the slope and the mean between adjacent points."""
        index, (north, east) = (
            np.arange(np.prod(self.grid.shape)).reshape(self.grid.shape),
            self._steps_m,
        )
        ring = (
            index[:, np.arange(self.grid.period + 1) % self.grid.period]
            if self.grid.period
            else index
        )
        pick, found = sparse.eye_array(index.size, format="csr"), []
        for low, high, step in ((ring[:, :-1], ring[:, 1:], east), (index[:-1], index[1:], north)):
            before, after = pick[low.ravel()], pick[high.ravel()]
            per_metre = sparse.diags_array(1 / np.broadcast_to(step, low.shape).ravel())
            found.append((per_metre @ (after - before), (before + after) / 2))
        return found


def _at_most(wind: np.ndarray, speed: np.ndarray) -> np.ndarray:
    return wind * np.minimum(1, speed / (np.abs(wind) + 1e-12))


def _smoothed_along_rows(field: np.ndarray, widths: np.ndarray, period: int | None) -> np.ndarray:
    """By transforms, since each row has its own width in gridpoints: meridians converge."""
    columns = field.shape[1]
    # Mirrored, the rows of a limited area are periodic too.
    rows = field[:, :period] if period else np.hstack([field, field[:, ::-1]])
    wavenumber = 2 * np.pi * fft.fftfreq(rows.shape[1])
    # The discrete Gaussian, whose weights stay positive however narrow it is.
    response = np.exp(widths**2 * (np.cos(wavenumber) - 1))
    smooth = fft.ifft(response * fft.fft(rows))
    return smooth[:, np.arange(columns) % rows.shape[1]]
