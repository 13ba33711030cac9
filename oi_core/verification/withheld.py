"""Scores at stations that the analysis never saw, by cross-validation over whole stations."""

import zlib
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ..analysis.tasks import TaskMap
from ..errors import OicycleError
from ..fields import State
from ..observations.data import MONITORED
from ..products import in_usual_units
from ..settings import Settings
from .trial import Inputs, Trial, next_cycle

_NINETY_PERCENT = 1.645  # standard deviations
# A miss beyond these, in the usual units, is the report's blunder.
_GROSS = {"hPa": 12.0, "m/s": 20.0, "m": 250.0, "K": 15.0, "%": 100.0}
_COLUMNS = [
    *("cycle", "station", "lat", "lon", "variable", "level", "value"),
    *("error", "first_guess", "analysis", "analysis_error"),
]


@dataclass(frozen=True)
class Score:
    """In `units`. A wind's errors are those of the vector, and its bias is that of the speed."""

    variable: str
    level: float
    units: str
    count: int
    blunders: int
    rmse: float
    first_guess_rmse: float
    bias: float
    coverage: float  # the share of reports within the 90% interval

    def as_plain(self) -> dict[str, object]:
        return asdict(self)


def withheld_feedback(trial: Trial, settings: Settings, folds: int, run: TaskMap) -> pd.DataFrame:
    """Each datum's feedback from the run that lacked its station. The runs are the Dask tasks."""
    states: list[State | None] = [None] * folds
    tables = []
    for time, inputs in trial.windows():
        calls = [(time, inputs, states[fold], settings, fold, folds) for fold in range(folds)]
        for fold, (state, table) in enumerate(run(without_fold, calls)):
            states[fold] = state
            tables.append(table)
    if all(table is None or table.empty for table in tables):
        raise OicycleError("no withheld report lies in this period, area and levels")
    return pd.concat(tables, ignore_index=True)


def without_fold(
    time: pd.Timestamp,
    inputs: Inputs,
    previous: State | None,
    settings: Settings,
    fold: int,
    folds: int,
) -> tuple[State | None, pd.DataFrame | None]:
    own = [
        name
        for name in inputs.reports.station.unique()
        if zlib.crc32(name.encode()) % folds == fold
    ]
    stations = settings.stations.model_copy(update={"monitor": [*settings.stations.monitor, *own]})
    analysis = next_cycle(
        time, inputs, previous, settings.model_copy(update={"stations": stations})
    )
    if analysis is None:
        return None, None
    table = analysis.feedback
    withheld = table.station.isin(own) & (table.reason == MONITORED) & table.inside
    return analysis.state, table.loc[withheld, _COLUMNS]


def scores(feedback: pd.DataFrame) -> list[Score]:
    """One for each variable and level."""
    kind = feedback.variable.str.replace(r"^[uv](10)?$", "wind", regex=True)
    found = (
        _score(str(name), level, rows) for (name, level), rows in feedback.groupby([kind, "level"])
    )
    return [score for score in found if score]


def _score(name: str, level: float, rows: pd.DataFrame) -> Score | None:
    columns = ["value", "analysis", "first_guess", "error", "analysis_error"]
    numbers, units = in_usual_units(rows.variable.iloc[0], rows[columns].to_numpy())
    # A v row directly follows its u row.
    numbers = numbers.reshape(-1, 2 if name == "wind" else 1, len(columns))
    sound = (np.abs(numbers[..., 1] - numbers[..., 0]) <= _GROSS[units]).all(axis=1)
    if not sound.any():
        return None
    value, analysis, guess, error, analysis_error = np.moveaxis(numbers[sound], -1, 0)
    bias = analysis - value
    if name == "wind":
        bias = np.linalg.norm(analysis, axis=1) - np.linalg.norm(value, axis=1)
    rmse = np.sqrt(((np.stack([analysis, guess]) - value) ** 2).sum(axis=2).mean(axis=1))
    covered = np.abs(analysis - value) <= _NINETY_PERCENT * np.hypot(error, analysis_error)
    return Score(
        variable=name,
        level=float(level),
        units=units,
        count=int(sound.sum()),
        blunders=int((~sound).sum()),
        rmse=float(rmse[0]),
        first_guess_rmse=float(rmse[1]),
        bias=float(bias.mean()),
        coverage=float(covered.mean()),
    )


def after_spin_up(feedback: pd.DataFrame, trial: Trial, cycles: int) -> pd.DataFrame:
    """At least the later half of the period counts."""
    return feedback[feedback.cycle >= trial.times[min(cycles, len(trial.times) // 2)]]
