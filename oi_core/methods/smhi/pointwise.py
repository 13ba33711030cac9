"""The stages that the variables of the SMHI scheme share (TR-30 sections 4 and 5)."""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.covariance.points import Sites
from oi_core.grid import Grid
from oi_core.grid.interpolation import stagger
from oi_core.methods.smhi.checks import checked_in_space
from oi_core.methods.smhi.interpolation import Scheme, interpolate
from oi_core.methods.smhi.observed import Observed
from oi_core.settings.smhi import SmhiSettings
from oi_core.stages.first_guess_check import check_against_first_guess
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.fields import FirstGuess, Gridded
from oi_core.values.outcome import Forecast
from oi_core.values.problem import Departures

_POINTS_PER_TASK = 2000
_SMALLEST_VARIANCE = 1e-12
_METHOD_LETTERS = "ABCD"


@dataclass(frozen=True)
class PointwiseProblem:
    """It has a departure for each datum of the variable in hand."""

    forecast: Forecast
    departures: Departures
    scheme: Scheme


@dataclass(frozen=True)
class PointwiseSolution:
    """Normalised, on (component, level, y, x). Other variables keep their first guess."""

    departures: Departures  # with their verdicts
    increments: Floats
    variances: Floats
    events: Counter[str]


@dataclass(frozen=True)
class PointwiseMethod(ABC):
    """The middle stages of a `Method` that analyses one variable, gridpoint by gridpoint."""

    context: CycleContext

    @property
    def rules(self) -> SmhiSettings:
        assert self.context.settings.smhi
        return self.context.settings.smhi

    @property
    @abstractmethod
    def scheme(self) -> Scheme:
        """How this variable is analysed."""

    @abstractmethod
    def owns(self, data: Data) -> Booleans:
        """Which data are of this variable. The others pass through untouched."""

    def check(self, forecast: Forecast) -> Forecast:
        is_own = self.owns(forecast.data)
        limits = (self.scheme.own.tolerance, np.inf, np.inf)  # eq. 23 only ever suspects
        own = forecast.data[is_own]
        own = check_against_first_guess(own, forecast.first_guess, limits, self.context)
        return replace(forecast, data=forecast.data.with_rows(is_own, own))

    def pose(self, forecast: Forecast) -> PointwiseProblem:
        own = forecast.data[self.owns(forecast.data)]
        return PointwiseProblem(forecast, Departures.from_first_guess(own), self.scheme)

    def solve(self, posed: PointwiseProblem) -> PointwiseSolution:
        departures = posed.departures
        if departures.usable.any():
            departures = checked_in_space(departures, self.context.grid, posed.scheme)
        return _at_every_gridpoint(departures, posed.scheme, self.context)

    def analysed(
        self, posed: PointwiseProblem, solution: PointwiseSolution
    ) -> tuple[Data, Gridded]:
        """All data with the verdicts so far, and the fields in physical units."""
        data = posed.forecast.data
        is_own = self.owns(data)
        data = data.with_rows(is_own, data[is_own].with_verdicts_of(solution.departures))

        guess = posed.forecast.first_guess
        known = np.minimum(guess.errors, _largest_error_at_data(solution.departures, guess))
        values = guess.values + stagger(self.context.grid, solution.increments * known)
        beyond_reach = guess.errors**2 - known**2
        variances = solution.variances.clip(min=_SMALLEST_VARIANCE) * known**2 + beyond_reach
        return data, Gridded(values, np.sqrt(variances))


def _at_every_gridpoint(
    departures: Departures, scheme: Scheme, context: CycleContext
) -> PointwiseSolution:
    """Level by level, in tasks of some gridpoints each. The data get their last fate here."""
    grid = context.grid
    increments = np.zeros((grid.components, len(grid.levels), *grid.shape))
    variances = np.ones(increments.shape)
    events = Counter[str]()
    if not departures.usable.any():
        return PointwiseSolution(departures, increments, variances, events)

    observed = Observed.of(departures, grid)
    pieces = _gridpoints_in_pieces(grid)
    is_used = np.zeros(len(departures), dtype=bool)
    for level in range(len(grid.levels)):
        calls = [(observed, sites, level, scheme) for sites in pieces]
        results = context.run_tasks(interpolate, calls)
        increment = np.concatenate([result.increments for result in results], axis=1)
        variance = np.concatenate([result.variances for result in results], axis=1)
        increments[list(observed.components), level] = increment.reshape(-1, *grid.shape)
        variances[list(observed.components), level] = variance.reshape(-1, *grid.shape)
        for result in results:
            is_used[result.used_rows] = True
        methods = np.concatenate([result.methods for result in results])
        counts = np.bincount(methods, minlength=len(_METHOD_LETTERS))
        for letter, count in zip(_METHOD_LETTERS, counts, strict=True):
            events[f"gridpoints analysed by method {letter}"] += int(count)

    is_used |= is_used[departures.partner]
    fate = np.select([is_used, departures.usable], [Fate.USED, Fate.NOT_SELECTED], departures.fate)
    return PointwiseSolution(replace(departures, fate=fate), increments, variances, +events)


def _gridpoints_in_pieces(grid: Grid) -> list[Sites]:
    """Row after row."""
    y, x = np.meshgrid(grid.y, grid.x, indexing="ij")
    pieces = np.array_split(np.arange(y.size), int(np.ceil(y.size / _POINTS_PER_TASK)))
    return [Sites.on(grid, y.ravel()[piece], x.ravel()[piece]) for piece in pieces]


def _largest_error_at_data(departures: Departures, guess: FirstGuess) -> Floats:
    """On (component, level, 1, 1): the most first-guess error that the data can speak for.

    Increments are spread in units of that error. Where it is far larger than at any station, they
    would be magnified; the excess is better left uncorrected, and stated.
    """
    components, levels = guess.errors.shape[:2]
    largest = np.zeros((components, levels))
    for index in range(components):
        used = departures[departures.used & departures.observes(index)]
        np.maximum.at(largest[index], used.level, used.scale)
    return np.where(largest > 0, largest, np.inf)[..., None, None]
