"""The wind that goes with the heights (TR-30 6.1), and their mutual adjustment (6.4).

Geopotential is in m2/s2, on (y, x). Winds are in m/s along the grid's axes, on (u or v, y, x).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.constants import EARTH_RADIUS_KM, EARTH_ROTATION, METRES_PER_KM
from oi_core.grid import Grid
from oi_core.grid.calculus import Midpoints, eastward_slope, gaussian_mean, northward_slope
from oi_core.grid.sphere import hemisphere

_LARGEST_CORRECTION = 0.5  # of the geostrophic speed; beyond it the expansion means nothing
_TAPER_LATITUDES = (30, 45)  # between these, the correction for curvature sets in (6.1)
_HIGHEST_LATITUDE = 85  # nearer to the pole, the grid's axes are taken to turn no faster
_CALM_MS = 1e-12  # stands in for zero


@dataclass(frozen=True)
class Balance:
    """The geostrophic or the gradient balance on one grid."""

    grid: Grid
    full_latitude: float  # nearer the equator, the geostrophic wind fades out
    filter_km: float  # smaller scales are not balanced
    with_curvature: bool

    @cached_property
    def coriolis(self) -> Floats:
        """Its size per second, held constant where the balance fades."""
        held = np.maximum(np.abs(self._latitude), self.full_latitude)
        return 2 * EARTH_ROTATION * np.sin(np.radians(held))

    def geostrophic(self, geopotential: Floats) -> Floats:
        """The geostrophic wind, at all scales."""
        u = -self._inverse_coriolis * northward_slope(self.grid, geopotential)
        v = self._inverse_coriolis * eastward_slope(self.grid, geopotential)
        return np.stack([u, v])

    def wind(self, geopotential: Floats) -> Floats:
        """The balanced wind of the scales beyond `filter_km`.

        Each gridpoint selects its own data, so analysed heights have small steps. The slope across
        a step grows without bound as the grid gets finer; its mean over a fixed distance does not.
        """
        geostrophic = self.smoothed(self.geostrophic(geopotential))
        if not self.with_curvature:
            return geostrophic
        return geostrophic + self._curvature_term(geostrophic)

    def smoothed(self, field: Floats) -> Floats:
        """The Gaussian mean over `filter_km` of a field on (..., y, x)."""
        if not self.filter_km:
            return field
        return gaussian_mean(self.grid, field, self.filter_km)

    def adjust(
        self, geopotential: Floats, wind: Floats, geopotential_error: Floats, wind_error: Floats
    ) -> tuple[Floats, Floats]:
        """Both fields after the least changes, each over its error, that balance them (eq. 38).

        The errors lie on (y, x); that of the wind holds for each component.

        The changes are geostrophic. The geopotential stays as it is on the boundary (eq. 40), and
        both stay where the balance fades out. The wind keeps its scales below `filter_km`, and
        moves by no more than its own vector error.
        """
        strength = hemisphere(self._latitude, self.full_latitude) ** 2
        imbalance = wind - self.wind(geopotential)
        change = self._geopotential_change(
            imbalance,
            geopotential_weight=geopotential_error**-2.0,
            wind_weight=strength / wind_error**2,
        )
        wind_change = strength * self.smoothed(self.geostrophic(change) - imbalance)
        # Wrong heights on the boundary cannot give way, and would drag the wind along with them.
        wind_change = _at_most(wind_change, speed=np.sqrt(2) * wind_error)
        return geopotential + change, wind + wind_change

    @property
    def _latitude(self) -> Floats:
        """The true one, on (y, x)."""
        lat, _ = self.grid.lat_lon
        return lat

    @cached_property
    def _inverse_coriolis(self) -> Floats:
        """1 / f with its sign. Towards the equator it fades to zero."""
        return hemisphere(self._latitude, self.full_latitude) / self.coriolis

    @cached_property
    def _taper(self) -> Floats:
        """S(lat) of 6.1, which rises linearly in f from 0 to 1."""
        low, high = np.sin(np.radians(_TAPER_LATITUDES))
        sine = np.abs(np.sin(np.radians(self._latitude)))
        return ((sine - low) / (high - low)).clip(0, 1)

    @cached_property
    def _midpoints(self) -> tuple[Midpoints, Midpoints]:
        return Midpoints.eastward(self.grid), Midpoints.northward(self.grid)

    def _curvature_term(self, wind: Floats) -> Floats:
        """Gradient less geostrophic wind: k x (V . grad) V / f, for a steady flow (eq. 30)."""
        u, v = wind
        du_dx, dv_dx = eastward_slope(self.grid, wind)
        du_dy, dv_dy = northward_slope(self.grid, wind)
        # On the sphere the axes themselves turn, by so many radians for each metre eastward.
        y = self.grid.y.clip(-_HIGHEST_LATITUDE, _HIGHEST_LATITUDE)
        turning = np.tan(np.radians(y))[:, None] / (METRES_PER_KM * EARTH_RADIUS_KM)
        eastward_acceleration = u * (du_dx - turning * v) + v * du_dy
        northward_acceleration = u * (dv_dx + turning * u) + v * dv_dy

        turned_left = np.stack([-northward_acceleration, eastward_acceleration])
        term = self.smoothed(self._taper * self._inverse_coriolis * turned_left)
        return _at_most(term, speed=_LARGEST_CORRECTION * np.hypot(u, v))

    def _geopotential_change(
        self, imbalance: Floats, geopotential_weight: Floats, wind_weight: Floats
    ) -> Floats:
        """By weighted least squares: it is small, and its geostrophic wind is near `imbalance`.

        That wind is taken between the gridpoints, as on the report's staggered grid (fig. 5.3),
        which leaves no checkerboard free.
        """
        u, v = imbalance
        eastward, northward = self._midpoints
        matrix = sparse.diags_array(geopotential_weight.ravel())
        forcing = np.zeros(u.size)
        # Over f, the eastward slope is v, and the northward slope is -u.
        for midpoints, wanted in ((eastward, v), (northward, -u)):
            inverse_coriolis = sparse.diags_array(midpoints.mean @ self._inverse_coriolis.ravel())
            to_wind = inverse_coriolis @ midpoints.slope
            weight = sparse.diags_array(midpoints.mean @ wind_weight.ravel())
            matrix = matrix + to_wind.T @ weight @ to_wind
            forcing += to_wind.T @ weight @ midpoints.mean @ wanted.ravel()

        is_free = _is_off_the_boundary(self.grid)
        free = np.flatnonzero(is_free)
        change = np.zeros(self.grid.shape)
        if free.size:
            among_free = matrix.tocsr()[free][:, free]
            change[is_free] = spsolve(among_free.tocsc(), forcing[free])
        if self.grid.period:  # the columns beyond a full circle repeat the first
            change = change[:, np.arange(self.grid.shape[1]) % self.grid.period]
        return change


def _is_off_the_boundary(grid: Grid) -> Booleans:
    """On (y, x). A closed grid has no western or eastern one, and its columns count once."""
    columns = slice(0, grid.period) if grid.period else slice(1, -1)
    is_inner = np.zeros(grid.shape, dtype=bool)
    is_inner[1:-1, columns] = True
    return is_inner


def _at_most(wind: Floats, speed: Floats) -> Floats:
    """Slowed to `speed` wherever it is faster."""
    u, v = wind
    return wind * np.minimum(1, speed / (np.hypot(u, v) + _CALM_MS))
