"""What the report takes from a cycle's feedback: stations, rejected data, and the fit."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from oi_core.base.variables import PRESSURE, Scalar, in_usual_units, scalars
from oi_core.grid import Grid
from oi_core.stages.products.feedback import without_other_periods
from oi_core.values.fate import PROBABLY_WRONG

_MOST_REJECTED = 300
_FIT_DECIMALS = 2


class Mark(IntEnum):
    """How a station is drawn: by the highest of its data. The page's script has these numbers."""

    NOT_SELECTED = 0
    USED = 1
    REJECTED = 2


class Series(NamedTuple):
    """One line of the chart of the fit."""

    variable: str
    report_type: str


class Fit(NamedTuple):
    """RMS departures of the data used, in the units that people read."""

    first_guess: float
    analysis: float
    data: int


def station_marks(feedback: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """A row per station and level in the area, with its `Mark`, place in the grid and values.

    The values are `mass`, `u` and `v`, and each scalar under the name of its CSV column.
    A total or a maximum also has its own `Mark`, in its `mark_column`.
    """
    feedback = without_other_periods(feedback)
    # A bogus pressure is a station's own reading, reduced; a bogus wind was never measured.
    is_measured = ~feedback.bogus | feedback.variable.isin(PRESSURE.quantity_names)
    data = feedback[feedback.analysis_level.notna() & is_measured]
    usual = _in_usual_units(data, "value")
    values = {
        "mass": usual.where(data.variable.isin(PRESSURE.quantity_names)),
        "u": usual.where(data.variable.isin(["u10", "u"])),
        "v": usual.where(data.variable.isin(["v10", "v"])),
    }
    mark = np.select(
        [data.flag >= PROBABLY_WRONG, data.used], [Mark.REJECTED, Mark.USED], Mark.NOT_SELECTED
    )
    for scalar in scalars():
        is_this_scalar = data.variable.isin(scalar.quantity_names)
        values[scalar.column] = data.value.where(is_this_scalar) - scalar.offset
        if scalar.spans_interval:
            values[mark_column(scalar)] = pd.Series(mark, data.index).where(is_this_scalar)
    highest_first = data.assign(**values, mark=mark).sort_values(
        "mark", ascending=False, kind="stable"
    )
    by_station = highest_first.groupby(["station", "lat", "lon", "analysis_level"], as_index=False)
    marks = by_station[["type", *values, "mark"]].first()
    row, column = grid.locate(*grid.to_grid(marks.lat, marks.lon))
    placed = marks.assign(row=row, column=column).drop(columns=["lat", "lon"])
    return placed[grid.contains(row, column)]


def mark_column(scalar: Scalar) -> str:
    """A gauge is judged by its rain, whatever became of the station's pressure."""
    return f"{scalar.column}_mark"


def thinned(marks: pd.DataFrame, most: int) -> pd.DataFrame:
    """Evenly chosen stations, `most` of them at most; and all that have a rejected datum."""
    stride = max(math.ceil(len(marks) / most), 1)
    chosen = np.arange(len(marks)) % stride == 0
    return marks[(marks.mark == Mark.REJECTED) | chosen]


def rejected_data(feedback: pd.DataFrame) -> pd.DataFrame:
    """The first few hundred, with their values in the `unit` of the maps."""
    data = feedback[feedback.flag >= PROBABLY_WRONG].head(_MOST_REJECTED)
    unit = data.variable.map(lambda name: in_usual_units(name, 1.0)[1])
    offset = pd.Series(0.0, data.index)
    for scalar in scalars():
        is_this_scalar = data.variable.isin(scalar.quantity_names)
        unit = unit.mask(is_this_scalar, scalar.display.unit)
        offset = offset.mask(is_this_scalar, scalar.offset)
    columns = ("value", "first_guess", "analysis")
    values = {name: _in_usual_units(data, name) - offset for name in columns}
    described = data[["station", "type", "variable", "level", "flag", "reason"]]
    return described.assign(**values, unit=unit)


def fit_by_type(feedback: pd.DataFrame) -> dict[Series, Fit]:
    """Bogus data count as a report type of their own."""
    used = feedback[feedback.used]
    observed = _in_usual_units(used, "value")
    departures = pd.DataFrame(
        {name: _in_usual_units(used, name) - observed for name in ("first_guess", "analysis")}
    )
    report_types = used["type"].mask(used.bogus, "bogus")
    fits = {}
    for (variable, report_type), squares in (departures**2).groupby([used.variable, report_types]):
        rms = np.sqrt(squares.mean()).round(_FIT_DECIMALS)
        # JSON has no NaN, and one of them would blank the whole page.
        if np.isfinite(rms).all():
            fits[Series(variable, report_type)] = Fit(rms.first_guess, rms.analysis, len(squares))
    return fits


def _in_usual_units(feedback: pd.DataFrame, column: str) -> pd.Series:
    scale = {name: in_usual_units(name, 1.0)[0] for name in feedback.variable.unique()}
    return feedback[column] * feedback.variable.map(scale).astype(float)
