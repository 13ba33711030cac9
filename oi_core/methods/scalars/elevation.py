"""The height of the ground, and how temperature falls with it."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import refine
from oi_core.grid.lattice import evenly

_NEIGHBOURS = 6
_NEAREST_KM = 3.0  # within this, distance no longer counts
_LAPSE_SPREAD, _STEEPEST = 0.002, 0.0098  # K/m
_PAIR_ERROR = 2.5  # K, between neighbours at one height


def _places(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    return EARTH_RADIUS_KM * sphere.position(lat, lon)


def between_stations(stations: pd.DataFrame, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """A continuous surface through the stations' `elev_m`; sea level if there are none."""
    if stations.empty:
        return np.zeros(np.shape(lat))
    ranks = np.arange(min(_NEIGHBOURS, len(stations)) + 1) + 1
    distance, nearest = KDTree(_places(stations.lat, stations.lon)).query(_places(lat, lon), ranks)
    # A station's weight reaches zero where it drops out of the nearest.
    closeness = 1 / np.hypot(distance, _NEAREST_KM)
    weight = (closeness[..., :-1] - closeness[..., -1:]) ** 2 + 1e-30
    return np.average(stations.elev_m.to_numpy()[nearest[..., :-1]], axis=-1, weights=weight)


def station_surface(stations: pd.DataFrame, grid: Grid) -> np.ndarray:
    rows, columns = (evenly(size, max(size / 300, 1)) for size in grid.shape)
    lat, lon = (axis[np.ix_(rows, columns)] for axis in grid.lat_lon)
    return refine(between_stations(stations, lat, lon), rows, columns)


def lapse_rate(data: pd.DataFrame, prior: float) -> float:
    """In K/m, from the differences between neighbours. Flat country leaves the prior."""
    if len(data) <= _NEIGHBOURS:
        return prior
    places = _places(data.lat, data.lon)
    other = KDTree(places).query(places, np.arange(_NEIGHBOURS) + 2)[1]
    rise, warming = (x[:, None] - x[other] for x in (data.elev_m.to_numpy(), data.value.to_numpy()))
    rate = prior
    for _ in range(4):  # blunders and cold valleys get less weight each time
        weight = 1 / (_NEIGHBOURS * (_PAIR_ERROR**2 + (warming + rate * rise) ** 2 / 4))
        evidence = prior / _LAPSE_SPREAD**2 - (weight * rise * warming).sum()
        rate = evidence / (1 / _LAPSE_SPREAD**2 + (weight * rise**2).sum())
    return float(np.clip(rate, 0, _STEEPEST))


def relief(data: pd.DataFrame) -> np.ndarray:
    """How far each station lies above or below its usable neighbours, in m."""
    usable = data[data.usable]
    if len(usable) <= _NEIGHBOURS:
        return np.zeros(len(data))
    tree = KDTree(_places(usable.lat, usable.lon))
    nearest = tree.query(_places(data.lat, data.lon), _NEIGHBOURS + 1)[1]
    others = np.where(data.usable.to_numpy()[:, None], nearest[:, 1:], nearest[:, :-1])
    return np.abs(data.elev_m.to_numpy() - np.median(usable.elev_m.to_numpy()[others], axis=1))
