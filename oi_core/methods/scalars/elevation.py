"""The height of the ground, and how temperature falls with it."""

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import refine
from oi_core.grid.lattice import Lattice
from oi_core.values.data import Data
from oi_core.values.state import StationSites

_NEIGHBOURS = 6
_NEAREST_KM = 3.0  # within this, distance no longer counts
_MOST_POINTS_A_SIDE = 300
_LAPSE_SPREAD = 0.002  # K/m, like the next
_STEEPEST = 0.0098
_PAIR_ERROR = 2.5  # K, between neighbours at one height
_REWEIGHTINGS = 4


def between_stations(sites: StationSites, lat: Floats, lon: Floats) -> Floats:
    """A continuous surface through the stations' elevations; sea level if there are none."""
    if not len(sites):
        return np.zeros(np.shape(lat))
    ranks = 1 + np.arange(min(_NEIGHBOURS, len(sites)) + 1)
    distance, nearest = KDTree(_places_km(sites.lat, sites.lon)).query(_places_km(lat, lon), ranks)
    # A station's weight reaches zero where it drops out of the nearest.
    closeness = 1 / np.hypot(distance, _NEAREST_KM)
    weight = (closeness[..., :-1] - closeness[..., -1:]) ** 2 + 1e-30
    return np.average(sites.elev_m[nearest[..., :-1]], axis=-1, weights=weight)


def station_surface(sites: StationSites, grid: Grid) -> Floats:
    """That surface on (y, x). On a large grid it is interpolated."""
    lattice = Lattice.of_at_most(_MOST_POINTS_A_SIDE, grid.shape)
    on_lattice = np.ix_(lattice.rows, lattice.columns)
    lat, lon = grid.lat_lon
    surface = between_stations(sites, lat[on_lattice], lon[on_lattice])
    return refine(surface, lattice.rows, lattice.columns)


def lapse_rate(data: Data, prior: float) -> float:
    """In K/m, from the differences between neighbours. Flat country leaves the prior."""
    if len(data) <= _NEIGHBOURS:
        return prior
    places = _places_km(data.lat, data.lon)
    _, neighbour = KDTree(places).query(places, 2 + np.arange(_NEIGHBOURS))
    rise = data.elev_m[:, None] - data.elev_m[neighbour]
    warming = data.value[:, None] - data.value[neighbour]
    rate = prior
    for _ in range(_REWEIGHTINGS):  # blunders and cold valleys get less weight each time
        misfit = warming + rate * rise
        weight = 1 / (_NEIGHBOURS * (_PAIR_ERROR**2 + misfit**2 / 4))
        evidence = prior / _LAPSE_SPREAD**2 - (weight * rise * warming).sum()
        rate = evidence / (1 / _LAPSE_SPREAD**2 + (weight * rise**2).sum())
    return float(np.clip(rate, 0, _STEEPEST))


def relief(data: Data) -> Floats:
    """How far each station lies above or below its usable neighbours, in m."""
    usable = data[data.usable]
    if len(usable) <= _NEIGHBOURS:
        return np.zeros(len(data))
    tree = KDTree(_places_km(usable.lat, usable.lon))
    _, nearest = tree.query(_places_km(data.lat, data.lon), _NEIGHBOURS + 1)
    # The nearest to a usable station is that station itself.
    others = np.where(data.usable[:, None], nearest[:, 1:], nearest[:, :-1])
    return np.abs(data.elev_m - np.median(usable.elev_m[others], axis=1))


def _places_km(lat: Floats, lon: Floats) -> Floats:
    return EARTH_RADIUS_KM * sphere.position(lat, lon)
