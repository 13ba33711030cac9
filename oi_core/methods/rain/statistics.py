"""The statistics of the wetness, and the vector by which they are estimated.

A place's wetness is the square root of its amount. Where it is dry, the wetness is less than
`DRY_BELOW`, and says how far it is from raining.
"""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.variables import WET_MM
from oi_core.methods.rain.covariance import TERMS, RainCovariance
from oi_core.methods.rain.places import Places, Source

DRY_BELOW = float(np.sqrt(WET_MM / 2))  # a gauge rounds more than that up

_GAUGE_NOISE = 0.06  # in the square root of mm: 0.12 mm of 1 mm, and 0.4 mm of 10 mm
_LEAST_NOISE = 0.03
_FAINTEST_GUESS_MM = 0.05


@dataclass(frozen=True)
class _Prior:
    """Where some parameters start, and how far they may be from there."""

    start: tuple[float, ...]
    spread: tuple[float, ...]


# The vector holds these one after the other, in units of their spreads. It is stored.
_PRIORS = {
    "log_amplitudes": _Prior(
        tuple(np.log([term.amplitude for term in TERMS])), (0.6,) * len(TERMS)
    ),
    "log_noise": _Prior((np.log(_GAUGE_NOISE),), (0.5,)),
    # One more factor on all amplitudes: from drizzle to a typhoon they grow together.
    "log_intensity": _Prior((0.0,), (0.6,)),
    "log_unexplained": _Prior((np.log(0.25), np.log(0.75)), (0.5, 0.3)),  # radar, model
    "motion_kmh": _Prior((0.0, 0.0), (45.0, 45.0)),
    "log_lifetime": _Prior((0.0,), (0.5,)),
    "stretch": _Prior((0.0, 0.0), (0.3, 0.3)),
    # Of the columns of `predictors`.
    "coefficients": _Prior(
        (-0.2, 0.0, 1.0, -0.6, 0.0, 0.7, -0.5), (0.3, 0.15, 0.25, 0.3, 0.3, 0.25, 0.3)
    ),
}
_START = np.concatenate([prior.start for prior in _PRIORS.values()])
SPREAD = np.concatenate([prior.spread for prior in _PRIORS.values()])
# For each name above, its places in the vector.
_ENDS = np.cumsum([len(prior.start) for prior in _PRIORS.values()])
INDICES = dict(zip(_PRIORS, np.split(np.arange(len(SPREAD)), _ENDS[:-1]), strict=True))


@dataclass(frozen=True)
class RainStatistics:
    """The mean and the covariance of the wetness, before any gauge is seen."""

    covariance: RainCovariance
    noise: float  # a gauge's own error
    coefficients: Floats

    @classmethod
    def at(cls, vector: Floats) -> "RainStatistics":
        moved = _START + SPREAD * vector
        chosen = {name: moved[indices] for name, indices in INDICES.items()}
        covariance = RainCovariance(
            amplitudes=np.exp(chosen["log_amplitudes"] + chosen["log_intensity"]),
            unexplained=np.exp([0.0, *chosen["log_unexplained"]]),
            motion_kmh=chosen["motion_kmh"],
            lifetime_factor=float(np.exp(chosen["log_lifetime"][0])),
            stretch=chosen["stretch"],
        )
        noise = max(float(np.exp(chosen["log_noise"][0])), _LEAST_NOISE)
        return cls(covariance, noise, chosen["coefficients"])

    def mean(self, places: Places) -> Floats:
        """The first guess, with its bias corrected."""
        return predictors(places) @ self.coefficients


def predictors(places: Places) -> Floats:
    """On (place, 7): a constant without a first guess, and three each for radar and model."""
    root = np.sqrt(places.guess_mm)
    dryness = np.exp(-places.guess_mm / _FAINTEST_GUESS_MM)
    columns = [1.0 * (places.source == Source.NONE)]
    for source in (Source.RADAR, Source.MODEL):
        serves = 1.0 * (places.source == source)
        columns += [serves, serves * root, serves * dryness]
    return np.column_stack(columns)
