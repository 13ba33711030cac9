"""Cycling by carrying reports instead of fields.

The covariances move with the weather, so the OI of earlier reports alone is a forecast. The
analysis is the OI of those and the new reports together, and one factorisation gives both. Nothing
is interpolated twice and nothing flows in over an edge, so the cycle cannot drift or gather noise.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.components import U, V
from oi_core.base.times import HOUR
from oi_core.covariance.disturbances import Disturbance
from oi_core.methods.adaptive import disturbance_memory, stations
from oi_core.methods.adaptive.estimation import Estimate, update
from oi_core.methods.adaptive.parameters import MassAndWind, Parameters
from oi_core.methods.adaptive.stuck import reject_stuck
from oi_core.methods.adaptive.superobservations import merge_dense
from oi_core.methods.adaptive.table import (
    CARRIED_COLUMNS,
    level_background,
    normalised,
    sensor_keys,
    total_error,
    with_errors,
)
from oi_core.stages.forecast.cold_start import last_mass_data, must_start_cold
from oi_core.stages.interpolation.optimum import Problem, Solution
from oi_core.stages.postanalysis.averaging import postanalyse
from oi_core.stages.sampling import sample_fields
from oi_core.values.context import Occasion
from oi_core.values.data import CORRECT, SET_BY_OI_CHECK, exclude
from oi_core.values.fields import FirstGuess, Guide, State

_COLD_STEPS, _FIRST_MOTION_STEPS = 5, 3
_CHECKED = {"usable": True, "flag": CORRECT, "where_set": SET_BY_OI_CHECK, "reason": ""}
_VERDICT = ["flag", "usable", "reason", "where_set", "used", "final", "preliminary_flag"]


class AdaptiveMethod:
    def __init__(self, occasion: Occasion, parameters: Parameters | None = None) -> None:
        """By default it analyses mass and wind."""
        time, previous, settings = occasion.time, occasion.previous, occasion.settings
        self._time, self._previous, self._grid = time, previous, occasion.grid
        self._settings, self._rules, self._run = settings, settings.adaptation, occasion.run
        if parameters is None:
            assert settings.statistics
            parameters = MassAndWind(settings.statistics, occasion.grid.levels, settings)
        self._configured = parameters
        self._elapsed_hours = (time - previous.time) / HOUR if previous else 0.0
        self._tables = previous.tables if previous else {}
        self._stations = stations.no_stations()
        if self._rules.learn_stations:
            self._stations = self._tables.get("stations", self._stations)

    @property
    def _vector(self) -> np.ndarray:
        return self._estimate.vector * self._parameters.spread

    def _recent(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table.cycle >= self._time - self._settings.error_growth.memory_hours * HOUR]

    def _start_estimate(self, about_model: bool) -> None:
        """What was learnt of the weather says nothing of a model's errors, nor the reverse."""
        self._about_model = about_model
        self._parameters = self._configured.about_a_model() if about_model else self._configured
        learnt = self._previous.learnt if self._previous and self._rules.estimate else {}
        self._learnt = learnt if learnt.get("about_model") == about_model else {}
        size = len(self._parameters.spread)
        if len(self._learnt.get("vector", ())) != size:  # it was learnt for other scales
            self._learnt = {}
        self._earlier = Estimate.restore(self._learnt, size)
        self._estimate = self._earlier

    def first_guess(self, data: pd.DataFrame, guide: Guide | None) -> FirstGuess:
        """Only the background. The forecast that is published comes out of the analysis."""
        self._start_estimate(guide is not None)
        carried = self._tables.get("carried")
        cold = not guide and must_start_cold(self._time, self._previous, data, self._settings)
        cold |= data.usable.any() and (carried is None or not self._rules.carry_reports)
        self._carried = None
        if carried is not None and not cold:
            age = (self._time - carried.cycle) / HOUR
            self._carried = self._recent(
                carried.assign(age=age, probe=False, stations=1, **_CHECKED)
            )
        fallback = self._parameters.usual
        if self._previous and self._previous.values.size:
            fallback = self._previous.values.mean(axis=(2, 3))
        known = pd.concat([self._carried, data[["variable", "level", "value", "usable"]]])
        background = level_background(known, fallback, self._parameters, self._grid)
        self._model_base = np.full(len(data), np.nan)
        if self._carried is not None:
            usable = self._carried.model_base.notna()
            self._carried = (
                self._carried[usable] if guide else self._carried.assign(model_base=np.nan)
            )
        if not guide:
            return replace(background, origin="cold start" if cold else "advection")
        self._model_base = guide.at_data
        return replace(background, values=guide.values, origin=guide.origin)

    def pose(self, data: pd.DataFrame, guess: FirstGuess) -> Problem:
        grid, settings = self._grid, self._settings
        data = data.assign(model_base=self._model_base)
        exclude(data, data.model_base.isna() & self._about_model, "area: outside the model")
        outside = ~grid.contains(data.row, data.column) & ~data.reason.str.match("area|level")
        data = data.assign(key=sensor_keys(data), cycle=self._time, age=0.0, probe=outside)
        self._last_values = reject_stuck(
            data, self._tables.get("last_values"), self._rules.stuck_repeats
        )
        self._data = stations.correct(data, self._stations)
        merged, self._row = merge_dense(self._data, grid, self._rules.superobservation_km)
        table = merged[[*CARRIED_COLUMNS, "age", "probe", "stations", *_CHECKED]]
        if self._carried is not None and len(self._carried):
            self._row = self._row + len(self._carried)
            table = pd.concat([self._carried, table] if len(table) else [self._carried])
        table = normalised(table.reset_index(drop=True), guess, grid, settings)
        disturbances = self._earlier_disturbances(table)
        if self._rules.estimate and merged.usable.any():
            steps = 1 if self._learnt.get("has_seen_motion") else _FIRST_MOTION_STEPS
            steps = _COLD_STEPS if self._carried is None or not self._learnt else steps
            kept = np.exp(-self._elapsed_hours / self._rules.memory_hours)
            calm = disturbance_memory.undisturbed(table, disturbances, grid)
            evidence = (
                self._earlier,
                self._parameters,
                calm,
                self._time,
                kept,
            )
            self._estimate = update(*evidence, steps, grid, settings, self._run)
        model = self._parameters.model(self._vector)
        self._shares = self._parameters.error_shares(self._vector)
        return Problem(
            with_errors(table, self._shares),
            guess,
            model,
            model,
            cases=2,
            disturbances=disturbances,
        )

    def _earlier_disturbances(self, table: pd.DataFrame) -> tuple[Disturbance, ...] | None:
        """None where they are not looked for. Radiosondes are too far apart to show any."""
        if not self._rules.disturbances or self._grid.levels.isobaric:
            return None
        if self._carried is None or "disturbances" not in self._tables:
            return ()
        recent = self._recent(self._tables["disturbances"])
        return disturbance_memory.recalled(recent, self._time, table, self._grid)

    def conclude(
        self, problem: Problem, solution: Solution, guess: FirstGuess
    ) -> tuple[pd.DataFrame, FirstGuess, State]:
        table, grid = solution.data, self._grid
        own = table.iloc[self._row].set_axis(self._data.index)
        data = self._data.assign(**{name: own[name] for name in _VERDICT}, surprise=own.surprise)
        if merged := int((np.bincount(self._row)[self._row] > 1).sum()):
            solution.events["data merged into superobservations"] = merged

        values, errors = postanalyse(problem, solution, grid)
        forecast = FirstGuess(values, errors, guess.origin)
        if data.used.any():
            forecast = FirstGuess(*postanalyse(problem, solution, grid, case=1), guess.origin)
        expected, spread = sample_fields(grid, forecast, data, self._settings)
        data = data.assign(
            value=data.value + data.bias,
            analysed=own.value - own.residual * own.unit,
            probed=own.base + own.probed * own.unit,
            probed_variance=own.probed_variance * own.unit**2,
            first_guess=(own.base + own.forecast * own.unit).fillna(pd.Series(expected)),
            first_guess_error=(np.sqrt(own.forecast_variance) * own.unit).fillna(pd.Series(spread)),
            error=total_error(data, self._shares),
        )
        learnt = self._estimate.as_plain() | {
            "statistics": self._parameters.as_plain(self._vector),
            "about_model": self._about_model,
            "has_seen_motion": self._carried is not None
            and bool(data.used.any() or self._learnt.get("has_seen_motion")),
        }
        informed = last_mass_data(self._time, self._previous, data)
        tables = self._next_tables(table, data)
        if solution.disturbances:
            tables["disturbances"] = disturbance_memory.as_table(solution.disturbances, self._time)
        return data, forecast, State(self._time, values, errors, informed, learnt, tables)

    def _next_tables(self, table: pd.DataFrame, data: pd.DataFrame) -> dict[str, pd.DataFrame]:
        carried = table[table.used].drop_duplicates("key", keep="last")
        last = [self._last_values.assign(cycle=self._time), self._tables.get("last_values")]
        tables = {
            "carried": _whole_winds(carried)[CARRIED_COLUMNS],
            "last_values": self._recent(pd.concat(last).drop_duplicates("key")),
        }
        if self._rules.learn_stations:
            kept = np.exp(-self._elapsed_hours / self._rules.station_memory_hours)
            tables["stations"] = stations.learn(self._stations, data, kept)
        return {name: rows.reset_index(drop=True) for name, rows in tables.items()}


def _whole_winds(table: pd.DataFrame) -> pd.DataFrame:
    """Without any wind component that has lost its partner."""
    is_u, is_v = table.variable == U, table.variable == V
    alone = (is_u & ~is_v.shift(-1, fill_value=False)) | (is_v & ~is_u.shift(1, fill_value=False))
    return table[~alone]
