"""Scores at stations that the analysis never saw, by cross-validation over whole stations."""

import zlib
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.tasks import TaskMap
from oi_core.base.variables import PRECIPITATION, WIND, in_usual_units, scalars
from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate
from oi_core.settings import Settings
from oi_core.stages.products.feedback import without_other_periods
from oi_core.stages.sampling import from_columns
from oi_core.values.analysis import Analysis
from oi_core.values.data import Located
from oi_core.values.state import State
from oi_core.verification.rain_scores import RainScore, rain_score
from oi_core.verification.trial import Inputs, Trial, next_cycle

NINETY_PERCENT = 1.645  # standard deviations
_DATUM_KEY = ["station", "lat", "lon", "variable", "level"]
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
    rain: RainScore | None = None

    def as_plain(self) -> dict[str, object]:
        """For JSON. Only precipitation has the keys of `RainScore`."""
        plain = asdict(self)
        of_rain = plain.pop("rain")
        return plain | (of_rain or {})


@dataclass(frozen=True)
class _Fold:
    """One of the groups of stations that are withheld in turn."""

    number: int
    out_of: int

    def holds(self, stations: pd.Series) -> pd.Series:
        return fold_numbers(stations, self.out_of) == self.number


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
    numbers = sorted(set(fold_of_row))
    states: dict[int, State | None] = dict.fromkeys(numbers)
    tables = [_unanswered(reference.iloc[:0])]  # gives the columns, even if no fold is run
    for time, inputs in trial.windows():
        wanted = reference[reference.cycle == time]
        calls = []
        for number in numbers:
            of_fold = wanted[fold_of_row[wanted.index] == number]
            fold = _Fold(number, folds)
            calls.append((time, inputs, states[number], trial.settings, fold, of_fold))
        results = run(_without_fold, calls)
        for number, (state, table) in zip(numbers, results, strict=True):
            states[number] = state
            tables.append(table)
    return pd.concat(tables).sort_index()


def _of_analysed_variables(reference: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A variable that is switched off gets no score at all."""
    switched_off: list[str] = []
    for scalar in scalars():
        if not settings.analyses(scalar):
            switched_off.extend(scalar.quantity_names)
    return reference[~reference.variable.isin(switched_off)]


def _without_fold(
    time: pd.Timestamp,
    inputs: Inputs,
    previous: State | None,
    settings: Settings,
    fold: _Fold,
    wanted: pd.DataFrame,
) -> tuple[State | None, pd.DataFrame]:
    """One cycle that only monitors a fold's stations: its state, and its answers to `wanted`."""
    names = inputs.reports.station.drop_duplicates()
    withheld = names[fold.holds(names)]
    monitor = [*settings.stations.monitor, *withheld]
    stations = settings.stations.model_copy(update={"monitor": monitor})
    without_fold = settings.model_copy(update={"stations": stations})
    analysis = next_cycle(time, inputs, previous, without_fold)
    if analysis is None:
        return None, _unanswered(wanted)
    return analysis.state, _answers(analysis, wanted, Grid.from_settings(settings.grid))


def _unanswered(wanted: pd.DataFrame) -> pd.DataFrame:
    return wanted.assign(analysis=np.nan, first_guess=np.nan, analysis_error=np.nan)


def _answers(analysis: Analysis, wanted: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """From the feedback, whatever the datum's fate; else from the published fields.

    The feedback comes first because it knows the station's elevation, exposure and sensor height.
    """
    feedback = without_other_periods(analysis.feedback)
    feedback = feedback.dropna(subset="analysis").drop_duplicates(_DATUM_KEY)
    by_datum = feedback.set_index(_DATUM_KEY)[[*_ANSWERS, "error"]]
    stated = wanted[_DATUM_KEY].join(by_datum, on=_DATUM_KEY)

    answers = stated[list(_ANSWERS)].copy()
    not_in_feedback = wanted[stated.analysis.isna()]
    for name, rows in not_in_feedback.groupby("variable"):
        for column, ending in _ANSWERS.items():
            values = _published(analysis.fields, f"{name}{ending}", rows, grid)
            answers.loc[rows.index, column] = values
    report_error = stated.error.fillna(wanted.error)
    return wanted.assign(error=report_error).join(answers)


def _published(fields: xr.Dataset, name: str, rows: pd.DataFrame, grid: Grid) -> Floats:
    """A published field at some data; NaN if there is none on the levels of the analysis."""
    if name not in fields:
        return np.full(len(rows), np.nan)
    if "level" in fields[name].dims and not grid.levels.isobaric:
        return np.full(len(rows), np.nan)
    field = fields[name].to_numpy().astype(float).reshape(-1, *grid.shape)
    data = Located(
        lat=rows.lat.to_numpy(),
        lon=rows.lon.to_numpy(),
        grid_row=rows.row.to_numpy(),
        grid_column=rows.column.to_numpy(),
        component=rows.component.to_numpy(),
        level=rows.level_index.to_numpy(),
        offset=rows.offset.to_numpy(),
    )
    on_levels = interpolate(grid, field, data.grid_row, data.grid_column)  # on (level, datum)
    return from_columns(on_levels.T, data)


def scores(answers: pd.DataFrame) -> list[Score]:
    """One for each variable and level that has a sound report. The wind is one variable."""
    is_wind = answers.variable.isin(WIND.quantity_names)
    scored_as = answers.variable.mask(is_wind, WIND.name)
    found = []
    for (name, level), rows in answers.groupby([scored_as, "level"]):
        if not rows.blunder.all():
            found.append(_score(str(name), level, rows))
    return found


def _score(name: str, level: float, rows: pd.DataFrame) -> Score:
    is_wind = name == WIND.name
    components = 2 if is_wind else 1  # a v row directly follows its u row
    scale, units = in_usual_units(rows.variable.iloc[0], 1.0)
    sound = rows[~rows.blunder]

    def column(key: str) -> Floats:
        """On (report, component), in `units`."""
        return scale * sound[key].to_numpy(float).reshape(-1, components)

    def is_given(key: str) -> Booleans:
        """On (report, 1): whether it has all its components."""
        return np.isfinite(column(key)).all(axis=1, keepdims=True)

    # Leaving a row out would reward a method for giving up where the weather is hard.
    analysis = np.where(is_given("analysis"), column("analysis"), column("standard"))
    first_guess = np.where(is_given("first_guess"), column("first_guess"), column("standard"))
    reported = column("value")
    misses = analysis - reported
    if is_wind:
        excess = np.linalg.norm(analysis, axis=1) - np.linalg.norm(reported, axis=1)
    else:
        excess = misses

    interval = NINETY_PERCENT * np.hypot(column("error"), column("analysis_error"))
    is_covered = is_given("analysis") & (np.abs(misses) <= interval)
    rain = None
    if name in PRECIPITATION.quantity_names:
        rain = rain_score(analysis.ravel(), reported.ravel(), is_covered.ravel())
    return Score(
        variable=name,
        level=float(level),
        units=units,
        count=len(reported),
        blunders=int(rows.blunder.sum()) // components,
        missing=int(np.sum(~is_given("analysis"))),
        rmse=_vector_rms(misses),
        first_guess_rmse=_vector_rms(first_guess - reported),
        bias=float(excess.mean()),
        coverage=float(is_covered.mean()),
        rain=rain,
    )


def _vector_rms(misses: Floats) -> float:
    """Of the lengths of vectors on (report, component)."""
    squared_lengths = np.sum(misses**2, axis=1)
    return float(np.sqrt(squared_lengths.mean()))
