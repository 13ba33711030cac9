"""Pressure, height and thickness data (TR-46 3.2.1 and 3.3.1)."""

import numpy as np
import pandas as pd

from oi_core.base.components import MASS, THICKNESS
from oi_core.base.constants import (
    DRY_AIR_GAS_CONSTANT,
    GRAVITY,
    LAPSE_RATE,
    PA_PER_HPA,
    SCALE_HEIGHT,
    ZERO_CELSIUS,
)
from oi_core.grid import Grid
from oi_core.grid.levels import height_of_1000_hpa, standard_height, standard_pressure
from oi_core.settings import Settings
from oi_core.stages.extraction.error_tables import observation_error
from oi_core.stages.extraction.wind import match_pressure_level
from oi_core.values.data import WRONG, exclude

_UPPER_AIR_ON_HEIGHTS = "level: upper-air report on a grid of heights"


def with_reduced_qnh(reports: pd.DataFrame, highest_m: float) -> pd.DataFrame:
    """Where a low station gives only QNH: reduce with its own air instead of the standard one."""
    # A whole number has been rounded down.
    qnh, height = reports.qnh_hpa + 0.5 * (reports.qnh_hpa % 1 == 0), reports.elev_m
    derived = (
        reports.mslp_hpa.isna() & (height < highest_m) & (qnh > 0) & reports.temp_c.between(-90, 60)
    )
    at_station = standard_pressure(standard_height(qnh.where(derived)) + height)
    kelvin = reports.temp_c + ZERO_CELSIUS + LAPSE_RATE * height / 2
    mslp = at_station * np.exp((GRAVITY * height / (DRY_AIR_GAS_CONSTANT * kelvin)).where(derived))
    return reports.assign(mslp_hpa=reports.mslp_hpa.fillna(mslp), from_qnh=derived)


def sea_level_data(reports: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    data = reports[reports.mslp_hpa.notna()]
    data = data.assign(
        variable=MASS,
        name="msl",
        observed_level=0.0,
        value=data.mslp_hpa * PA_PER_HPA,
        bogus=data.from_qnh,
    )
    low, high = settings.extraction.mslp_limits_hpa
    outside = ~data.mslp_hpa.between(low, high)
    exclude(data, outside, f"climatology: pressure outside {low:g}-{high:g} hPa", WRONG)
    stated = data.mslp_error_hpa.where(data.mslp_error_hpa > 0)
    data["error_is_stated"] = stated > 0
    if grid.levels.isobaric and grid.levels.has_surface:
        height = height_of_1000_hpa(data.value.where(data.value > 0))
        data = data.assign(name="gh", observed_level=1000.0, value=height)
        usual = observation_error(data, "height_m", settings)
        return data.assign(error=np.where(stated > 0, stated * SCALE_HEIGHT / 1000, usual))
    exclude(data, np.full(len(data), grid.levels.isobaric), "level: not an analysis level")
    usual = observation_error(data, "pressure_hpa", settings)
    return data.assign(error=PA_PER_HPA * np.where(stated > 0, stated, usual))


def height_data(reports: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    data = reports[reports.height_m.notna() & reports.pressure_hpa.notna()]
    data = data.assign(
        variable=MASS, name="gh", observed_level=data.pressure_hpa, value=data.height_m
    )
    _to_pressure_level(data, grid)
    # Wider than any atmosphere; it keeps wrong units out of a cold start.
    usual = standard_height(data.pressure_hpa.clip(lower=0.01))
    strange = np.abs(data.value - usual) > 1200 + 0.15 * usual
    exclude(data, strange, "climatology: height far from the standard atmosphere", WRONG)
    if settings.extraction.hydrostatic_rejection:
        # One wrong height spoils the layers below and above it, in opposite senses.
        misfit = _layer_misfits(reports)
        wrong = (misfit * misfit.shift(-1) < 0) & (misfit.abs() > 1) & (misfit.shift(-1).abs() > 1)
        cause = "hydrostatic check: the height fits neither adjacent layer"
        exclude(data, data.index.isin(misfit.index[wrong]), cause, WRONG)
    return data.assign(error=observation_error(data, "height_m", settings))


def thickness_data(reports: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    data = reports[reports.thickness_m.notna()]
    data = data.assign(
        variable=THICKNESS,
        name="thickness",
        observed_level=data.pressure_hpa,
        value=data.thickness_m,
    )
    _to_pressure_level(data, grid)
    tops = np.append(grid.levels.values[1:], np.nan)[data.level]
    exclude(data, ~np.isclose(data.top_hpa, tops), "level: not a layer between adjacent levels")
    return data.assign(error=observation_error(data, "thickness_m", settings))


def _to_pressure_level(data: pd.DataFrame, grid: Grid) -> None:
    exclude(data, np.full(len(data), not grid.levels.isobaric), _UPPER_AIR_ON_HEIGHTS)
    match_pressure_level(data, grid)


def hydrostatic_failures(reports: pd.DataFrame) -> int:
    """Count layers of ascents whose thickness and temperatures disagree (TR-46 3.3.1)."""
    return int((_layer_misfits(reports).abs() > 1).sum())


def _layer_misfits(reports: pd.DataFrame) -> pd.Series:
    """For the layer above each level, from the top down, as a share of what is tolerated."""
    levels = reports.dropna(subset=["pressure_hpa", "height_m", "temp_c"])
    levels = levels[levels.pressure_hpa > 0].sort_values(["report", "pressure_hpa"])
    adjacent = levels.report.diff() == 0
    kelvin = levels.temp_c.rolling(2).mean() + ZERO_CELSIUS
    expected = DRY_AIR_GAS_CONSTANT / GRAVITY * kelvin * np.log(levels.pressure_hpa).diff()
    return ((levels.height_m.diff() + expected) / (20 + 0.02 * expected)).where(adjacent)
