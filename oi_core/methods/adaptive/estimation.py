"""Error statistics by maximum likelihood (Gustafsson 5.1), a scoring step per cycle."""

from itertools import chain

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.grid import Grid, sphere
from oi_core.methods.adaptive.forecast import AdaptiveForecast
from oi_core.methods.adaptive.parameters import Parameters
from oi_core.methods.adaptive.readings import with_error_shares
from oi_core.methods.scoring import Score, after_step
from oi_core.settings.scheme import CheckSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.batching import batch_of, points_of
from oi_core.stages.interpolation.inversion import Factors
from oi_core.stages.interpolation.oi_check import check_system
from oi_core.stages.interpolation.system import System
from oi_core.values.context import CycleContext
from oi_core.values.fate import PROBABLY_WRONG
from oi_core.values.problem import Departures
from oi_core.values.state import Estimate

_COLD_STEPS = 5
_FIRST_MOTION_STEPS = 3  # in the first cycle that sees two times together
_BLOCK_DATA = 420
_MOST_BLOCKS = 3
_DIFFERENCE_STEP = 0.02  # in prior standard deviations
_LEAST_NEWS = 0.3  # of a block's data


def estimate_statistics(
    departures: Departures, forecast: AdaptiveForecast, context: CycleContext
) -> Estimate:
    """Move the earlier estimate towards the likelihood's maximum. The errors are as tabulated."""
    trusted = departures[departures.usable & (departures.flag < PROBABLY_WRONG)]
    blocks = _blocks(trusted, context)
    kept = np.exp(-forecast.elapsed_hours / context.settings.adaptation.memory_hours)
    remembered = forecast.estimate.faded(kept)

    estimate = remembered
    for _ in range(_steps(forecast)):
        shared = (forecast.parameters, estimate.vector, context.grid, context.settings.checks)
        scores: list[Score] = context.run_tasks(_score, [(block, *shared) for block in blocks])
        estimate = after_step(remembered, estimate.vector, Score.summed(scores))
    return estimate


def _steps(forecast: AdaptiveForecast) -> int:
    if forecast.carried is None or forecast.learnt is None:
        return _COLD_STEPS
    return 1 if forecast.learnt.has_seen_motion else _FIRST_MOTION_STEPS


def _blocks(departures: Departures, context: CycleContext) -> list[Departures]:
    """All data if they are few; else a wide sample, and compact regions that change each cycle."""
    if len(departures) <= _BLOCK_DATA:
        return [departures]
    positions = points_of(departures, context.grid).position
    places, station = sphere.distinct_places(positions)
    inside = np.unique(station[departures.is_inside(context.grid)])

    random = np.random.default_rng(int(context.time.timestamp()) % 2**32)
    orders = [random.permutation(len(places))]
    for _ in range(min(len(departures) // _BLOCK_DATA, _MOST_BLOCKS - 1)):
        centre = places[random.choice(inside if len(inside) else len(places))]
        orders.append(np.argsort(-places @ centre, kind="stable"))  # the nearest first

    data_per_station = np.bincount(station)
    blocks = []
    for order in orders:
        fitting = (np.cumsum(data_per_station[order]) <= _BLOCK_DATA).sum()
        blocks.append(departures[np.isin(station, order[: max(fitting, 1)])])
    return blocks


def _score(
    block: Departures, parameters: Parameters, vector: Floats, grid: Grid, rules: CheckSettings
) -> Score:
    """Of one block, with the parameters at `vector`."""
    statistics = parameters.at(vector)
    block = with_error_shares(block, statistics.error_shares)
    every_row = np.arange(len(block))[None]
    batch = batch_of(block, points_of(block, grid), every_row, statistics.covariance)
    points = batch.points[0]

    anchor = statistics.covariance.anchor(points)
    signal = anchor.towards(points)
    errors = _error_terms(batch, with_wind=grid.components > 1)
    covariance = (signal + sum(errors))[None]
    factors = Factors.of(covariance, batch.trusted)
    flags = check_system(System(batch, anchor, batch.error_pairs(), factors), batch.trusted, rules)
    is_blunder = flags.flag >= PROBABLY_WRONG
    if is_blunder.any():
        factors = Factors.of(covariance, ~is_blunder)
    inverse = factors.inverse()[0]
    weights = inverse @ batch.increment[0]

    # With dC the change of the covariance by a parameter: dC weights, and trace(inverse dC).
    moved = np.zeros((len(vector), len(weights)))
    traces = np.zeros(len(vector))
    for number, term in enumerate(chain(anchor.by_term(), errors)):
        factor = 2 * parameters.spread[number]  # a term goes with its amplitude squared
        moved[number] = factor * (term @ weights)
        traces[number] = factor * np.vdot(inverse, term)
    amplitudes = statistics.covariance.term_count + len(errors)
    for number in range(amplitudes, len(vector)):
        shifted = vector + _DIFFERENCE_STEP * np.eye(len(vector))[number]
        shifted_signal = parameters.at(shifted).covariance.between(points, points)
        change = shifted_signal - signal
        moved[number] = change @ weights / _DIFFERENCE_STEP
        traces[number] = np.vdot(inverse, change) / _DIFFERENCE_STEP

    # A report takes part twice: now, and when it is carried.
    news = max((points.age == 0).mean(), _LEAST_NEWS)
    return Score(
        gradient=news / 2 * (moved @ weights - traces),
        information=news / 2 * moved @ inverse @ moved.T,
    )


def _error_terms(batch: Batch, with_wind: bool) -> list[Floats]:
    """Noise of mass and of wind, then their persistent errors: the order of the parameters."""
    sensor = batch.sensor[0]
    noise = np.diag(batch.error_ratio[0] ** 2)
    persistent = np.outer(batch.persistent_ratio[0], batch.persistent_ratio[0])
    persistent *= sensor[:, None] == sensor
    if not with_wind:
        return [noise, persistent]
    is_mass = batch.points.is_mass[0]
    return [noise * is_mass, noise * ~is_mass, persistent * is_mass, persistent * ~is_mass]
