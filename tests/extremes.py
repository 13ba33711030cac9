"""Synthetic extreme weather, from formulas that share nothing with the covariance model.

Each is a function of kilometres east and north of CENTRE and of the hour. It gives its anomalies
by name: `msl` in hPa, `wind` as u + iv in m/s, `t2m` in K and `r2` in per cent.
"""

import numpy as np
import pandas as pd

from helpers import HOUR, NOON, make_reports, wind

CENTRE = (40.0, -95.0)
AREA = {"south": 38, "north": 42, "west": -97.5, "east": -92.5, "step": 0.1}
NOISE = {"msl": 0.15, "wind": 0.7, "t2m": 0.3, "r2": 2.0}


def vortex(depth_hpa, radius_km, speed_kmh=20):
    """Holland's (1980) profile with B = 1.5. The gradient wind is slowed and turned inwards."""

    def anomalies(east, north, hour):
        offset = east - speed_kmh * hour + 1j * north
        km = np.maximum(np.abs(offset), 0.1)
        closeness = (radius_km / km) ** 1.5
        cyclostrophic = 1.5 * 100 * depth_hpa / 1.15 * closeness * np.exp(-closeness)
        rotation = 9.4e-5 * 500 * km
        speed = 0.7 * (np.sqrt(cyclostrophic + rotation**2) - rotation)
        return {
            "msl": -depth_hpa * (1 - np.exp(-closeness)),
            "wind": speed * offset / km * np.exp(1j * np.radians(115)),
        }

    return anomalies


def squall_line(east, north, hour):
    """A mesohigh of 6 hPa with an outflow of 22 m/s, 300 km long, ahead of a cold pool."""
    behind = 50 * hour + 0.2 * north - east
    along = np.exp(-((north / 150) ** 4))
    band = along * np.exp(-(((behind - 10) / 22) ** 2))
    pool = along * (1 + np.tanh(behind / 5)) / 2 * np.exp(-np.maximum(behind, 0) / 120)
    return {"msl": 6 * band, "wind": 22 * band + 0j, "t2m": -11 * pool, "r2": 35 * pool}


def sharp_front(east, north, hour):
    """Within 10 km the air cools by 14 K and the wind veers; the isobars have a kink."""
    behind = 30 * hour + 0.4 * north - east
    cold = (1 + np.tanh(behind / 4)) / 2
    rise = 8 * (1 - np.exp(-np.maximum(behind, 0) / 60))
    return {"msl": rise, "wind": (8 - 17j) * cold, "t2m": -14 * cold, "r2": 25 * cold}


def heat_burst(east, north, hour):
    """For one hour, a dry downdraught warms some 50 km by up to 12 K."""
    burst = (hour == 0) * np.exp(-((np.hypot(east, north) / 25) ** 2))
    return {"msl": -3 * burst, "wind": 16j * burst, "t2m": 12 * burst, "r2": -40 * burst}


def weather(event, lat, lon, hour):
    east = 111.195 * (lon - CENTRE[1]) * np.cos(np.radians(CENTRE[0]))
    north = 111.195 * (lat - CENTRE[0])
    wave = np.sin((east - 30 * hour) / 120) * np.cos(north / 150)
    usual = {
        "msl": 1010 - 0.008 * north + 0.6 * wave,
        "wind": 3 + 3j + wave,
        "t2m": 20 - 0.008 * north + wave,
        "r2": 55 + 4 * wave,
    }
    anomalies = event(east, north, hour)
    return {name: values + anomalies.get(name, 0) for name, values in usual.items()}


def stations(side, seed, core_km=()):
    """An uneven network of `side` squared stations, after those at `core_km` (east + i north)."""
    random = np.random.default_rng(seed)
    rows, columns = (np.indices((side, side)) + random.uniform(0.1, 0.9, (2, side, side))) / side
    core = np.array(core_km, dtype=complex) / 111.195
    lat = np.append(CENTRE[0] + core.imag, AREA["south"] + 4 * rows)
    lon = np.append(CENTRE[1] + core.real / np.cos(np.radians(40)), AREA["west"] + 5 * columns)
    return lat.round(3), lon.round(3)


def reports_of(event, lat, lon, hours):
    tables = []
    for hour in hours:
        random = np.random.default_rng(hour + 100)
        seen = {
            name: values + random.normal(0, NOISE[name], len(lat))
            for name, values in weather(event, lat, lon, hour).items()
        }
        seen["wind"] += 1j * random.normal(0, NOISE["wind"], len(lat))
        tables.append(
            make_reports(
                time=NOON + hour * HOUR,
                lat=lat,
                lon=lon,
                elev_m=0.0,
                mslp_hpa=seen["msl"].round(1),
                temp_c=seen["t2m"].round(1),
                rh_pct=seen["r2"].round(),
                **wind(seen["wind"].real, seen["wind"].imag),
            )
        )
    return pd.concat(tables, ignore_index=True)


def misses_and_errors(analysis, event, kind=""):
    """By name, on the grid: the distance to the truth, and the stated error."""
    fields = analysis.fields.isel(time=0)
    lon, lat = np.meshgrid(fields.lon, fields.lat)
    true = weather(event, lat, lon, (analysis.state.time - NOON) / HOUR)
    true = {
        "msl": 100 * true["msl"],
        "u10": true["wind"].real,
        "v10": true["wind"].imag,
        "t2m": true["t2m"] + 273.15,
        "r2": true["r2"],
    }
    return {
        name: (np.abs(fields[name + kind].values - values), fields[f"{name}{kind}_error"].values)
        for name, values in true.items()
        if name in fields
    }
