"""The table that every reader returns: one row per report and level, in the units of the CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.columns import CONTENT_COLUMNS, MEASURED_COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS

_KEY = ["station", "time", "pressure_hpa", "sensor_height_m"]


def report_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A table with every column, from `time`, `line` and any of the others."""
    given = pd.DataFrame(dict(columns)).reset_index(drop=True)
    table = given.reindex(columns=[*CONTENT_COLUMNS, "file", "line"])
    texts = {name: given.get(name, "") for name in (*TEXT_COLUMNS, "file")}
    types = dict.fromkeys(NUMBER_COLUMNS, float) | dict.fromkeys(texts, "str")
    return table.assign(**texts).astype(types | {"time": "datetime64[s]", "line": int})


def no_reports() -> pd.DataFrame:
    return report_table({"time": np.array([], "datetime64[s]"), "line": np.array([], int)})


def is_corrected(reports: pd.DataFrame) -> pd.Series:
    """Whether a later correction replaces a report. Position tells nameless ships apart."""
    rank = reports.correction.fillna(0)
    if not rank.any():
        return rank > 0
    moving = reports.station.isin(["", "SHIP"]) | reports["type"].isin(["aircraft", "satob"])
    place = [reports[name].round().where(moving, 0) for name in ("lat", "lon")]
    level = reports.height_m.where(reports.pressure_hpa.isna())
    keys = [*(reports[name] for name in _KEY), level, *place]
    return rank < rank.groupby(keys, dropna=False).transform("max")


def is_resent(reports: pd.DataFrame) -> pd.Series:
    return reports.duplicated([*_KEY, "lat", "lon", *MEASURED_COLUMNS])
