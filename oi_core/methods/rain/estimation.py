"""The statistics of the wetness by maximum likelihood (Gustafsson 5.1), as the other variables'."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.methods.rain.boxes import Boxes
from oi_core.methods.rain.covariance import RainCovariance
from oi_core.methods.rain.dry_gauges import inverse_of
from oi_core.methods.rain.gauges import Gauges, Interpolation
from oi_core.methods.rain.places import Source
from oi_core.methods.rain.statistics import INDICES, SPREAD, RainStatistics, predictors
from oi_core.methods.scoring import Score, after_step
from oi_core.values.state import Estimate

_STEPS = 2  # rain changes its kind within hours
_STEPS_WITHOUT_EVIDENCE = 4
_LITTLE_EVIDENCE = 5.0  # the trace of the curvature, where the prior has 1 for each parameter
_MOST_BOXES = 4
_DIFFERENCE_STEP = 0.005  # in the prior's standard deviations


def estimate_statistics(remembered: Estimate, boxes: Boxes) -> Estimate:
    """Move towards the likelihood's maximum. Where nothing is wet there is nothing to learn."""
    chosen = _telling_boxes(boxes)
    if not chosen:
        return without_news(remembered)

    estimate = remembered
    for _ in range(_STEPS_WITHOUT_EVIDENCE if has_little_evidence(remembered) else _STEPS):
        # Boxes overlap, and a reading takes part again when it is carried.
        calls = [
            (boxes.gauges[boxes.rows[box]], estimate.vector, boxes.is_news(box).mean())
            for box in chosen
        ]
        scores = boxes.context.run_tasks(_score, calls)
        estimate = after_step(remembered, estimate.vector, Score.summed(scores))
    return estimate


def has_little_evidence(estimate: Estimate) -> bool:
    """True at a cold start, and after a dry spell."""
    return bool(np.trace(estimate.curvature) < _LITTLE_EVIDENCE)


def without_news(remembered: Estimate) -> Estimate:
    """As its evidence fades, the estimate returns to where it started."""
    size = len(remembered.vector)
    return after_step(remembered, remembered.vector, Score(np.zeros(size), np.zeros((size, size))))


def _telling_boxes(boxes: Boxes) -> list[int]:
    """A sample that changes each cycle, and favours the boxes with much rain."""
    gauges = boxes.gauges
    is_wet = (gauges.age == 0) & (~gauges.is_dry | (gauges.guess_mm > 0))
    wet_gauges = np.bincount(boxes.home[is_wet], minlength=len(boxes.rows))
    if not is_wet.any():
        return []
    if len(wet_gauges) <= _MOST_BOXES:
        return list(range(len(wet_gauges)))
    random = np.random.default_rng(int(boxes.context.time.timestamp()) % 2**32)
    odds = wet_gauges + wet_gauges.mean() / 10
    return sorted(random.choice(len(odds), _MOST_BOXES, replace=False, p=odds / odds.sum()))


def _score(gauges: Gauges, vector: Floats, news: float) -> Score:
    """Of one box, of whose readings the share `news` counts."""
    statistics = RainStatistics.at(vector)
    interpolation = Interpolation.of(gauges, statistics)
    inverse = inverse_of(interpolation.covariance)
    weights = inverse @ interpolation.departures

    # With dC the change of the covariance by a parameter: dC weights, and trace(inverse dC).
    moved = np.zeros((len(vector), len(gauges)))
    traces = np.zeros(len(vector))
    for number, change in _covariance_changes(interpolation, vector).items():
        moved[number] = change @ weights
        traces[number] = np.vdot(inverse, change)
    gradient = (moved @ weights - traces) / 2
    information = moved @ inverse @ moved.T / 2

    of_mean = INDICES["coefficients"]
    mean_changes = predictors(gauges) * SPREAD[of_mean]
    gradient[of_mean] = weights @ mean_changes
    information[np.ix_(of_mean, of_mean)] = mean_changes.T @ inverse @ mean_changes
    return Score(news * gradient, news * information)


def _covariance_changes(interpolation: Interpolation, vector: Floats) -> dict[int, Floats]:
    """By each parameter that these gauges feel."""
    gauges = interpolation.gauges
    statistics = interpolation.statistics
    # A term goes with its amplitude squared.
    by_log_factor = {
        INDICES["log_noise"][0]: statistics.noise**2 * np.eye(len(gauges)),
        INDICES["log_intensity"][0]: interpolation.signal,
    }
    terms = statistics.covariance.by_term(gauges)
    by_log_factor |= dict(zip(INDICES["log_amplitudes"], terms, strict=True))
    changes = {number: 2 * SPREAD[number] * part for number, part in by_log_factor.items()}

    of_motion = list(INDICES["stretch"])
    if gauges.age.any():
        of_motion += [*INDICES["motion_kmh"], *INDICES["log_lifetime"]]
    moving = statistics.covariance.moving_part().between(gauges, gauges)
    for number in of_motion:
        shifted = _shifted(vector, number).moving_part().between(gauges, gauges)
        changes[number] = (shifted - moving) / _DIFFERENCE_STEP

    sources = (Source.RADAR, Source.MODEL)
    for source, number in zip(sources, INDICES["log_unexplained"], strict=True):
        if source in gauges.source:
            shifted = _shifted(vector, number).between(gauges, gauges)
            changes[number] = (shifted - interpolation.signal) / _DIFFERENCE_STEP
    return changes


def _shifted(vector: Floats, number: int) -> RainCovariance:
    """With one parameter a little larger."""
    return RainStatistics.at(vector + _DIFFERENCE_STEP * np.eye(len(vector))[number]).covariance
