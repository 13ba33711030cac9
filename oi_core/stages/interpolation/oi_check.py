"""The OI check of a stack of volumes (TR-46 5.4): each datum against the analysis of the others.

Everything is normalised by the first-guess error. Arrays lie on (volume, slot).
"""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.covariance.points import Points
from oi_core.settings.scheme import CheckSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.leave_one_out import LeaveOneOut, Misses
from oi_core.stages.interpolation.system import System
from oi_core.values.fate import PROBABLY_CORRECT, PROBABLY_WRONG

_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value, in standard deviations
_SAME_PLACE_COSINE = 1 - 1e-12
_WIND_COMPONENTS = 2


@dataclass(frozen=True)
class Flags:
    """For the slots that were checked."""

    flag: Integers
    surprise: Floats  # the leave-one-out residual, in standard deviations


def check_volumes(batch: Batch, unchecked: Booleans, rules: CheckSettings) -> Flags:
    """Judge the unchecked slots by the trusted ones."""
    return check_system(System.of(batch, batch.trusted | unchecked), unchecked, rules)


def check_system(system: System, unchecked: Booleans, rules: CheckSettings) -> Flags:
    """The same, of a system that includes both."""
    flags = np.zeros(unchecked.shape, dtype=int)
    surprise = np.zeros(unchecked.shape)
    if not unchecked.any():
        return Flags(flags, surprise)

    # The slots before the first unchecked one stay as they are, so their inverse is not needed.
    start = np.flatnonzero(unchecked.any(axis=0))[0]
    factors = system.factors
    leave_one_out = LeaveOneOut(
        inverse=factors.inverse(start),
        weights=factors.weights(system.white_increments())[:, 0, start:],
        included=factors.included[:, start:],
    )
    leave_one_out.distrust_all(~system.batch.trusted[:, start:])

    check = _Check(leave_one_out, system.batch.points[:, start:], rules)
    flags[:, start:] = check.flag_worst_first(unchecked[:, start:])
    surprise[:, start:] = check.surprise
    return Flags(flags, surprise)


class _Check:
    """How each datum stands against the others, kept up to date as data are rejected."""

    def __init__(self, leave_one_out: LeaveOneOut, points: Points, rules: CheckSettings) -> None:
        self._leave_one_out = leave_one_out
        self._points = points
        self._rules = rules
        self._q, self.surprise = self._scores(leave_one_out.misses())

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
        q = self._q[volumes, slot]
        if self._rules.neighbours:
            q_without, _ = self._scores(self._leave_one_out.misses_without(volumes, slot))
            others = self._leave_one_out.trusted[volumes]
            q = q / _unrest(self._points[volumes], slot, q_without, others, self._rules.neighbours)
        flags = np.maximum(self._flag_for(q), PROBABLY_CORRECT)

        is_rejected = flags >= PROBABLY_WRONG
        self._leave_one_out.distrust(volumes[is_rejected], slot[is_rejected])
        self._q, self.surprise = self._scores(self._leave_one_out.misses())
        return flags

    def _scores(self, misses: Misses) -> tuple[Floats, Floats]:
        """The q of eq. 5.4.1, and the surprise, which is q without E(m)."""
        q = np.abs(misses.residual) / np.sqrt(misses.variance + self._rules.method_variance)
        surprise = np.abs(misses.residual) / np.sqrt(misses.variance)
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
