"""Synthetic reports of the analytic storm, from a network like that of TR-46 table 9.5.1."""

from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid.exposure import log_profile, potential_gain
from oi_core.replay import storm
from oi_core.replay.network import BAD_SHIP, make_network
from oi_core.settings.scheme import ExposureSettings

DAY = pd.Timestamp("1983-05-12")
HOURS = range(14)

_SOURCE = "synthetic reconstruction"
_REPORT_COLUMNS = [
    "station",
    "time",
    "lat",
    "lon",
    "type",
    "mslp_hpa",
    "wind_dir_deg",
    "wind_speed_ms",
    "temp_c",
    "cloud_octas",
]
_STATION_COLUMNS = ["station", "lat", "lon", "sensor_height_m", "roughness_m"]
_KNOT = 0.5144
_SHELTERED_BELOW_M = 60.0
_SHARE_WITH_CLOUD_REPORT = 0.92

# Standard deviations; a wind's is that of each component.
_PRESSURE_NOISE_HPA = {"synop": 0.3, "ship": 0.6}
_WIND_NOISE_MS = {"synop": 1.5, "ship": 2.0, "riv": 2.2, "mast": 1.2}
_TEMPERATURE_NOISE_K = 0.7


def write_reconstruction(folder: Path, exposure: ExposureSettings, seed: int) -> None:
    """Write `reports.csv` and `stations.csv`."""
    rng = np.random.default_rng(seed)
    stations = make_network(rng, exposure)
    reports = _with_gross_errors(_observe(rng, stations, exposure))
    _write_csv(reports[_REPORT_COLUMNS], folder / "reports.csv")
    fixed_stations = stations[stations["type"] != "ship"]
    _write_csv(fixed_stations[_STATION_COLUMNS], folder / "stations.csv")


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    """Every row says that it is synthetic."""
    table.assign(source=_SOURCE).to_csv(path, index=False, date_format="%Y-%m-%dT%H:%MZ")


def _observe(
    rng: np.random.Generator, stations: pd.DataFrame, exposure: ExposureSettings
) -> pd.DataFrame:
    """A row per station and hour at which it reports. The order of the draws fixes their values."""
    reports = pd.DataFrame({"hour": HOURS}).merge(stations, how="cross")
    reports = reports[reports.hour % reports.every_hours == 0].reset_index(drop=True)
    wind = _observed_wind(rng, reports, exposure)
    pressure = _observed_pressure(rng, reports)
    temperature = _observed_temperature(rng, reports.hour.to_numpy())
    cloud = _observed_cloud(rng, len(reports))

    # Winds are coded in whole knots and in tens of degrees, with north as 360 and a calm as 0.
    knots = np.round(np.hypot(wind.u, wind.v) / _KNOT)
    anticlockwise = np.round(np.degrees(np.arctan2(wind.u, -wind.v)), -1)
    is_synop = reports["type"] == "synop"
    return reports.assign(
        time=DAY + pd.to_timedelta(reports.hour, unit="h"),
        mslp_hpa=pressure.round(1),
        wind_dir_deg=np.where(knots > 0, 360 - anticlockwise % 360, 0),
        wind_speed_ms=(knots * _KNOT).round(1),
        temp_c=np.where(is_synop, temperature.round(1), np.nan),
        cloud_octas=np.where(is_synop, cloud, np.nan),
    )


def _observed_wind(
    rng: np.random.Generator, reports: pd.DataFrame, exposure: ExposureSettings
) -> storm.Wind:
    """Near the ground, the wind feels the roughness of the station's own terrain."""
    height = reports.sensor_height_m.to_numpy()
    roughness = reports.roughness_m.to_numpy()
    is_sheltered = height < _SHELTERED_BELOW_M
    height_in_open = np.where(is_sheltered, SURFACE_WIND_HEIGHT, height)
    in_open = storm.wind(reports.hour, reports.lat, reports.lon, height_in_open)
    profile = log_profile(height, roughness) / log_profile(SURFACE_WIND_HEIGHT, roughness)
    gain = np.where(is_sheltered, profile / potential_gain(roughness, exposure), 1.0)

    noise_ms = reports["type"].map(_WIND_NOISE_MS).to_numpy()
    u_noise, v_noise = noise_ms * rng.normal(size=(len(reports), 2)).T
    return storm.Wind(gain * in_open.u + u_noise, gain * in_open.v + v_noise)


def _observed_pressure(rng: np.random.Generator, reports: pd.DataFrame) -> Floats:
    """In hPa; NaN for the types that report wind alone."""
    noise_hpa = reports["type"].map(_PRESSURE_NOISE_HPA).to_numpy()
    truth = storm.sea_level_pressure(reports.hour, reports.lat, reports.lon)
    return truth + noise_hpa * rng.normal(size=len(reports))


def _observed_temperature(rng: np.random.Generator, hour: Floats) -> Floats:
    """From 7.5 °C at 03 UTC to 13.5 °C eleven hours later, everywhere."""
    truth = 10.5 - 3 * np.cos(np.pi * (hour - 3) / 11)
    return truth + rng.normal(0, _TEMPERATURE_NOISE_K, len(hour))


def _observed_cloud(rng: np.random.Generator, count: int) -> Floats:
    """From five to eight octas, or NaN."""
    is_reported = rng.random(count) < _SHARE_WITH_CLOUD_REPORT
    return np.where(is_reported, rng.integers(5, 9, count), np.nan)


def _with_gross_errors(sound: pd.DataFrame) -> pd.DataFrame:
    reports = sound.copy()

    def at(station: str, hour: int) -> pd.Series:
        return (reports.station == station) & (reports.hour == hour)

    reports.loc[at(BAD_SHIP, 12), "mslp_hpa"] = 995.0  # as in TR-46 fig. 9.5.2
    reports.loc[at("SYN-05", 7), "mslp_hpa"] += 30  # a wrong digit
    reports.loc[at("SYN-21", 10), "mslp_hpa"] -= 10
    reports.loc[at("SYN-33", 4), "mslp_hpa"] = 99.4  # a digit lost
    reports.loc[at("NL-03", 8), "wind_speed_ms"] += 50 * _KNOT
    reports.loc[at("SYN-40", 11), "wind_dir_deg"] = 810
    return reports
