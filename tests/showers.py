"""Synthetic rain, and the gauges under it."""

import numpy as np
import pandas as pd

from helpers import HOUR, NOON, analyse, make_reports, make_settings, network
from oi_core.values.context import NO_EXTERNAL_FIELDS

REGION = {"south": 51, "north": 53, "west": 4.5, "east": 7.5, "step": 0.125}


def km(lat, lon):
    return 68.5 * (np.asarray(lon) - 6), 111.2 * (np.asarray(lat) - 52)


def showers(seed=0, cells=60, radius_km=18.0, eastward_kmh=30.0):
    """A rate in mm/h: round cells that drift unchanged, with dry air between them."""
    random = np.random.default_rng(seed)
    east, north = random.uniform(-500, 150, cells), random.uniform(-130, 130, cells)
    peak = random.lognormal(1.6, 0.5, cells)

    def rate(lat, lon, time):
        x, y = km(lat, lon)
        x = x - eastward_kmh * ((time - NOON) / HOUR)
        squared = (x[..., None] - east) ** 2 + (y[..., None] - north) ** 2
        return np.maximum((peak * np.exp(-squared / (2 * radius_km**2))).sum(axis=-1) - 1, 0)

    return rate


def steady(lat, lon, time):
    """Widespread rain of 2 to 4 mm/h."""
    x, y = km(lat, lon)
    return 3 + np.sin(x / 60 + (time - NOON) / HOUR) * np.cos(y / 80)


def gauge_reports(amount, hour, count=60, **columns):
    """`amount(lat, lon, time)` as gauges round it."""
    lat, lon = network(count, area=REGION)
    time = NOON + hour * HOUR
    precip_mm = np.round(amount(lat, lon, time), 1)
    return make_reports(time=time, lat=lat, lon=lon, precip_mm=precip_mm, **columns)


def rain_settings(**changes):
    return make_settings({}, **{"grid": REGION} | changes)


def cycled(hours_of_reports, settings=None, external=lambda time: NO_EXTERNAL_FIELDS):
    """The analyses of successive hours from noon."""
    analyses = []
    for hour, reports in enumerate(hours_of_reports):
        state = analyses[-1].state if analyses else None
        time = NOON + hour * HOUR
        analyses.append(analyse(time, reports, state, settings or rain_settings(), external(time)))
    return analyses


def on_grid(amount, fields):
    lon, lat = np.meshgrid(fields.lon, fields.lat)
    return amount(lat, lon, pd.Timestamp(fields.time.item()))


def rmse(found, true):
    return float(np.sqrt(np.mean((np.squeeze(np.asarray(found)) - true) ** 2)))
