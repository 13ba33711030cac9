"""Scores at stations that the analysis never saw, by cross-validation over whole stations."""

import zlib
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.tasks import TaskMap
from oi_core.base.variables import in_usual_units, scalars
from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate
from oi_core.settings import Settings
from oi_core.stages.sampling import from_columns
from oi_core.values.analysis import Analysis
from oi_core.values.data import Located
from oi_core.values.state import State
from oi_core.verification.trial import Inputs, Trial, next_cycle

NINETY_PERCENT = 1.645  # standard deviations
_PLACE = ["station", "lat", "lon", "variable", "level"]
# What a method says about a datum: the feedback table's column, and the ending of the field's name.
_ANSWERS = {"analysis": "", "first_guess": "_first_guess", "analysis_error": "_error"}


@dataclass(frozen=True)
class Score:
    """In `units`. A wind's errors are those of the vector, and its bias is that of the speed."""

    variable: str
    level: float
    units: str
    count: int  # the reports scored; like `blunders`, it is the same for every method
    blunders: int
    missing: int  # of `count`, those without an analysis; the standard atmosphere stands in
    rmse: float
    first_guess_rmse: float
    bias: float
    coverage: float  # the share of reports within the 90% interval

    def as_plain(self) -> dict[str, object]:
        return asdict(self)


def fold_numbers(stations: pd.Series, folds: int) -> pd.Series:
    """A station's fold follows from its name alone."""
    numbers = {name: zlib.crc32(name.encode()) % folds for name in stations.unique()}
    return stations.map(numbers)


def withheld_answers(
    trial: Trial, reference: pd.DataFrame, folds: int, run: TaskMap
) -> pd.DataFrame:
    """The rows of `reference`, each with the answers of the run that lacked its station.

    Only the folds that have such rows are run. The runs are the Dask tasks.
    """
    reference = _of_analysed_variables(reference, trial.settings)
    fold_of_row = fold_numbers(reference.station, folds)
    states: dict[int, State | None] = dict.fromkeys(sorted(set(fold_of_row)))
    tables = [reference.iloc[:0].assign(**dict.fromkeys(_ANSWERS, np.nan))]
    for time, inputs in trial.windows():
        wanted = reference[reference.cycle == time]
        wanted_fold = fold_of_row[wanted.index]
        calls = [
            (time, inputs, state, trial.settings, fold, folds, wanted[wanted_fold == fold])
            for fold, state in states.items()
        ]
        for fold, (state, table) in zip(list(states), run(_without_fold, calls), strict=True):
            states[fold] = state
            tables.append(table)
    return pd.concat(tables).sort_index()


def _of_analysed_variables(reference: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A variable that is switched off gets no score at all."""
    switched_off = [
        name
        for scalar in scalars()
        if not settings.of_scalar(scalar).analyse
        for name in scalar.quantity_names
    ]
    return reference[~reference.variable.isin(switched_off)]


def _without_fold(
    time: pd.Timestamp,
    inputs: Inputs,
    previous: State | None,
    settings: Settings,
    fold: int,
    folds: int,
    wanted: pd.DataFrame,
) -> tuple[State | None, pd.DataFrame]:
    """One cycle that only monitors a fold's stations: its state, and its answers to `wanted`."""
    names = inputs.reports.station.drop_duplicates()
    monitor = [*settings.stations.monitor, *names[fold_numbers(names, folds) == fold]]
    stations = settings.stations.model_copy(update={"monitor": monitor})
    without = settings.model_copy(update={"stations": stations})
    analysis = next_cycle(time, inputs, previous, without)
    if analysis is None:
        return None, wanted.assign(**dict.fromkeys(_ANSWERS, np.nan))
    return analysis.state, _answers(analysis, wanted, Grid.from_settings(settings.grid))


def _answers(analysis: Analysis, wanted: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """From the feedback, whatever the datum's fate; else from the published fields.

    The feedback comes first because it knows the station's elevation, exposure and sensor height.
    """
    feedback = analysis.feedback.dropna(subset="analysis").drop_duplicates(_PLACE)
    stated = wanted[_PLACE].join(feedback.set_index(_PLACE)[[*_ANSWERS, "error"]], on=_PLACE)
    answers = stated[list(_ANSWERS)].copy()
    for name, rows in wanted[stated.analysis.isna()].groupby("variable"):
        for column, ending in _ANSWERS.items():
            answers.loc[rows.index, column] = _published(
                analysis.fields, str(name), ending, rows, grid
            )
    return wanted.assign(error=stated.error.fillna(wanted.error)).join(answers)


def _published(
    fields: xr.Dataset, name: str, ending: str, rows: pd.DataFrame, grid: Grid
) -> np.ndarray:
    """A published field at some data; NaN if there is none on the levels of the analysis."""
    key = name + ending
    if key not in fields or ("level" in fields[key].dims and not grid.levels.isobaric):
        return np.full(len(rows), np.nan)
    field = fields[key].to_numpy().astype(float).reshape(-1, *grid.shape)
    data = Located(
        lat=rows.lat.to_numpy(),
        lon=rows.lon.to_numpy(),
        grid_row=rows.row.to_numpy(),
        grid_column=rows.column.to_numpy(),
        component=rows.component.to_numpy(),
        level=rows.level_index.to_numpy(),
        offset=rows.offset.to_numpy(),
    )
    return from_columns(interpolate(grid, field, data.grid_row, data.grid_column).T, data)


def scores(answers: pd.DataFrame) -> list[Score]:
    """One for each variable and level that has a sound report."""
    kind = answers.variable.str.replace(r"^[uv](10)?$", "wind", regex=True)
    return [
        _score(str(name), level, rows)
        for (name, level), rows in answers.groupby([kind, "level"])
        if not rows.blunder.all()
    ]


def _score(name: str, level: float, rows: pd.DataFrame) -> Score:
    components = 2 if name == "wind" else 1  # a v row directly follows its u row
    scale, units = in_usual_units(rows.variable.iloc[0], 1.0)
    sound = rows[~rows.blunder]

    def column(key: str) -> np.ndarray:
        return scale * sound[key].to_numpy(float).reshape(-1, components)

    def is_given(key: str) -> np.ndarray:
        return np.isfinite(column(key)).all(axis=1, keepdims=True)

    # Leaving a row out would reward a method for giving up where the weather is hard.
    analysis = np.where(is_given("analysis"), column("analysis"), column("standard"))
    guess = np.where(is_given("first_guess"), column("first_guess"), column("standard"))
    value = column("value")
    bias = analysis - value
    if name == "wind":
        bias = np.linalg.norm(analysis, axis=1) - np.linalg.norm(value, axis=1)
    interval = NINETY_PERCENT * np.hypot(column("error"), column("analysis_error"))
    covered = is_given("analysis") & (np.abs(analysis - value) <= interval)
    return Score(
        variable=name,
        level=float(level),
        units=units,
        count=len(value),
        blunders=int(rows.blunder.sum()) // components,
        missing=int((~is_given("analysis")).sum()),
        rmse=_vector_rms(analysis - value),
        first_guess_rmse=_vector_rms(guess - value),
        bias=float(bias.mean()),
        coverage=float(covered.mean()),
    )


def _vector_rms(misses: np.ndarray) -> float:
    return float(np.sqrt((misses**2).sum(axis=1).mean()))
