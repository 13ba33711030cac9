"""The gauges of one box, and the OI of their wetness."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.methods.rain.dry_gauges import inverse_of, stand_ins
from oi_core.methods.rain.places import Places
from oi_core.methods.rain.statistics import DRY_BELOW, RainStatistics
from oi_core.values.rain_memory import ROOT_MM
from oi_core.values.table import Stage, Table, column

_PAIRS_AT_ONCE = 600_000  # of a place and a gauge; this bounds the memory
_RIDGE = 1e-5  # makes up for covariances in single precision


@dataclass(frozen=True, kw_only=True, eq=False)
class Gauges(Places):
    """Readings of this cycle and of an earlier one. Those with an age come first."""

    gauge: Integers = column("", Stage.FORECAST)  # the same number for both readings of one
    wetness: Floats = column(ROOT_MM, Stage.FORECAST)
    extra_variance: Floats = column("mm", Stage.FORECAST, 0.0)
    # Of this cycle's alone: an earlier dry reading has become a stand-in.
    is_dry: Booleans = column("", Stage.FORECAST, False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Wetness(Table):
    """Its normal distribution at some places."""

    mean: Floats = column(ROOT_MM, Stage.INTERPOLATION)
    variance: Floats = column("mm", Stage.INTERPOLATION)


@dataclass(frozen=True)
class Interpolation:
    """Gauges whose dry readings have their stand-ins."""

    gauges: Gauges
    statistics: RainStatistics
    signal: Floats  # the covariance between the gauges, without their errors
    wetness: Floats
    extra_variance: Floats

    @classmethod
    def of(cls, gauges: Gauges, statistics: RainStatistics) -> "Interpolation":
        signal = statistics.covariance.between(gauges, gauges).astype(float)
        signal += _RIDGE * np.diag(np.diag(signal))
        wetness = gauges.wetness.copy()
        extra_variance = gauges.extra_variance.copy()
        is_dry = gauges.is_dry
        if is_dry.any():
            covariance = signal + np.diag(statistics.noise**2 + extra_variance)
            mean, left = _given_the_others(is_dry, statistics.mean(gauges), covariance, wetness)
            found = stand_ins(mean, left, DRY_BELOW)
            wetness[is_dry] = found.values
            extra_variance[is_dry] = found.variances
        return cls(gauges, statistics, signal, wetness, extra_variance)

    @property
    def covariance(self) -> Floats:
        """Of the data."""
        return self.signal + np.diag(self.statistics.noise**2 + self.extra_variance)

    @property
    def departures(self) -> Floats:
        return self.wetness - self.statistics.mean(self.gauges)

    def at(self, places: Places) -> tuple[Wetness, Wetness]:
        """The analysis, and the forecast: the analysis of the earlier readings alone."""
        factor = cholesky(self.covariance, lower=True)
        whiten = solve_triangular(factor, np.eye(len(factor)), lower=True)
        news = whiten @ self.departures
        whiten = whiten.astype(np.float32)
        # The factor is triangular, so its leading part is that of the earlier readings.
        earlier = np.count_nonzero(self.gauges.age)
        counts = (len(self.gauges), earlier)

        means = np.tile(self.statistics.mean(places), (2, 1))
        variances = np.tile(self.statistics.covariance.variance(places), (2, 1))
        step = _PAIRS_AT_ONCE // len(self.gauges) + 1
        for start in range(0, len(places), step):
            piece = slice(start, start + step)
            gains = self.statistics.covariance.between(places[piece], self.gauges) @ whiten.T
            for solution, count in enumerate(counts):
                used = gains[:, :count]
                means[solution, piece] += used @ news[:count]
                variances[solution, piece] -= np.einsum("pg,pg->p", used, used)
        variances = np.maximum(variances, self.statistics.noise**2 / 100)
        analysis = Wetness(mean=means[0], variance=variances[0])
        return analysis, Wetness(mean=means[1], variance=variances[1])

    def from_the_others(self) -> Wetness:
        """At each reading: as if its gauge had never reported. It includes the gauge's error."""
        inverse = inverse_of(self.covariance)
        weights = inverse @ self.departures
        own = np.arange(len(self.gauges))
        is_partner = self.gauges.gauge[:, None] == self.gauges.gauge
        np.fill_diagonal(is_partner, False)
        partner = np.where(is_partner.any(axis=1), is_partner.argmax(axis=1), own)

        # The inverse of each gauge's own block, which is at most 2 by 2.
        coupling = np.where(partner == own, 0.0, inverse[own, partner])
        share = coupling / inverse[partner, partner]
        variance = 1 / (inverse[own, own] - share * coupling)
        miss = variance * (weights - share * weights[partner])
        variance = np.maximum(variance - self.extra_variance, self.statistics.noise**2)
        return Wetness(mean=self.wetness - miss, variance=variance)


def _given_the_others(
    is_wanted: Booleans, mean: Floats, covariance: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """The mean and covariance of some values, when the others are known."""
    is_known = ~is_wanted
    own = covariance[np.ix_(is_wanted, is_wanted)]
    if not is_known.any():
        return mean, own
    across = covariance[np.ix_(is_known, is_wanted)]
    weights = cho_solve(cho_factor(covariance[np.ix_(is_known, is_known)]), across)
    return mean[is_wanted] + (values - mean)[is_known] @ weights, own - across.T @ weights
