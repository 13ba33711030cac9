"""The vertical coordinate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.constants import PA_PER_HPA, SCALE_HEIGHT, STANDARD_PRESSURE, SURFACE_WIND_HEIGHT
from oi_core.settings.model import GridSettings


@dataclass(frozen=True)
class Levels:
    """Analysis levels from the ground up: heights in m, or pressures in hPa."""

    isobaric: bool
    values: tuple[float, ...]
    requested: tuple[float, ...]  # what is exported with a level axis

    @classmethod
    def from_settings(cls, grid: GridSettings) -> "Levels":
        if grid.pressures:
            pressures = tuple(sorted(grid.pressures, reverse=True))
            return cls(True, pressures, pressures)
        heights = tuple(sorted(grid.heights or ()))
        # Surface reports always have a level to go to.
        return cls(False, tuple(sorted({SURFACE_WIND_HEIGHT, *heights})), heights)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_surface(self) -> bool:
        """Whether surface reports say anything about the lowest level (TR-46 3.2)."""
        return not self.isobaric or self.values[0] == 1000

    def mass_from_mslp(self, mslp: ArrayLike) -> np.ndarray:
        """The mass variable on every level (a new first axis), from sea-level pressure in Pa."""
        mslp = np.asarray(mslp, dtype=float)
        levels = np.reshape(self.values, (-1,) + (1,) * mslp.ndim)
        if not self.isobaric:
            # TR-46 9.2 takes the pressure at 10 m to be the sea-level pressure.
            return mslp * np.exp(-(levels - SURFACE_WIND_HEIGHT) / SCALE_HEIGHT)
        thickness = standard_height(levels) - standard_height(1000.0)
        return height_of_1000_hpa(mslp) + thickness

    def standard_mass(self) -> np.ndarray:
        return self.mass_from_mslp(STANDARD_PRESSURE)


def height_of_1000_hpa(mslp: ArrayLike) -> np.ndarray:
    """TR-46 3.2.1, from sea-level pressure in Pa."""
    return SCALE_HEIGHT * np.log(np.asarray(mslp) / (1000 * PA_PER_HPA))


def standard_height(pressure_hpa: ArrayLike) -> np.ndarray:
    """Height in the ICAO atmosphere, taken as isothermal above its tropopause."""
    pressure, tropopause = np.asarray(pressure_hpa, dtype=float), 226.32
    below = 44330.8 * (1 - (pressure / 1013.25) ** 0.190263)
    return np.where(pressure >= tropopause, below, 11000 + 6341.6 * np.log(tropopause / pressure))


def standard_pressure(height_m: Any) -> Any:
    """In hPa: the inverse of `standard_height`."""
    below = 1013.25 * (1 - np.minimum(height_m, 11000) / 44330.8) ** (1 / 0.190263)
    return below * np.exp(-np.maximum(height_m - 11000, 0) / 6341.6)
