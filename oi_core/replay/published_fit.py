"""Table 9.5.1 of TR-46, as published and as a replay gives it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans
from oi_core.base.constants import PA_PER_HPA
from oi_core.values.fate import WRONG, Check, decided_by, fate_of


class _Row(NamedTuple):
    """Which data a row of the table is about."""

    system: str  # a report type, or "all"
    datum: str  # p, u or v
    level: int  # m


class _Fit(NamedTuple):
    """Field less observation, in hPa or in m/s of potential wind; each a mean over the cycles."""

    observation_error: float
    first_guess_bias: float
    first_guess_rms: float
    analysis_bias: float
    analysis_rms: float
    data: float


_PUBLISHED = {
    _Row("synop", "p", 10): _Fit(0.40, -0.31, 1.31, -0.05, 0.73, 124),
    _Row("synop", "u", 10): _Fit(2.00, -0.06, 3.35, -0.13, 1.75, 126),
    _Row("synop", "u", 70): _Fit(4.86, -0.21, 5.06, -0.32, 3.74, 115),
    _Row("ship", "p", 10): _Fit(0.60, -1.02, 2.40, -0.16, 1.42, 18),
    _Row("ship", "u", 10): _Fit(2.00, -1.55, 6.51, 0.68, 4.12, 18),
    _Row("all", "p", 10): _Fit(0.41, -0.32, 1.41, -0.06, 0.83, 134),
    _Row("all", "u", 10): _Fit(2.23, 0.12, 3.72, 0.10, 2.30, 182),
    _Row("all", "v", 10): _Fit(2.23, -0.48, 3.39, -0.25, 2.15, 182),
    _Row("all", "u", 70): _Fit(4.76, -0.23, 5.18, -0.33, 3.66, 119),
    _Row("all", "v", 70): _Fit(4.76, -3.39, 6.10, -3.19, 5.14, 119),
    _Row("all", "u", 200): _Fit(2.57, 1.04, 4.87, 1.35, 4.28, 7),
    _Row("all", "v", 200): _Fit(2.57, -5.43, 6.13, -4.82, 4.74, 7),
}
_HEADINGS = ("obs err", "fg bias", "fg rms", "an bias", "an rms", "N")
_VARIABLES = {"p": ["msl", "pres"], "u": ["u10", "u"], "v": ["v10", "v"]}
_HOURS = [9, 10, 11, 12]
_SHIP_HOURS = [9, 12]  # the table's second footnote
_BEFORE_THE_FIRST_GUESS = (Check.CODING, Check.CLIMATOLOGY, Check.REPEAT, Check.AREA, Check.LEVEL)


def replay_fit(feedback: pd.DataFrame) -> pd.DataFrame:
    """The table from a replay's feedback, indexed by system, datum and level."""
    data = feedback[_passed_extraction(feedback) & (feedback.first_guess_flag < WRONG)]
    fits = [_fit(_data_of(row, data)) for row in _PUBLISHED]
    return pd.DataFrame(fits, pd.MultiIndex.from_tuples(list(_PUBLISHED)), _HEADINGS)


def _passed_extraction(feedback: pd.DataFrame) -> Booleans:
    fates = feedback.reason.map(fate_of).to_numpy(int)
    return ~decided_by(fates, *_BEFORE_THE_FIRST_GUESS)


def _data_of(row: _Row, data: pd.DataFrame) -> pd.DataFrame:
    hours = _SHIP_HOURS if row.system == "ship" else _HOURS
    chosen = data.cycle.dt.hour.isin(hours)
    chosen &= data.variable.isin(_VARIABLES[row.datum])
    chosen &= data.analysis_level == row.level
    if row.system != "all":
        chosen &= data["type"] == row.system
    return data[chosen]


def _fit(data: pd.DataFrame) -> _Fit:
    to_table_units = data.wind_gain.mask(data.variable == "msl", 1 / PA_PER_HPA)
    departures = data[["first_guess", "analysis"]].sub(data.value, axis=0)
    misfit = departures.mul(to_table_units, axis=0)
    bias_by_cycle = misfit.groupby(data.cycle).mean()
    rms_by_cycle = np.sqrt((misfit**2).groupby(data.cycle).mean())
    return _Fit(
        observation_error=(data.error * to_table_units).mean(),
        first_guess_bias=bias_by_cycle.first_guess.mean(),
        first_guess_rms=rms_by_cycle.first_guess.mean(),
        analysis_bias=bias_by_cycle.analysis.mean(),
        analysis_rms=rms_by_cycle.analysis.mean(),
        data=data.cycle.value_counts().mean(),
    )


def comparison_lines(feedback: pd.DataFrame) -> list[str]:
    """The replay's table beside the published one, for a terminal."""
    heading = "".join(f"{name:>8}" for name in _HEADINGS[:-1]) + f"{_HEADINGS[-1]:>5}"
    lines = [
        "Fit to the observations, 09-12 UTC (p in hPa; u and v in m/s)",
        f"{'':14}{'this replay':^45} |{'TR-46 table 9.5.1':^45}".rstrip(),
        f"{'':14}{heading} |{heading}",
    ]
    replayed = replay_fit(feedback)
    for row, published in _PUBLISHED.items():
        label = f"{row.system:<6}{row.datum}{row.level:>5} m"
        lines.append(f"{label}{_cells(_Fit(*replayed.loc[row]))} |{_cells(published)}")
    return lines


def _cells(fit: _Fit) -> str:
    text = "".join(f"{value:8.2f}" for value in fit[:-1]) + f"{fit.data:5.0f}"
    return text.replace("nan", "  -")
