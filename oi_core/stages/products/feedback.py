"""The feedback table: every datum with its fate, in the terms in which it was reported."""

import numpy as np
import pandas as pd

from oi_core.base.components import U, V
from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.stages.sampling import sample_fields
from oi_core.values.fields import State


def feedback_table(
    data: pd.DataFrame, analysis: State, grid: Grid, settings: Settings
) -> pd.DataFrame:
    factor, is_u, is_v = data.factor.to_numpy(complex), data.variable == U, data.variable == V
    comparable = ~data.reason.str.match("area|level") & (
        grid.contains(data.row, data.column) | data.probed.notna()
    )
    analysed, analysis_error = map(pd.Series, sample_fields(grid, analysis, data, settings))
    analysed = data.probed.fillna(analysed)
    analysis_error = np.sqrt(data.probed_variance).fillna(analysis_error)

    def as_reported(values: pd.Series | np.ndarray) -> np.ndarray:
        values = np.array(values, dtype=float)
        wind = (values[is_u] + 1j * values[is_v]) * (1 / factor[is_u])
        values[is_u], values[is_v] = wind.real, wind.imag
        return values

    return pd.DataFrame(
        {
            "cycle": np.full(len(data), np.datetime64(analysis.time, "s")),
            **{name: data[name] for name in ("station", "time", "lat", "lon")},
            "level": data.observed_level,
            "variable": data["name"],
            "value": as_reported(data.value),
            "error": data.error / np.abs(factor),
            "first_guess": as_reported(data.first_guess.where(comparable)),
            "analysis": as_reported(analysed.where(comparable)),
            "flag": data.flag.astype("int8"),
            "used": data.used,
            "reason": data.reason.mask(data.used, "used"),
            "type": data["type"],
            "inside": grid.contains(data.row, data.column),
            "wind_gain": np.abs(factor),
            "analysis_level": np.where(comparable, np.take(grid.levels.values, data.level), np.nan),
            "first_guess_error": (data.first_guess_error / np.abs(factor)).where(comparable),
            "analysis_error": (analysis_error / np.abs(factor)).where(comparable),
            "bias": as_reported(data.get("bias", np.zeros(len(data)))),
            **{
                name: data[name].astype("int8")
                for name in ("first_guess_flag", "preliminary_flag", "where_set")
            },
            **{name: data[name] for name in ("final", "bogus", "file", "line")},
        }
    )


def unanalysed_feedback(
    data: pd.DataFrame, time: pd.Timestamp, grid: Grid, settings: Settings
) -> pd.DataFrame:
    """For data of which none could be used, so that there is no field."""
    unknown = np.broadcast_to(np.nan, (grid.components, len(grid.levels), *grid.shape))
    columns = dict.fromkeys(
        ("first_guess", "first_guess_error", "probed", "probed_variance"), np.nan
    )
    data = data.assign(**columns, used=False, final=False, first_guess_flag=0, preliminary_flag=0)
    return feedback_table(data, State(time, unknown, unknown, None), grid, settings)
