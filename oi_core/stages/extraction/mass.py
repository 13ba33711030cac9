"""Pressure, height and thickness data (TR-46 3.2.1 and 3.3.1)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.components import MASS, THICKNESS
from oi_core.base.constants import (
    DRY_AIR_GAS_CONSTANT,
    GRAVITY,
    LAPSE_RATE,
    PA_PER_HPA,
    SCALE_HEIGHT,
    ZERO_CELSIUS,
)
from oi_core.grid import Levels
from oi_core.grid.levels import height_of_1000_hpa, standard_height, standard_pressure
from oi_core.settings import Settings
from oi_core.stages.extraction.error_tables import observation_error
from oi_core.stages.extraction.hydrostatic import rows_with_wrong_height
from oi_core.stages.extraction.preparation import data_of
from oi_core.stages.extraction.pressure_levels import on_matching_level
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate

_METRES_PER_HPA = SCALE_HEIGHT / 1000  # near 1000 hPa
# A height may lie this far from the standard atmosphere's: so many metres, and a share of it.
# That is wider than any atmosphere; it keeps wrong units out of a cold start.
_STRANGE_M = 1200.0
_STRANGE_SHARE = 0.15


def sea_level_data(reports: pd.DataFrame, context: CycleContext) -> Data:
    """Sea-level pressures; on pressure levels, the heights of 1000 hPa that they imply."""
    settings = context.settings
    levels = context.grid.levels
    mslp_hpa = reports.mslp_hpa.fillna(_reduced_qnh(reports, settings.extraction.qnh_below_m))
    reports = reports[mslp_hpa.notna()]
    mslp_hpa = mslp_hpa.dropna()

    data = data_of(reports, context, MASS, "msl", 0.0, PA_PER_HPA * mslp_hpa)
    stated_hpa = reports.mslp_error_hpa.to_numpy()
    data = replace(data, is_bogus=reports.mslp_hpa.isna(), error_is_stated=stated_hpa > 0)
    is_within_limits = mslp_hpa.between(*settings.extraction.mslp_limits_hpa)
    data = data.excluding(~is_within_limits, Fate.PRESSURE_BEYOND_LIMITS)

    if levels.isobaric and levels.has_surface:
        return _as_heights_of_1000_hpa(data, stated_hpa, settings)
    data = data.excluding(levels.isobaric, Fate.NOT_ON_A_LEVEL)
    usual_hpa = observation_error(data, "pressure_hpa", settings)
    return replace(data, error=PA_PER_HPA * np.where(data.error_is_stated, stated_hpa, usual_hpa))


def _reduced_qnh(reports: pd.DataFrame, highest_m: float) -> pd.Series:
    """Sea-level pressure in hPa from a low station's QNH, with its own air for the standard one."""
    is_reducible = (
        (reports.elev_m < highest_m) & (reports.qnh_hpa >= 0) & reports.temp_c.between(-90, 60)
    )
    qnh = reports.qnh_hpa.where(is_reducible)
    if not is_reducible.any():
        return qnh
    height = reports.elev_m.where(is_reducible)
    qnh = qnh.mask(qnh % 1 == 0, qnh + 0.5)  # a whole number has been rounded down
    at_station = standard_pressure(standard_height(qnh) + height)
    mean_kelvin = reports.temp_c + ZERO_CELSIUS + LAPSE_RATE * height / 2
    return at_station * np.exp(GRAVITY * height / (DRY_AIR_GAS_CONSTANT * mean_kelvin))


def _as_heights_of_1000_hpa(data: Data, stated_error_hpa: Floats, settings: Settings) -> Data:
    heights = replace(
        data,
        quantity=np.full(len(data), "gh"),
        observed_level=np.full(len(data), 1000.0),
        value=height_of_1000_hpa(np.where(data.value > 0, data.value, np.nan)),
    )
    usual = observation_error(heights, "height_m", settings)
    stated = _METRES_PER_HPA * stated_error_hpa
    return replace(heights, error=np.where(data.error_is_stated, stated, usual))


def height_data(reports: pd.DataFrame, context: CycleContext) -> Data:
    """The heights of pressure levels."""
    own = reports[reports.height_m.notna() & reports.pressure_hpa.notna()]
    data = data_of(own, context, MASS, "gh", own.pressure_hpa, own.height_m)
    if not len(data):
        return data
    data = _on_pressure_level(data, context.grid.levels)
    usual = standard_height(data.observed_level.clip(0.01))
    is_strange = np.abs(data.value - usual) > _STRANGE_M + _STRANGE_SHARE * usual
    data = data.excluding(is_strange, Fate.HEIGHT_IMPOSSIBLE)
    if context.settings.extraction.hydrostatic_rejection:
        is_wrong = np.isin(data.report_row, rows_with_wrong_height(reports))
        data = data.excluding(is_wrong, Fate.NOT_HYDROSTATIC)
    return replace(data, error=observation_error(data, "height_m", context.settings))


def thickness_data(reports: pd.DataFrame, context: CycleContext) -> Data:
    """The thicknesses of the layers between adjacent analysis levels."""
    levels = context.grid.levels
    own = reports[reports.thickness_m.notna()]
    data = data_of(own, context, THICKNESS, "thickness", own.pressure_hpa, own.thickness_m)
    data = _on_pressure_level(data, levels)
    next_level_hpa = np.append(levels.values[1:], np.nan)[data.level]
    data = data.excluding(~np.isclose(own.top_hpa, next_level_hpa), Fate.NOT_A_LAYER)
    return replace(data, error=observation_error(data, "thickness_m", context.settings))


def _on_pressure_level(data: Data, levels: Levels) -> Data:
    data = data.excluding(not levels.isobaric, Fate.UPPER_AIR_ON_HEIGHTS)
    return on_matching_level(data, levels)
