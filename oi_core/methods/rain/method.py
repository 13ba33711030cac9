"""The stages of the analysis of precipitation."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Texts
from oi_core.base.times import HOUR
from oi_core.methods.adaptive.sensors import sensor_keys
from oi_core.methods.rain import checks
from oi_core.methods.rain.boxes import Boxes
from oi_core.methods.rain.conclusion import conclude
from oi_core.methods.rain.estimation import estimate_statistics, has_little_evidence, without_news
from oi_core.methods.rain.gauges import Gauges, Wetness
from oi_core.methods.rain.places import Places, gridpoints, places_at, remoteness, with_guess
from oi_core.methods.rain.statistics import DRY_BELOW, SPREAD, RainStatistics
from oi_core.methods.rain.steps import RainForecast, RainProblem, RainSolution
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import Origin
from oi_core.values.outcome import Outcome
from oi_core.values.rain_memory import GaugeReadings
from oi_core.values.state import Memory, RainMemory

_STATISTICS_HOURS = 5.0  # over which the evidence for the statistics fades
_MISSES_HOURS = 3.0


@dataclass(frozen=True)
class RainMethod:
    """A `Method` for precipitation."""

    earlier: Memory | None
    context: CycleContext

    def forecast(self, data: Data) -> RainForecast | None:
        context = self.context
        memory = self._faded_memory()
        oldest = context.time - context.settings.precipitation.earlier_hours * HOUR
        carried = memory.carried[memory.carried.cycle >= oldest]
        data = _with_implied_zeros(data, carried, context)
        has_radar = any(guess.origin == Origin.RADAR for guess in context.external.rain)
        if not (data.usable.any() or len(carried) or has_radar):
            return None
        places = with_guess(places_at(data.lat, data.lon, data.elev_m, context), context)
        keys = _gauge_keys(data)
        return RainForecast(
            data, keys, places, carried, memory.estimate, memory.misses, memory.history
        )

    def check(self, forecast: RainForecast) -> RainForecast:
        """By the statistics of the cycle before, which this cycle's faults have not spoilt."""
        context = self.context
        rows = np.flatnonzero(forecast.data.usable)
        if not (context.settings.precipitation.check and checks.can_be_judged(len(rows))):
            return forecast
        boxes = Boxes.of(self._gauges(forecast), context)
        estimate = forecast.estimate
        if has_little_evidence(estimate):  # then spoilt statistics are better than none
            estimate = estimate_statistics(estimate, boxes)
        at_gauges = boxes.at_gauges(RainStatistics.at(estimate.vector))
        others = at_gauges.from_the_others[len(forecast.carried) :]
        is_taken = np.isfinite(others.mean)
        rows = rows[is_taken]
        evidence = checks.Evidence(
            data=forecast.data[rows],
            keys=forecast.keys[rows],
            from_the_others=others[is_taken],
            history=forecast.history,
            time=context.time,
            interval=pd.Timedelta(minutes=context.settings.cycle.interval_minutes),
        )
        data = forecast.data.with_rows(rows, checks.judged(evidence))
        # The zero before was as wrong.
        blocked = forecast.keys[data.fate == Fate.GAUGE_BLOCKED]
        carried = forecast.carried[~pd.Index(forecast.carried.key).isin(blocked)]
        return replace(forecast, data=data, carried=carried, history=checks.history_after(evidence))

    def pose(self, forecast: RainForecast) -> RainProblem:
        gauges = self._gauges(forecast)
        if not len(gauges):
            return RainProblem(forecast, None, without_news(forecast.estimate))
        boxes = Boxes.of(gauges, self.context)
        return RainProblem(forecast, boxes, estimate_statistics(forecast.estimate, boxes))

    def solve(self, posed: RainProblem) -> RainSolution:
        statistics = RainStatistics.at(posed.estimate.vector)
        places = Places.joined([posed.forecast.places, gridpoints(self.context)])
        is_guessed_wet = bool(places.guess_mm.any())
        if posed.boxes is None:
            variance = statistics.covariance.variance(places)
            prior = Wetness(mean=statistics.mean(places), variance=variance)
            return RainSolution(prior, prior, np.zeros(len(places)), is_guessed_wet, None)
        analysis, first_guess = posed.boxes.at(places, statistics)
        at_gauges = posed.boxes.at_gauges(statistics)
        remote = remoteness(places, posed.boxes.gauges)
        return RainSolution(analysis, first_guess, remote, is_guessed_wet, at_gauges)

    def conclude(self, posed: RainProblem, solution: RainSolution) -> Outcome:
        return conclude(posed, solution, self.context)

    def _faded_memory(self) -> RainMemory:
        if self.earlier is None or self.earlier.rain is None:
            return RainMemory.empty(self.context.time, len(SPREAD))
        memory = self.earlier.rain
        hours = (self.context.time - memory.time) / HOUR
        return replace(
            memory,
            estimate=memory.estimate.faded(np.exp(-hours / _STATISTICS_HOURS)),
            misses=memory.misses.faded(np.exp(-hours / _MISSES_HOURS)),
        )

    def _gauges(self, forecast: RainForecast) -> Gauges:
        """The carried readings, and then the usable data."""
        carried = forecast.carried
        is_usable = forecast.data.usable
        earlier_places = replace(
            places_at(carried.lat, carried.lon, carried.elev_m, self.context),
            age=(self.context.time.to_datetime64() - carried.cycle) / np.timedelta64(1, "h"),
            guess_mm=carried.guess_mm,
            source=carried.source,
        )
        wetness = np.sqrt(forecast.data.value[is_usable])
        gauge, _ = pd.factorize(np.concatenate([carried.key, forecast.keys[is_usable]]))
        earlier = Gauges.like(
            earlier_places,
            gauge=gauge[: len(carried)],
            wetness=carried.wetness,
            extra_variance=carried.extra_variance,
        )
        present = Gauges.like(
            forecast.places[is_usable],
            gauge=gauge[len(carried) :],
            wetness=wetness,
            is_dry=wetness < DRY_BELOW,
        )
        return Gauges.joined([earlier, present])


def _with_implied_zeros(data: Data, carried: GaugeReadings, context: CycleContext) -> Data:
    """Take a dry longer period for a dry interval, but only from a gauge that is in use.

    An hourly SYNOP reports six dry hours at the main times, and one wet hour. Without those zeros
    only wet gauges would be left. But a gauge that reports nothing shorter would give only zeros.
    """
    keys = pd.Series(sensor_keys(data), dtype="str")
    seconds_off = np.abs(data.time - context.time.to_datetime64()) / np.timedelta64(1, "s")
    is_implied = (data.fate == Fate.PERIOD_TOO_LONG) & (data.value == 0)
    is_implied &= seconds_off <= context.settings.cycle.period_tolerance_seconds
    is_implied &= keys.isin(carried.key)
    is_implied &= ~keys.isin(keys[data.fate != Fate.PERIOD_TOO_LONG])
    is_implied &= ~keys.where(is_implied).duplicated()
    return replace(data, fate=np.where(is_implied, Fate.PENDING, data.fate))


def _gauge_keys(data: Data) -> Texts:
    """A name for each datum's gauge. Nameless ones close together are told apart by a number."""
    keys = pd.Series(sensor_keys(data), dtype="str")
    namesakes = keys.groupby([keys, data.usable]).cumcount()
    return keys.mask(namesakes > 0, keys + " " + namesakes.astype("str")).to_numpy(object)
