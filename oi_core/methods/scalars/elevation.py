"""How temperature falls with the height of the ground, on the whole."""

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere
from oi_core.values.data import Data

_NEIGHBOURS = 6
_LAPSE_SPREAD = 0.002  # K/m, like the next
_STEEPEST = 0.0098
_PAIR_ERROR = 2.5  # K, between neighbours at one height
_REWEIGHTINGS = 4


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
