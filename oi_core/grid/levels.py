"""The vertical coordinate, and the standard atmosphere."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Floats
from oi_core.base.constants import PA_PER_HPA, SCALE_HEIGHT, STANDARD_PRESSURE, SURFACE_WIND_HEIGHT
from oi_core.settings.model import GridSettings

_SURFACE_LEVEL_HPA = 1000.0  # the pressure level that surface reports serve

# The ICAO atmosphere.
_SEA_LEVEL_HPA = STANDARD_PRESSURE / PA_PER_HPA
_TROPOPAUSE_HPA = 226.32
TROPOPAUSE_M = 11000
_ABSOLUTE_ZERO_M = 44330.8  # where the troposphere's lapse rate would lead to 0 K
_TROPOSPHERE_EXPONENT = 0.190263  # the gas constant times the lapse rate, over gravity
_STRATOSPHERE_SCALE_HEIGHT_M = 6341.6


@dataclass(frozen=True)
class Levels:
    """Analysis levels from the ground up: heights in m, or pressures in hPa."""

    isobaric: bool
    values: tuple[float, ...]
    requested: tuple[float, ...]  # what is exported with a level axis

    @classmethod
    def from_settings(cls, grid: GridSettings) -> "Levels":
        """Heights always include 10 m, so that surface reports have a level to go to."""
        if grid.pressures:
            pressures = tuple(sorted(grid.pressures, reverse=True))
            return cls(isobaric=True, values=pressures, requested=pressures)
        heights = tuple(sorted(grid.heights)) if grid.heights else ()
        with_surface = tuple(sorted({SURFACE_WIND_HEIGHT, *heights}))
        return cls(isobaric=False, values=with_surface, requested=heights)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_surface(self) -> bool:
        """Whether surface reports say anything about the lowest level (TR-46 3.2)."""
        return not self.isobaric or self.values[0] == _SURFACE_LEVEL_HPA

    def mass_from_mslp(self, mslp: ArrayLike) -> Floats:
        """Mass (Pa or m) on every level, along a new first axis, from sea-level pressure in Pa."""
        mslp = np.asarray(mslp, dtype=float)
        levels = np.reshape(self.values, (-1,) + (1,) * mslp.ndim)
        if self.isobaric:
            thickness = standard_height(levels) - standard_height(_SURFACE_LEVEL_HPA)
            return height_of_1000_hpa(mslp) + thickness
        # TR-46 9.2 takes the pressure at 10 m to be the sea-level pressure.
        return mslp * np.exp(-(levels - SURFACE_WIND_HEIGHT) / SCALE_HEIGHT)

    def standard_mass(self) -> Floats:
        """Per level, under the standard sea-level pressure."""
        return self.mass_from_mslp(STANDARD_PRESSURE)


def height_of_1000_hpa(mslp: ArrayLike) -> Floats:
    """In m, from sea-level pressure in Pa (TR-46 3.2.1)."""
    return SCALE_HEIGHT * np.log(np.asarray(mslp) / (_SURFACE_LEVEL_HPA * PA_PER_HPA))


def standard_height(pressure_hpa: ArrayLike) -> Floats:
    """Height in m in the ICAO atmosphere, taken as isothermal above its tropopause."""
    pressure = np.asarray(pressure_hpa, dtype=float)
    in_troposphere = _ABSOLUTE_ZERO_M * (1 - (pressure / _SEA_LEVEL_HPA) ** _TROPOSPHERE_EXPONENT)
    above_tropopause = _STRATOSPHERE_SCALE_HEIGHT_M * np.log(_TROPOPAUSE_HPA / pressure)
    return np.where(pressure >= _TROPOPAUSE_HPA, in_troposphere, TROPOPAUSE_M + above_tropopause)


def standard_pressure(height_m: Any) -> Any:
    """In hPa: the inverse of `standard_height`. A number, array or series stays what it is."""
    in_troposphere = np.minimum(height_m, TROPOPAUSE_M)
    above_tropopause = np.maximum(height_m - TROPOPAUSE_M, 0)
    temperature_ratio = 1 - in_troposphere / _ABSOLUTE_ZERO_M
    pressure = _SEA_LEVEL_HPA * temperature_ratio ** (1 / _TROPOSPHERE_EXPONENT)
    return pressure * np.exp(-above_tropopause / _STRATOSPHERE_SCALE_HEIGHT_M)
