"""Wind data: coding checks, and the way to an analysis level (TR-46 3.2.2 to 3.5).

Here a wind is one row, with a complex value u + iv.
"""

import numpy as np
import pandas as pd

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.base.components import U
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid import Grid
from oi_core.grid.exposure import log_profile, mask_roughness, potential_gain
from oi_core.settings import Settings
from oi_core.settings.scheme import ExtractionSettings
from oi_core.stages.extraction.error_tables import observation_error
from oi_core.stages.extraction.surface_layer import solar_elevation_sine, speed_ratio
from oi_core.values.data import WRONG, exclude

_LOG_PROFILE_TOP_M = 80.0


def wind_data(reports: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    wind = reports[reports.wind_dir_deg.notna() | reports.wind_speed_ms.notna()]
    aloft = wind.pressure_hpa.notna()
    height = wind.sensor_height_m.fillna(SURFACE_WIND_HEIGHT)
    wind = wind.assign(
        variable=U,
        name=np.where(aloft | (height != SURFACE_WIND_HEIGHT), "u", "u10"),
        observed_level=wind.pressure_hpa.fillna(height),
        factor=grid.wind_turn(wind.lat, wind.lon),
    )
    _decode(wind, settings.extraction)
    if grid.levels.isobaric:
        _to_pressure_levels(wind, grid, settings)
    else:
        _to_height_levels(wind, grid, settings)
    wind["error_is_stated"] = wind.wind_error_ms > 0
    wind["error"] = wind.wind_error_ms.where(wind.error_is_stated, wind.error)
    wind["value"] *= wind.factor
    return wind


def _decode(wind: pd.DataFrame, limits: ExtractionSettings) -> None:
    speed, direction = wind.wind_speed_ms, wind.wind_dir_deg
    variable = direction == VARIABLE_DIRECTION
    calm = (speed == 0) & (direction.isna() | (direction == 0))
    weak = variable & (speed <= limits.max_variable_wind_ms)
    vector = -speed * 1j * np.exp(-1j * np.radians(direction.mask(variable)))
    wind["value"] = np.where(calm | weak, 0, vector)
    top = np.where(wind.pressure_hpa.notna(), limits.max_upper_wind_ms, limits.max_surface_wind_ms)
    directionless = (speed > 0) & (direction == 0) & (not limits.zero_is_north)
    for rows, cause in (
        (speed.isna() | (direction.isna() & ~calm), "wind speed or direction missing"),
        ((speed < 0) | (direction < 0), "negative wind speed or direction"),
        ((speed == 0) & (direction > 0) & ~variable, "calm with a direction"),
        (directionless, "wind speed with direction 0 (north is 360)"),
        ((direction > 360) & ~variable, "wind direction above 360"),
        (variable & ~weak, "variable wind too strong to count as calm"),
    ):
        exclude(wind, rows, f"coding: {cause}", WRONG)
    exclude(wind, speed > top, "climatology: wind speed above the limit", WRONG)


def _to_pressure_levels(wind: pd.DataFrame, grid: Grid, settings: Settings) -> None:
    rules = settings.extraction
    at_surface = wind.pressure_hpa.isna()
    exclude(wind, wind.sensor_height_m.gt(_LOG_PROFILE_TOP_M) & at_surface, "level: mast wind")
    if grid.levels.has_surface:
        wind.loc[at_surface & wind.usable, ["observed_level", "name"]] = (1000.0, "u")
    else:
        exclude(wind, at_surface, "level: not an analysis level")
    if rules.between_levels:
        _to_nearest_pressure_level(wind, grid, rules.between_levels)
    else:
        match_pressure_level(wind, grid)
    # TR-46 3.3.2 treats a balloon's 1000 hPa wind as a surface wind; TR-30 6.2 takes it as it is.
    in_friction = (wind.observed_level == 1000) & (at_surface | rules.friction_aloft)
    if "*" not in rules.friction_stations:
        unlisted = in_friction & ~wind.station.isin(rules.friction_stations)
        exclude(wind, unlisted, "level: 1000 hPa wind of a station not in friction_stations")
    # Away from the ground the wind veers in the north and backs in the south.
    veer = np.exp(-1j * np.radians(rules.friction_veer_deg) * np.sign(wind.lat))
    wind["factor"] *= np.where(in_friction, rules.friction_gain * veer, 1)
    wind["error"] = observation_error(wind, "isobaric_wind_ms", settings)


def _to_nearest_pressure_level(wind: pd.DataFrame, grid: Grid, furthest: float) -> None:
    """As on height levels, the first guess bridges the gap (TR-46 eq. 3.4.1, in log pressure)."""
    levels, height = (
        -np.log(grid.levels.values),
        -np.log(wind.observed_level.clip(lower=0.01).to_numpy()),
    )
    level = np.abs(height[:, None] - levels).argmin(axis=1)
    above = height - levels[level]
    other = (level + np.sign(above).astype(int)).clip(0, len(levels) - 1)
    wind["level"] = level
    wind["offset"] = above / np.where(other == level, np.inf, np.abs(levels[other] - levels[level]))
    exclude(wind, np.abs(above) > furthest, "level: too far from an analysis level")
    gap = pd.Series(np.abs(above), wind.index).where(wind.usable)
    nearest = gap.groupby([wind.report, level]).transform("min")
    exclude(wind, gap > nearest, "level: another wind of this ascent is nearer to the level")


def match_pressure_level(data: pd.DataFrame, grid: Grid) -> None:
    """Only data on an analysis level are extracted (TR-46 3.3)."""
    distance = np.abs(data.observed_level.to_numpy()[:, None] - grid.levels.values)
    data["level"] = distance.argmin(axis=1)
    exclude(data, distance.min(axis=1) > 0.05, "level: not an analysis level")


def _to_height_levels(wind: pd.DataFrame, grid: Grid, settings: Settings) -> None:
    heights = np.array(grid.levels.values)
    exclude(wind, wind.pressure_hpa.notna(), "level: upper-air report on a grid of heights")
    exclude(wind, wind.observed_level < 1, "coding: sensor height below 1 m", WRONG)
    too_high = wind.observed_level > max(2 * heights[-1], _LOG_PROFILE_TOP_M)
    exclude(wind, too_high, "level: far above the highest level")
    height = wind.observed_level.clip(lower=1).to_numpy()
    level = np.abs(height[:, None] - heights).argmin(axis=1)

    from_mask = mask_roughness(wind.lat.to_numpy(), wind.lon.to_numpy(), settings.exposure)
    from_mask[wind["type"] == "ship"] = settings.exposure.sea_roughness_m
    roughness = np.where(wind.roughness_m > 0, wind.roughness_m, from_mask)
    roughness = np.minimum(roughness, np.minimum(height, SURFACE_WIND_HEIGHT) / 3)

    # Below the second level the log profile bridges the gap; above it, the first guess does.
    low = height < (heights[1] if len(heights) > 1 else np.inf)
    gain = np.where(low, log_profile(heights[level], roughness) / log_profile(height, roughness), 1)
    gain *= np.where(level == 0, potential_gain(roughness, settings.exposure), 1)
    other = (level + np.sign(height - heights[level]).astype(int)).clip(0, len(heights) - 1)
    gap = np.where(low | (other == level), np.inf, np.abs(heights[other] - heights[level]))
    wind["offset"] = (height - heights[level]) / gap  # eq. 3.4.1
    wind["level"], wind["roughness_m"] = level, roughness
    wind["factor"] *= gain
    wind["error"] = observation_error(wind, "wind_ms", settings)


def bogus_winds(wind: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    """Winds at the second level, made from land stations' 10 m winds (TR-46 3.2.2)."""
    rules, levels = settings.extraction, grid.levels
    low_enough = len(levels) > 1 and not levels.isobaric and levels.values[1] < rules.bogus_below_m
    if not (rules.bogus_winds and low_enough):
        return wind.iloc[:0]
    base = wind[
        wind.usable
        & (wind["type"] == "synop")
        & (wind["name"] == "u10")
        & (wind.wind_speed_ms >= rules.bogus_min_wind_ms)
        & (wind.value != 0)
        & wind.cloud_octas.between(0, 8)
    ]
    ratio = speed_ratio(
        levels.values[1],
        base.wind_speed_ms.to_numpy(),
        base.roughness_m.to_numpy(),
        solar_elevation_sine(base.time, base.lat.to_numpy(), base.lon.to_numpy()),
        base.cloud_octas.to_numpy() / 8,
        base.temp_c.to_numpy(),
    )
    gain = np.abs(base.factor)
    return base.assign(
        name="u",
        level=1,
        observed_level=levels.values[1],
        value=base.value * ratio / gain,
        factor=base.factor / gain,
        error=(ratio / gain + 1) * base.error,  # eq. 3.2.2.1
        bogus=True,
    )
