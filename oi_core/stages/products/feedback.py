"""The feedback table: every datum with its fate, in the terms in which it was reported."""

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.components import U, V
from oi_core.base.variables import Variable
from oi_core.grid.wind_factor import WindFactor
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Check, reasons


def feedback_table(data: Data, variable: Variable, context: CycleContext) -> pd.DataFrame:
    """For the data of mass and wind, or of one scalar. They need not have been analysed."""
    grid = context.grid
    is_inside = data.is_inside(grid)
    has_field = ~data.is_out_of_reach & (is_inside | np.isfinite(data.analysis))
    reason = reasons(data.fate, variable.name, context.settings.extraction.mslp_limits_hpa)

    def where_known(values: Floats) -> Floats:
        return np.where(has_field, values, np.nan)

    return pd.DataFrame(
        {
            "cycle": np.full(len(data), np.datetime64(context.time, "s")),
            "station": pd.array(data.station, "str"),
            "time": data.time,
            "lat": data.lat,
            "lon": data.lon,
            "level": data.observed_level,
            "variable": pd.array(data.quantity, "str"),
            "value": _as_reported(data.value, data),
            "error": data.error / data.wind_gain,
            "first_guess": _as_reported(where_known(data.first_guess), data),
            "analysis": _as_reported(where_known(data.analysis), data),
            "flag": data.flag.astype("int8"),
            "used": data.used,
            "reason": pd.array(reason, "str"),
            "type": pd.array(data.report_type, "str"),
            "inside": is_inside,
            "wind_gain": data.wind_gain,
            "analysis_level": where_known(np.take(grid.levels.values, data.level)),
            "first_guess_error": where_known(data.first_guess_error / data.wind_gain),
            "analysis_error": where_known(data.analysis_error / data.wind_gain),
            "bias": _as_reported(data.bias, data),
            "first_guess_flag": data.first_guess_flag.astype("int8"),
            "preliminary_flag": data.preliminary_flag.astype("int8"),
            "where_set": data.where_set.astype("int8"),
            "final": data.is_final,
            "bogus": data.is_bogus,
            "file": pd.array(data.file, "str"),
            "line": data.line,
        }
    )


def without_other_periods(feedback: pd.DataFrame) -> pd.DataFrame:
    """A day's total, or a loose part of the interval, must not pass for the station's value."""
    return feedback[~feedback.reason.str.startswith(f"{Check.PERIOD.value}:")]


def _as_reported(values: Floats, data: Data) -> Floats:
    """A value for each datum, with the winds as their own anemometers would read them."""
    is_u = data.component == U
    is_v = data.component == V
    to_reported = WindFactor(data.wind_gain[is_u], data.wind_turn[is_u]).inverse()
    reported = values.astype(float)
    reported[is_u], reported[is_v] = to_reported.applied(values[is_u], values[is_v])
    return reported
