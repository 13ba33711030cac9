"""The OI check of a stack of volumes (TR-46 5.4): each datum against the analysis of the others."""

import numpy as np

from oi_core.covariance.points import Points
from oi_core.settings.scheme import CheckSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.inversion import Factors, without
from oi_core.values.data import PROBABLY_CORRECT, PROBABLY_WRONG

_MEDIAN_OF_NORMAL = 0.6745


def leave_one_out(
    covariance: np.ndarray, inverse: np.ndarray, increment: np.ndarray, trusted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each datum less its analysis from the other trusted data, and the variance of that."""
    weights = np.matvec(inverse, increment)
    variance = 1 / np.where(trusted, np.diagonal(inverse, axis1=1, axis2=2), 1)
    residual = weights * variance
    # Data outside the inverse are predicted in the ordinary way.
    outside = np.flatnonzero(~trusted.all(axis=0))
    rows, keep = covariance[:, outside], trusted[:, outside]
    unexplained = covariance[:, outside, outside] - np.vecdot(rows @ inverse, rows)
    departure = increment[:, outside] - np.matvec(rows, weights)
    variance[:, outside] = np.where(keep, variance[:, outside], np.maximum(unexplained, 1e-12))
    residual[:, outside] = np.where(keep, residual[:, outside], departure)
    return residual, variance


def check_volumes(
    batch: Batch, unchecked: np.ndarray, rules: CheckSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Flags for the unchecked slots, and their leave-one-out residuals in standard deviations."""
    covariance, increment = batch.covariance(batch.model.anchor(batch.points)), batch.increment
    # The slots before the first unchecked one need eliminating, which is cheaper than inverting.
    first = np.flatnonzero(unchecked.any(axis=0))[0]
    own, rest = np.s_[:, first:], np.s_[:, :first]
    if first:
        settled = Factors(covariance[:, :first, :first], batch.trusted[rest])
        links = settled.whiten(covariance[:, first:, :first])
        covariance = covariance[:, first:, first:] - links @ links.mT
        known = settled.whiten(increment[rest][:, None])[:, 0]
        increment = increment[own] - np.matvec(links, known)
    flags, surprise = np.zeros(unchecked.shape, dtype=int), np.zeros(unchecked.shape)
    flags[own], surprise[own] = _flag_worst_first(
        covariance, increment, batch.points[own], batch.trusted[own].copy(), unchecked[own], rules
    )
    return flags, surprise


def _flag_worst_first(
    covariance: np.ndarray,
    increment: np.ndarray,
    points: Points,
    trusted: np.ndarray,
    unchecked: np.ndarray,
    rules: CheckSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """After each rejection the other suspects are judged again, without it."""

    def judge(volumes: np.ndarray, inverses: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """q of eq. 5.4.1, and the same without the error of the method."""
        matrices = covariance if len(volumes) == len(covariance) else covariance[volumes]
        residual, variance = leave_one_out(matrices, inverses, increment[volumes], usable)
        return np.abs(residual) / np.sqrt([variance + rules.method_variance, variance])

    inverse, flags = Factors(covariance, trusted).inverse(), np.zeros(unchecked.shape, dtype=int)
    score, surprise = judge(np.arange(len(inverse)), inverse, trusted)
    suspect = unchecked.copy()
    undecided = unchecked.copy()
    while True:
        if rules.rank_by_likelihood:  # the datum just rejected may have covered for another
            suspect = undecided.copy()
        flags = np.where(suspect, np.searchsorted(rules.oi_limits, score), flags)
        suspect = suspect & (score > rules.oi_limits[1])
        if not (busy := np.flatnonzero(suspect.any(axis=1))).size:
            break
        # A lone blunder has the greatest surprise, but a datum extrapolated from it may top its q.
        rank = surprise if rules.rank_by_likelihood else score
        worst = np.where(suspect, rank, 0)[busy].argmax(axis=1)
        suspect[busy, worst] = undecided[busy, worst] = False
        remaining = trusted[busy] & (np.arange(score.shape[1]) != worst[:, None])
        reduced = without(inverse[busy], worst)
        others = judge(busy, reduced, remaining)
        if rules.neighbours:
            unrest = _unrest(points[busy], worst, others[0], remaining, rules.neighbours)
            milder = np.searchsorted(rules.oi_limits, score[busy, worst] / unrest)
            flags[busy, worst] = milder.clip(1)
        out = flags[busy, worst] >= PROBABLY_WRONG
        busy = busy[out]
        inverse[busy], trusted[busy] = reduced[out], remaining[out]
        score[busy], surprise[busy] = others[:, out]
    if rules.rank_by_likelihood:  # a good datum between two blunders may have gone first
        is_cleared = unchecked & (flags >= PROBABLY_WRONG) & (score <= rules.oi_limits[0])
        flags[is_cleared] = PROBABLY_CORRECT
    return flags, surprise


def _unrest(
    points: Points, slot: np.ndarray, score: np.ndarray, trusted: np.ndarray, count: int
) -> np.ndarray:
    """How much worse than expected a suspect's neighbours agree with each other without it.

    In a storm's centre they are all hard to predict; around a blunder they are not.
    """
    closeness = np.matvec(points.position, points.position[np.arange(len(slot)), slot])
    unrest = np.ones(len(slot))
    for kind, size in ((points.is_mass, count), (~points.is_mass, 2 * count)):
        ranked = np.where(kind & trusted & (closeness < 1 - 1e-12), closeness, -np.inf)
        nearest = np.argsort(-ranked, axis=1, kind="stable")[:, :size]
        found = np.take_along_axis(np.where(ranked > -np.inf, score, 0), nearest, axis=1)
        unrest = np.maximum(unrest, np.median(found, axis=1) / _MEDIAN_OF_NORMAL)
    return unrest
