"""Cycling by carrying reports instead of fields.

The covariances move with the weather, so the OI of earlier reports alone is a forecast: the first
guess. The analysis is the OI of those and the new reports together. Nothing is interpolated twice
and nothing flows in over an edge, so the cycle cannot drift or gather noise.
"""

import numpy as np
import pandas as pd

from ..analysis.optimum import Problem, Solution, interpolate_optimally
from ..analysis.postanalysis import postanalyse
from ..analysis.tasks import TaskMap
from ..covariance.multiscale import multiscale_model
from ..fields import MASS, FirstGuess, State, U, V
from ..forecast.cold_start import last_mass_data, must_start_cold
from ..grid import Grid
from ..observations.data import CORRECT, SET_BY_OI_CHECK
from ..settings import Settings
from ..settings.scheme import StatisticsSettings
from ..times import HOUR
from . import stations
from .estimation import Estimate, update
from .parameters import Parameters
from .stuck import reject_stuck
from .superobservations import merge_dense
from .table import (
    CARRIED_COLUMNS,
    error_shares,
    level_background,
    normalised,
    sensor_keys,
    with_errors,
)

_COLD_STEPS, _FIRST_MOTION_STEPS = 5, 3
_CHECKED = {
    "usable": True,
    "flag": CORRECT,
    "where_set": SET_BY_OI_CHECK,
    "reason": "",
    "probe": False,
}
_VERDICT = ["flag", "usable", "reason", "where_set", "used", "final", "preliminary_flag"]


class AdaptiveMethod:
    def __init__(
        self,
        time: pd.Timestamp,
        previous: State | None,
        grid: Grid,
        settings: Settings,
        run: TaskMap,
    ) -> None:
        assert settings.statistics and settings.adaptation
        self._time, self._previous, self._grid = time, previous, grid
        self._settings, self._rules, self._run = settings, settings.adaptation, run
        self._parameters = Parameters(settings.statistics, self._rules.estimate_motion)
        self._learnt = previous.learnt if previous and self._rules.estimate else {}
        self._earlier = self._estimate = Estimate.restore(
            self._learnt, len(self._parameters.spread)
        )
        self._elapsed_hours = (time - previous.time) / HOUR if previous else 0.0
        tables = previous.tables if previous else {}
        self._stations = stations.no_stations()
        if self._rules.learn_stations:
            self._stations = tables.get("stations", self._stations)
        self._carried, self._last_values = tables.get("carried"), tables.get("last_values")
        if self._carried is not None:
            age = (time - self._carried.cycle) / HOUR
            fresh = age <= settings.error_growth.memory_hours
            self._carried = self._carried.assign(age=age, **_CHECKED)[fresh]

    @property
    def _statistics(self) -> StatisticsSettings:
        return self._parameters.statistics(self._estimate.vector * self._parameters.spread)

    def _table(self, data: pd.DataFrame) -> pd.DataFrame:
        outside = ~self._grid.contains(data.row, data.column) & ~data.reason.str.match("area|level")
        table = data.assign(key=sensor_keys(data), cycle=self._time, age=0.0, probe=outside)
        self._new_values = reject_stuck(table, self._last_values).assign(cycle=self._time)
        return stations.correct(table, self._stations)

    def _normalise(
        self, present: pd.DataFrame, carried: pd.DataFrame | None
    ) -> tuple[pd.DataFrame, FirstGuess]:
        columns = [*CARRIED_COLUMNS, "age", "usable", "flag", "where_set", "reason", "probe"]
        parts = [part[columns] for part in (present, carried) if part is not None and len(part)]
        table = pd.concat(parts or [present[columns]], ignore_index=True)
        fallback = np.zeros((3, len(self._grid.levels)))
        fallback[MASS] = self._grid.levels.standard_mass()
        if self._previous:
            fallback = self._previous.values.mean(axis=(2, 3))
        background = level_background(table, fallback, self._grid, self._settings)
        return normalised(table, background, self._grid, self._settings), background

    def _problem(self, table: pd.DataFrame, background: FirstGuess) -> Problem:
        model = multiscale_model(self._statistics, self._grid.levels, self._settings)
        return Problem(with_errors(table, self._statistics), background, model, model)

    def first_guess(self, data: pd.DataFrame) -> FirstGuess:
        cold = must_start_cold(self._time, self._previous, data, self._settings)
        cold |= data.usable.any() and (self._carried is None or not self._rules.carry_reports)
        present = self._table(data)
        if cold:
            self._carried = None
            table, background = self._normalise(present, None)
            table = table.assign(usable=False)
        else:
            table, background = self._normalise(
                present[present.probe].assign(usable=False), self._carried
            )
        problem = self._problem(table.assign(where_set=SET_BY_OI_CHECK), background)
        solution = interpolate_optimally(problem, self._grid, self._settings, self._run)
        values, errors = postanalyse(problem, solution, self._grid)
        if cold:
            return FirstGuess(values, errors, "cold start", from_observations=True)
        probes = solution.data[solution.data.probe].set_axis(present.index[present.probe])
        outside = pd.DataFrame(dict(zip(("value", "error"), _at_probes(probes), strict=True)))
        return FirstGuess(values, errors, "advection", outside=outside.dropna())

    def pose(self, data: pd.DataFrame, guess: FirstGuess) -> Problem:
        self._data = self._table(data)
        merged, self._row = merge_dense(self._data, self._grid, self._rules.superobservation_km)
        table, background = self._normalise(merged, self._carried)
        if not merged.usable.any():
            return self._problem(table.assign(usable=False), background)
        if self._rules.estimate:
            steps = 1
            if self._carried is None or not self._learnt:
                steps = _COLD_STEPS
            elif not self._learnt.get("has_seen_motion"):
                steps = _FIRST_MOTION_STEPS
            kept = np.exp(-self._elapsed_hours / self._rules.memory_hours)
            self._estimate = update(
                self._earlier,
                self._parameters,
                table,
                self._time,
                kept,
                steps,
                self._grid,
                self._settings,
                self._run,
            )
        return self._problem(table, background)

    def conclude(
        self, problem: Problem, solution: Solution, guess: FirstGuess
    ) -> tuple[pd.DataFrame, State]:
        table = solution.data
        own = table.iloc[self._row].set_axis(self._data.index)
        data = self._data.assign(**{name: own[name] for name in _VERDICT}, surprise=own.surprise)
        probed, probed_error = _at_probes(own)
        data = data.assign(
            value=data.value + data.bias,
            analysed=own.value - own.residual * own.unit,
            probed=probed,
            probed_variance=probed_error**2,
            error=self._total_error(data),
        )
        if merged := int((np.bincount(self._row)[self._row] > 1).sum()):
            solution.events["data merged into superobservations"] = merged

        values, errors = guess.values, guess.errors
        carried = table.iloc[:0] if self._carried is None else self._carried
        if data.used.any():
            values, errors = postanalyse(problem, solution, self._grid)
            carried = table[table.used].drop_duplicates("key")  # the present comes first
        else:
            data = data.assign(
                probed=data.first_guess.where(data.probe),
                probed_variance=data.first_guess_error.where(data.probe) ** 2,
            )
        tables = {"carried": _whole_winds(carried)[CARRIED_COLUMNS].reset_index(drop=True)}
        last = pd.concat([self._new_values, self._last_values]).drop_duplicates("key")
        recent = last.cycle >= self._time - self._settings.error_growth.memory_hours * HOUR
        tables["last_values"] = last[recent].reset_index(drop=True)
        if self._rules.learn_stations:
            kept = np.exp(-self._elapsed_hours / self._rules.station_memory_hours)
            tables["stations"] = stations.learn(self._stations, data, kept)
        learnt = self._estimate.as_plain() | {
            "statistics": self._statistics.model_dump(mode="json"),
            "has_seen_motion": self._carried is not None
            and bool(data.used.any() or self._learnt.get("has_seen_motion")),
        }
        informed = last_mass_data(self._time, self._previous, data)
        return data, State(self._time, values, errors, informed, learnt, tables)

    def _total_error(self, data: pd.DataFrame) -> pd.Series:
        """Of a report as it comes: noise, persistent error, and a bias like those of the others."""
        noise, persistent = error_shares(data, self._statistics)
        usual = pd.DataFrame({"bias": (data.bias / data.error) ** 2, "noise": data.noise_factor})
        usual = usual[data.used].reindex(data.index).groupby(data.variable.replace(V, U))
        usual = usual.transform("mean").fillna({"bias": 0, "noise": 1})
        # The bias is a part of the persistent error that has been found, so the two add linearly.
        persistent = persistent + np.sqrt(usual.bias).mask(data.error_is_stated, 0)
        factor = data.noise_factor.where(data.used, np.maximum(usual.noise, data.noise_factor))
        return data.error * np.sqrt(noise**2 * factor + persistent**2)


def _at_probes(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return table.base + table.probed * table.unit, np.sqrt(table.probed_variance) * table.unit


def _whole_winds(table: pd.DataFrame) -> pd.DataFrame:
    """Without any wind component that has lost its partner."""
    is_u, is_v = table.variable == U, table.variable == V
    alone = (is_u & ~is_v.shift(-1, fill_value=False)) | (is_v & ~is_u.shift(1, fill_value=False))
    return table[~alone]
