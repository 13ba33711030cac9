"""From the wetness back to mm, in a way that keeps the total."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from oi_core.base.arrays import Floats
from oi_core.methods.rain.gauges import Wetness
from oi_core.methods.rain.statistics import DRY_BELOW
from oi_core.values.rain_memory import Misses

# Below the first chance of rain a place is dry. From the second on it has all its expected amount.
_DRY_TO_WET = (0.1, 0.3)
_REMOTE_CHANCE = 0.35  # added to both, far from the gauges
_MOST_DOUBT = 2.0
# The correction of the total, per unit of doubt: how large it may be, and how large it tends to be.
_CORRECTION_LIMITS = (-0.4, 1.5)
_CORRECTION_SPREAD = 0.2
_MOST_RESTORED = 0.15  # of what was dropped in the dry places
_PRIOR_MM = 5.0  # so much rain must be seen before it counts by half
_PRIOR_MM2 = 2.0
_VARIANCE_FACTOR_LIMITS = (0.7, 9.0)


@dataclass(frozen=True)
class Amounts:
    """The distribution of the amount at some places."""

    expected_mm: Floats
    mean_mm: Floats  # the same, but none where rain is unlikely
    variance_mm2: Floats
    chance: Floats  # of `WET_MM` or more
    # How uncertain the amount is if it rains, over its size: next to none at a gauge.
    doubt: Floats

    @classmethod
    def of(cls, wetness: Wetness) -> "Amounts":
        """The moments of the square of a normal variable, where that is positive."""
        spread = np.sqrt(wetness.variance)
        t = np.maximum(wetness.mean / spread, -6.0)  # further down, the sums lose their digits
        above = ndtr(t)
        density = np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)
        mean = spread**2 * ((t**2 + 1) * above + t * density)
        mean_square = spread**4 * ((t**4 + 6 * t**2 + 3) * above + (t**3 + 5 * t) * density)
        variance = np.maximum(mean_square - mean**2, 0)
        chance = ndtr((wetness.mean - DRY_BELOW) / spread)
        doubt = np.minimum(np.sqrt(chance * variance) / mean, _MOST_DOUBT)
        return cls(mean, mean * np.interp(chance, _DRY_TO_WET, (0, 1)), variance, chance, doubt)

    @property
    def error_mm(self) -> Floats:
        """What is expected but not drawn is part of it."""
        return np.sqrt(self.variance_mm2 + np.maximum(self.expected_mm - self.mean_mm, 0) ** 2)

    def beyond_the_network(self, remoteness: Floats) -> "Amounts":
        """Rain must be likelier there, or it would be drawn wherever gauges are lacking."""
        kept = np.interp(self.chance - _REMOTE_CHANCE * remoteness, _DRY_TO_WET, (0, 1))
        return replace(self, mean_mm=kept * self.expected_mm)

    def as_dry(self) -> "Amounts":
        return replace(self, mean_mm=np.zeros(len(self.mean_mm)))

    def corrected(self, misses: Misses) -> "Amounts":
        """By how the gauges have compared with such estimates, which fall short in showers."""
        mean = self.mean_mm * (1 + _correction(misses) * self.doubt)
        factor = (misses.squared_mm2 + _PRIOR_MM2) / (misses.expected_mm2 + _PRIOR_MM2)
        variance = self.variance_mm2 * np.clip(factor, *_VARIANCE_FACTOR_LIMITS)
        return replace(self, mean_mm=mean, variance_mm2=variance)


def with_misses(earlier: Misses, reported_mm: Floats, estimated: Amounts) -> Misses:
    """Add the gauges of one cycle, each estimated from the others."""
    shortfall = reported_mm - estimated.expected_mm
    return Misses(
        shortfall_mm=earlier.shortfall_mm + float(shortfall.sum()),
        dropped_mm=earlier.dropped_mm + float(np.sum(estimated.expected_mm - estimated.mean_mm)),
        doubtful_mm=earlier.doubtful_mm + float(estimated.mean_mm @ estimated.doubt),
        squared_mm2=earlier.squared_mm2 + float(shortfall @ shortfall),
        expected_mm2=earlier.expected_mm2 + float(estimated.variance_mm2.sum()),
    )


def _correction(misses: Misses) -> float:
    """What would have made the totals agree, less the part that chance explains."""
    restoring = misses.dropped_mm / misses.doubtful_mm if misses.doubtful_mm else 0.0
    signal = misses.doubtful_mm + _PRIOR_MM
    noise = misses.squared_mm2 / _CORRECTION_SPREAD**2
    estimate = misses.shortfall_mm * signal / (signal**2 + noise)
    return float(np.clip(min(restoring, _MOST_RESTORED) + estimate, *_CORRECTION_LIMITS))
