"""Synthetic reports of the analytic storm, from a network like that of TR-46 table 9.5.1."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.path import Path as Polygon
from scipy.spatial.distance import cdist

from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid.exposure import log_profile, mask_roughness, potential_gain
from oi_core.grid.land import land_fraction
from oi_core.replay import storm
from oi_core.settings.scheme import ExposureSettings

DAY, HOURS = pd.Timestamp("1983-05-12"), range(14)
BAD_SHIP = "SHIP-BAD"
_SOURCE = "synthetic reconstruction"
_KNOT = 0.5144
_SHELTERED_BELOW_M = 60.0

# Rough outlines, as (lon, lat).
_NETHERLANDS = Polygon(
    [(3.4, 51.3), (5.7, 51.3), (6, 50.8), (6.2, 51.9), (7, 52.2), (7.2, 53.4), (4.7, 53.4)]
)
_NORTH_FRANCE = Polygon(
    [(-2, 49), (7, 49), (4.8, 49.9), (2.5, 51.1), (1.5, 51), (0.5, 50.1), (-2, 49.9)]
)
_CABAUW, _CABAUW_HEIGHTS = (51.97, 4.93), (10, 20, 40, 80, 120, 160, 200)
_TELEVISION_MAST_HEIGHTS = (75, 100, 150, 180, 200, 250, 300)

# Noise: hPa, and m/s per component.
_PRESSURE_NOISE = {"synop": 0.3, "ship": 0.6}
_WIND_NOISE = {"synop": 1.5, "ship": 2.0, "riv": 2.2, "mast": 1.2}


def write_reconstruction(folder: Path, exposure: ExposureSettings, seed: int) -> None:
    """Write `reports.csv` and `stations.csv`."""
    rng = np.random.default_rng(seed)
    stations = _network(rng, exposure)
    reports = _observe(rng, stations, exposure)
    _add_gross_errors(reports)
    columns = ["station", "time", "lat", "lon", "type", "mslp_hpa", "wind_dir_deg"]
    columns += ["wind_speed_ms", "temp_c", "cloud_octas", "source"]
    reports[columns].to_csv(folder / "reports.csv", index=False, date_format="%Y-%m-%dT%H:%MZ")
    fixed = stations[stations["type"] != "ship"].assign(source=_SOURCE)
    columns = ["station", "lat", "lon", "sensor_height_m", "roughness_m", "source"]
    fixed[columns].to_csv(folder / "stations.csv", index=False)


def _scatter(rng: np.random.Generator, places: np.ndarray, count: int) -> np.ndarray:
    """Some of the places, spread more evenly than by chance."""
    scaled, chosen = places * (0.62, 1), [int(rng.integers(len(places)))]
    while len(chosen) < count:
        trial = rng.integers(len(places), size=6)
        chosen.append(int(trial[cdist(scaled[trial], scaled[chosen]).min(axis=1).argmax()]))
    return places[chosen]


def _network(rng: np.random.Generator, exposure: ExposureSettings) -> pd.DataFrame:
    places = rng.uniform((-2, 49), (10, 55), (8000, 2)).round(2)
    land = land_fraction(places[:, 1], places[:, 0], 5)
    french, dutch = _NORTH_FRANCE.contains_points(places), _NETHERLANDS.contains_points(places)
    ashore, at_sea = land > 0.4, (land_fraction(places[:, 1], places[:, 0], 20) == 0)

    def group(name: str, kind: str, where: np.ndarray, count: int, every: int = 1) -> pd.DataFrame:
        lon, lat = _scatter(rng, places[where], count).T
        ids = [f"{name}-{number + 1:02}" for number in range(count)]
        return pd.DataFrame({"station": ids, "type": kind, "lat": lat, "lon": lon, "every": every})

    cabauw = {
        "station": [f"MAST-{height:03}" for height in _CABAUW_HEIGHTS],  # a report per level (3.5)
        "sensor_height_m": _CABAUW_HEIGHTS,
    }
    lone_ship = {"station": [BAD_SHIP], "type": "ship", "lat": 52.7, "lon": 3.9, "every": 3}
    groups = [
        group("NL", "synop", ashore & dutch, 26),
        group("SYN", "synop", ashore & ~dutch & ~french, 87),
        group("FR", "synop", ashore & french, 26, every=3),
        group("SHIP", "ship", at_sea, 14, every=3),
        group("PLATFORM", "ship", at_sea & (places[:, 1] > 52), 3),
        pd.DataFrame(lone_ship),
        group("RIV", "riv", ashore & dutch, 42),
        group("TV", "riv", ashore & dutch, 7).assign(sensor_height_m=_TELEVISION_MAST_HEIGHTS),
        pd.DataFrame(cabauw).assign(type="mast", lat=_CABAUW[0], lon=_CABAUW[1], every=1),
    ]
    stations = pd.concat(groups, ignore_index=True).fillna({"sensor_height_m": SURFACE_WIND_HEIGHT})
    roughness = mask_roughness(stations.lat.to_numpy(), stations.lon.to_numpy(), exposure)
    local = np.where(stations["type"] == "ship", 1, rng.lognormal(-0.5, 0.7, len(stations)))
    return stations.assign(roughness_m=(roughness * local).clip(0.0002, 1.1).round(4))


def _observe(
    rng: np.random.Generator, stations: pd.DataFrame, exposure: ExposureSettings
) -> pd.DataFrame:
    reports = pd.DataFrame({"hour": HOURS}).merge(stations, how="cross")
    reports = reports[reports.hour % reports.every == 0].reset_index(drop=True)
    hour, lat, lon, height, roughness = (
        reports[name].to_numpy()
        for name in ("hour", "lat", "lon", "sensor_height_m", "roughness_m")
    )
    count, synop = len(reports), reports["type"] == "synop"

    # Near the ground, the wind feels the roughness of the station's own terrain.
    sheltered = storm.wind(hour, lat, lon) / potential_gain(roughness, exposure)
    sheltered *= log_profile(height, roughness) / log_profile(SURFACE_WIND_HEIGHT, roughness)
    wind = np.where(height < _SHELTERED_BELOW_M, sheltered, storm.wind(hour, lat, lon, height))
    wind += reports["type"].map(_WIND_NOISE).to_numpy() * (rng.normal(size=(count, 2)) @ [1, 1j])
    knots = np.round(np.abs(wind) / _KNOT)
    direction = 360 - np.round(np.degrees(np.arctan2(wind.real, -wind.imag)), -1) % 360

    noise = reports["type"].map(_PRESSURE_NOISE) * rng.normal(size=count)
    temperature = 10.5 - 3 * np.cos(np.pi * (hour - 3) / 11) + rng.normal(0, 0.7, count)
    return reports.assign(
        time=DAY + pd.to_timedelta(hour, unit="h"),
        mslp_hpa=(storm.sea_level_pressure(hour, lat, lon) + noise).round(1),
        wind_dir_deg=np.where(knots > 0, direction, 0),
        wind_speed_ms=(knots * _KNOT).round(1),
        temp_c=np.where(synop, temperature.round(1), np.nan),
        cloud_octas=np.where(synop & (rng.random(count) < 0.92), rng.integers(5, 9, count), np.nan),
        source=_SOURCE,
    )


def _add_gross_errors(reports: pd.DataFrame) -> None:
    def at(station: str, hour: int) -> pd.Series:
        return (reports.station == station) & (reports.hour == hour)

    reports.loc[at(BAD_SHIP, 12), "mslp_hpa"] = 995.0  # as in TR-46 fig. 9.5.2
    reports.loc[at("SYN-05", 7), "mslp_hpa"] += 30  # a wrong digit
    reports.loc[at("SYN-21", 10), "mslp_hpa"] -= 10
    reports.loc[at("SYN-33", 4), "mslp_hpa"] = 99.4  # a digit lost
    reports.loc[at("NL-03", 8), "wind_speed_ms"] += 50 * _KNOT
    reports.loc[at("SYN-40", 11), "wind_dir_deg"] = 810
