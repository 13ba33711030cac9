"""The OI check of a stack of volumes (TR-46 5.4): each datum against the analysis of the others.

Everything is normalised by the first-guess error. Arrays lie on (volume, slot), and matrices on
(volume, slot, slot).
"""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.covariance.points import Points
from oi_core.settings.scheme import CheckSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.inversion import Factors, without
from oi_core.values.fate import PROBABLY_CORRECT, PROBABLY_WRONG

_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value, in standard deviations
_SMALLEST_VARIANCE = 1e-12
_SAME_PLACE_COSINE = 1 - 1e-12
_WIND_COMPONENTS = 2


def check_volumes(
    batch: Batch, unchecked: Booleans, rules: CheckSettings
) -> tuple[Integers, Floats]:
    """Flags for the unchecked slots, and their leave-one-out residuals in standard deviations."""
    start = np.flatnonzero(unchecked.any(axis=0))[0]
    check = _Check(_departures_from(start, batch), rules)
    flags = np.zeros(unchecked.shape, dtype=int)
    flags[:, start:] = check.flag_worst_first(unchecked[:, start:])
    surprise = np.zeros(unchecked.shape)
    surprise[:, start:] = check.surprise
    return flags, surprise


def leave_one_out(
    covariance: Floats, inverse: Floats, increment: Floats, trusted: Booleans
) -> tuple[Floats, Floats]:
    """Each datum less its analysis from the other trusted data, and the variance of that.

    These are the o - a_p and E(a_p)^2 + E(o)^2 of eq. 5.4.1. `inverse` is that of the trusted
    data's covariance, and gives both for all of them at once.
    """
    weights = np.matvec(inverse, increment)
    precision = np.diagonal(inverse, axis1=1, axis2=2)
    variance = 1 / np.where(trusted, precision, 1)
    residual = weights * variance

    # Data outside the inverse are predicted in the ordinary way.
    slots = np.flatnonzero(~trusted.all(axis=0))
    rows = covariance[:, slots]
    departure = increment[:, slots] - np.matvec(rows, weights)
    unexplained = covariance[:, slots, slots] - np.vecdot(rows @ inverse, rows)
    unexplained = np.maximum(unexplained, _SMALLEST_VARIANCE)
    residual[:, slots] = np.where(trusted[:, slots], residual[:, slots], departure)
    variance[:, slots] = np.where(trusted[:, slots], variance[:, slots], unexplained)
    return residual, variance


@dataclass(frozen=True)
class _Departures:
    """The data that a check works on."""

    points: Points
    increment: Floats
    covariance: Floats  # of the increments
    trusted: Booleans


def _departures_from(start: int, batch: Batch) -> _Departures:
    """The slots from `start` on, relative to the analysis of the slots before them.

    Those have been checked already. Eliminating them is cheaper than inverting with them.
    """
    covariance = batch.covariance(batch.model.anchor(batch.points))
    if start == 0:
        return _Departures(batch.points, batch.increment, covariance, batch.trusted)

    settled = Factors(covariance[:, :start, :start], batch.trusted[:, :start])
    white_covariances = settled.whiten(covariance[:, start:, :start])
    white_increments = settled.whiten(batch.increment[:, None, :start])[:, 0]
    return _Departures(
        points=batch.points[:, start:],
        increment=batch.increment[:, start:] - np.matvec(white_covariances, white_increments),
        covariance=covariance[:, start:, start:] - white_covariances @ white_covariances.mT,
        trusted=batch.trusted[:, start:],
    )


class _Check:
    """How each datum stands against the others, kept up to date as data are rejected."""

    def __init__(self, departures: _Departures, rules: CheckSettings) -> None:
        self._departures = departures
        self._rules = rules
        self._trusted = departures.trusted.copy()
        self._inverse = Factors(departures.covariance, departures.trusted).inverse()
        every_volume = np.arange(len(self._inverse))
        self._q, self.surprise = self._scores(every_volume, self._inverse, self._trusted)

    def flag_worst_first(self, unchecked: Booleans) -> Integers:
        """Decide on each volume's worst suspect, judge the others again without it, and repeat."""
        rules = self._rules
        correct_up_to, suspect_above, _ = rules.oi_limits
        flags = np.zeros(unchecked.shape, dtype=int)
        undecided = unchecked.copy()
        while True:
            flags = np.where(undecided, self._flag_for(self._q), flags)
            suspect = undecided & (self._q > suspect_above)
            volumes = np.flatnonzero(suspect.any(axis=1))
            if volumes.size == 0:
                break
            # A lone blunder has the greatest surprise, but a datum extrapolated from it may top
            # its q.
            badness = self.surprise if rules.rank_by_likelihood else self._q
            worst = np.where(suspect, badness, 0)[volumes].argmax(axis=1)
            flags[volumes, worst] = self._decide(volumes, worst)

            # The report judges only the other suspects again. By likelihood all data stay open,
            # since the one just rejected may have covered for another.
            if not rules.rank_by_likelihood:
                undecided = suspect
            undecided[volumes, worst] = False

        if rules.rank_by_likelihood:
            # A good datum between two blunders may have gone first.
            is_cleared = unchecked & (flags >= PROBABLY_WRONG) & (self._q <= correct_up_to)
            flags[is_cleared] = PROBABLY_CORRECT
        return flags

    def _decide(self, volumes: Integers, slot: Integers) -> Integers:
        """The flag of one suspect in each of some volumes. A rejected one no longer counts."""
        others = self._trusted[volumes]
        others[np.arange(len(volumes)), slot] = False
        inverse_without = without(self._inverse[volumes], slot)
        q_without, surprise_without = self._scores(volumes, inverse_without, others)

        q = self._q[volumes, slot]
        if self._rules.neighbours:
            points = self._departures.points[volumes]
            q = q / _unrest(points, slot, q_without, others, self._rules.neighbours)
        flags = np.maximum(self._flag_for(q), PROBABLY_CORRECT)

        is_rejected = flags >= PROBABLY_WRONG
        changed = volumes[is_rejected]
        self._trusted[changed] = others[is_rejected]
        self._inverse[changed] = inverse_without[is_rejected]
        self._q[changed] = q_without[is_rejected]
        self.surprise[changed] = surprise_without[is_rejected]
        return flags

    def _scores(
        self, volumes: Integers, inverse: Floats, trusted: Booleans
    ) -> tuple[Floats, Floats]:
        """In some volumes: q of eq. 5.4.1, and the surprise, which is q without E(m)."""
        covariance = self._departures.covariance
        if len(volumes) < len(covariance):  # else a copy is saved
            covariance = covariance[volumes]
        increment = self._departures.increment[volumes]
        residual, variance = leave_one_out(covariance, inverse, increment, trusted)
        q = np.abs(residual) / np.sqrt(variance + self._rules.method_variance)
        surprise = np.abs(residual) / np.sqrt(variance)
        return q, surprise

    def _flag_for(self, q: Floats) -> Integers:
        """The number of limits that q exceeds."""
        return np.searchsorted(self._rules.oi_limits, q)


def _unrest(points: Points, slot: Integers, q: Floats, trusted: Booleans, count: int) -> Floats:
    """Per volume: how much worse than expected a suspect's neighbours agree without it.

    In a storm's centre they are all hard to predict; around a blunder they are not. It is at least
    one, and is judged by the nearest `count` masses or by the nearest `count` winds.
    """
    suspect_position = points.position[np.arange(len(slot)), slot]
    cosine = np.matvec(points.position, suspect_position)
    is_neighbour = trusted & (cosine < _SAME_PLACE_COSINE)
    is_mass = points.is_mass
    of_mass = _median_of_nearest(q, cosine, is_neighbour & is_mass, count)
    of_wind = _median_of_nearest(q, cosine, is_neighbour & ~is_mass, _WIND_COMPONENTS * count)
    return np.maximum(np.maximum(of_mass, of_wind) / _MEDIAN_OF_NORMAL, 1)


def _median_of_nearest(q: Floats, cosine: Floats, among: Booleans, count: int) -> Floats:
    """Per volume, over the slots with the largest cosine. Neighbours that lack count as zero."""
    remoteness = np.where(among, -cosine, np.inf)
    nearest = np.argsort(remoteness, axis=1, kind="stable")[:, :count]
    return np.median(np.take_along_axis(np.where(among, q, 0), nearest, axis=1), axis=1)
