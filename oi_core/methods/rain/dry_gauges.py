"""What a dry gauge says of the wetness: only that it is below a bound.

Expectation propagation replaces each such bound by an ordinary datum with an error of its own,
which gives the same mean and variance there. So the OI stays linear.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.special import erfcx

from oi_core.base.arrays import Floats

_ROUNDS = 7
_DAMPING = 0.7  # all gauges are updated at once, and neighbours would overshoot together
_FIRST_DEPTH = 0.7  # below the bound, in standard deviations
_LEAST_PRECISION = 1e-4  # of a gauge whose dryness goes without saying


@dataclass(frozen=True)
class StandIns:
    """Data that inform the OI as the dry gauges would."""

    values: Floats
    variances: Floats


def stand_ins(mean: Floats, covariance: Floats, bound: float) -> StandIns:
    """For values with this mean and covariance, which are all known to be below `bound`."""
    spread = np.sqrt(np.diag(covariance))
    precision = 1 / spread**2
    pull = precision * (np.minimum(mean, bound) - _FIRST_DEPTH * spread)
    for _ in range(_ROUNDS):
        values = pull / precision
        inverse = inverse_of(covariance + np.diag(1 / precision))
        # Each value as the others see it.
        own_weight = np.diag(inverse)
        cavity_mean = values - inverse @ (values - mean) / own_weight
        cavity_variance = np.maximum(1 / own_weight - 1 / precision, 1e-8)

        # Its moments when that distribution is cut off at the bound.
        depth = (bound - cavity_mean) / np.sqrt(cavity_variance)
        mills = np.sqrt(2 / np.pi) / erfcx(-depth / np.sqrt(2))  # density over probability
        cut_mean = cavity_mean - np.sqrt(cavity_variance) * mills
        cut_variance = cavity_variance * np.clip(1 - mills * (depth + mills), 1e-4, 1)

        new_precision = np.maximum(1 / cut_variance - 1 / cavity_variance, _LEAST_PRECISION)
        new_pull = cut_mean * new_precision + (cut_mean - cavity_mean) / cavity_variance
        precision += _DAMPING * (new_precision - precision)
        pull += _DAMPING * (new_pull - pull)
    return StandIns(pull / precision, 1 / precision)


def inverse_of(covariance: Floats) -> Floats:
    """By Cholesky's factors."""
    factor, failed_at = dpotrf(covariance, lower=True)
    if failed_at:
        raise np.linalg.LinAlgError("the covariance of the gauges is not positive definite")
    lower, _ = dpotri(factor, lower=True)
    return np.asarray(lower + np.tril(lower, -1).T)
