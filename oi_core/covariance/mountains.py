"""What mountains do to the air, as terms of `terrain`. Their amplitudes are learnt each cycle."""

from collections.abc import Callable
from functools import partial

import numpy as np

from oi_core.base.arrays import Floats, Records
from oi_core.covariance.memories import exponential_decay, smooth_decay
from oi_core.covariance.terrain import Correlation, TerrainTerm, TerrainTerms
from oi_core.grid.landscape import (
    ABOVE_BASIN,
    ABOVE_FLOOR,
    ABOVE_HOLLOW,
    ABOVE_LOWLAND,
    ELEVATION,
    ON_KNOLL,
    ON_RIDGE,
    PROMINENCE,
    UPLAND,
    WATER,
)
from oi_core.settings.terrain import PressureTerrain, ScalarTerrain, WindTerrain

SCALAR_DESCRIPTORS = (ABOVE_HOLLOW, ABOVE_FLOOR, ABOVE_BASIN, ON_KNOLL, ON_RIDGE)
MASS_AND_WIND_DESCRIPTORS = (PROMINENCE, ABOVE_LOWLAND, UPLAND)
_REGRESSORS = (*(descriptor.name for descriptor in SCALAR_DESCRIPTORS), WATER)

_REGIONAL = Correlation(gaussian_km=300)
_PROFILE = Correlation(vertical_km=1, gaussian_km=300)  # may have kinks, as at an inversion
_LAYERS = Correlation(horizontal_km=300, vertical_km=1)
_LIKE_PLACES = Correlation(horizontal_km=250, vertical_km=1.75, unlikeness=2)
_LOCAL = Correlation(horizontal_km=40, vertical_km=0.7)
_ALONG_VALLEYS = Correlation(horizontal_km=25)
_AIR_BETWEEN_RANGES = Correlation(horizontal_km=150)
_FREE_AIR = Correlation(horizontal_km=300, vertical_km=3)
# What a place has to itself. It adds to the error everywhere, and draws no ring around a station.
_OWN_PLACE = Correlation(horizontal_km=0.1, vertical_km=0.03)

_COASTAL_PLAIN_KM = 0.1  # its height
_SHARE_ON_A_PLAIN = 0.45  # of the rough terms
_RUGGED = 0.35  # descriptors that add up to this give most of the rest


def scalar_terms(chosen: ScalarTerrain, unit: float) -> TerrainTerms:
    """In the order of `ScalarTerrain.amplitudes`, and divided by `unit`."""
    regressors = [partial(_descriptor, name) for name in (ELEVATION, *_REGRESSORS)]
    in_valleys = partial(_depth, ON_RIDGE.name)
    kinds: list[tuple[Callable[[Records], Floats], Correlation]] = [
        *((regressor, _REGIONAL) for regressor in regressors),
        (_above_the_shore, _REGIONAL),
        (_everywhere, _PROFILE),
        (_ruggedness, _LAYERS),
        (_ruggedness, _LIKE_PLACES),
        (_ruggedness, _LOCAL),
        (in_valleys, _ALONG_VALLEYS),
        (_in_valley_or_on_ridge, _OWN_PLACE),
        (_ruggedness, _OWN_PLACE),
    ]
    terms = [
        TerrainTerm(amplitude / unit, share, correlation)
        for amplitude, (share, correlation) in zip(chosen.amplitudes, kinds, strict=True)
    ]
    return TerrainTerms(tuple(terms), partial(smooth_decay, chosen.hours), alike_by=_REGRESSORS)


def wind_terms(chosen: WindTerrain, unit: float) -> TerrainTerms:
    """In the order of `WindTerrain.amplitudes`. They vanish on gentle ground.

    Summits share the wind of the free air, which the valleys below do not feel.
    """
    on_summits = partial(_height, PROMINENCE.name)
    in_valleys = partial(_depth, PROMINENCE.name)
    terms = (
        TerrainTerm(chosen.free_air / unit, on_summits, _FREE_AIR),
        TerrainTerm(chosen.shelter / unit, in_valleys, _REGIONAL),
        TerrainTerm(chosen.heights / unit, partial(_height, ABOVE_LOWLAND.name), _OWN_PLACE),
        TerrainTerm(chosen.valleys / unit, in_valleys, _OWN_PLACE),
    )
    return TerrainTerms(terms, partial(exponential_decay, chosen.hours), of_wind=True)


def pressure_terms(chosen: PressureTerrain) -> TerrainTerms:
    """In hPa. The term drives no wind.

    Under high ground, sea-level pressure takes in the temperature of the air that lies there, and
    that differs from one valley to the next.
    """
    term = TerrainTerm(chosen.uplands, partial(_height, UPLAND.name), _AIR_BETWEEN_RANGES)
    return TerrainTerms((term,), partial(smooth_decay, chosen.hours))


def _descriptor(name: str, ground: Records) -> Floats:
    return ground[name]


def _height(name: str, ground: Records) -> Floats:
    return np.maximum(ground[name], 0)


def _depth(name: str, ground: Records) -> Floats:
    return np.maximum(-ground[name], 0)


def _above_the_shore(ground: Records) -> Floats:
    return np.tanh(ground[ELEVATION] / _COASTAL_PLAIN_KM)


def _in_valley_or_on_ridge(ground: Records) -> Floats:
    """A ridge is better aired than a valley, and so less of a case by itself."""
    return _depth(ON_RIDGE.name, ground) + _height(ON_RIDGE.name, ground) / 2


def _everywhere(ground: Records) -> Floats:
    return np.ones(ground.shape)


def _ruggedness(ground: Records) -> Floats:
    relief = np.abs(ground[ABOVE_BASIN.name]) + np.abs(ground[ON_RIDGE.name])
    return _SHARE_ON_A_PLAIN + (1 - _SHARE_ON_A_PLAIN) * np.tanh(relief / _RUGGED)
