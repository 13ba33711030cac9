"""The table that every reader returns: one row per report and level, in the units of the CSV."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.columns import (
    CONTENT_COLUMNS,
    MEASURED_COLUMNS,
    NUMBER_COLUMNS,
    PERIOD_COLUMNS,
    TEXT_COLUMNS,
)

REPORT_KEY = ["station", "time", "pressure_hpa", "sensor_height_m"]
AIRBORNE_TYPES = ["aircraft", "satob"]  # their names are no stations

# The columns that every stored table has, in the order in which its digest took them. This list
# must never change: a column that a new variable brings is one of the `LATER_COLUMNS`.
ORIGINAL_COLUMNS = (
    "time",
    "station",
    "type",
    "source",
    "lat",
    "lon",
    "elev_m",
    "roughness_m",
    "sensor_height_m",
    "pressure_hpa",
    "top_hpa",
    "mslp_hpa",
    "qnh_hpa",
    "wind_dir_deg",
    "wind_speed_ms",
    "temp_c",
    "rh_pct",
    "cloud_octas",
    "height_m",
    "thickness_m",
    "mslp_error_hpa",
    "wind_error_ms",
    "correction",
)
LATER_COLUMNS = tuple(sorted(set(CONTENT_COLUMNS) - set(ORIGINAL_COLUMNS)))
# Later columns that most formats have always held, so that earlier releases passed them over.
AUXILIARY_COLUMNS = (
    "dewpoint_c",
    "station_pressure_hpa",
    "precip_mm",
    "precip_minutes",
    "gust_ms",
    "gust_minutes",
)

_ALL_COLUMNS = [*CONTENT_COLUMNS, "file", "line"]
_ALL_TEXT_COLUMNS = (*TEXT_COLUMNS, "file")
_COLUMN_TYPES = {
    "time": "datetime64[s]",
    "line": int,
    **dict.fromkeys(NUMBER_COLUMNS, float),
    **dict.fromkeys(_ALL_TEXT_COLUMNS, "str"),
}
_NAMELESS_SHIPS = ["", "SHIP"]


def report_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A table with every column, from `time`, `line` and any of the others."""
    given = pd.DataFrame(dict(columns)).reset_index(drop=True)
    table = given.reindex(columns=_ALL_COLUMNS)
    texts = {name: given.get(name, "") for name in _ALL_TEXT_COLUMNS}
    return table.assign(**texts).astype(_COLUMN_TYPES)


def no_reports() -> pd.DataFrame:
    """A table with every column and no row."""
    return report_table({"time": np.array([], "datetime64[s]"), "line": np.array([], int)})


def with_later_columns(reports: pd.DataFrame) -> pd.DataFrame:
    """A table that was stored before some variable existed, with NaN in that variable's column."""
    if all(name in reports for name in LATER_COLUMNS):
        return reports
    return reports.reindex(columns=_ALL_COLUMNS)


def needs_reduction(reports: pd.DataFrame) -> pd.Series:
    """Whether a report has a station pressure or a QNH, but no sea-level pressure."""
    has_other = reports.station_pressure_hpa.notna() | reports.qnh_hpa.notna()
    return has_other & reports.mslp_hpa.isna()


def is_corrected(reports: pd.DataFrame) -> pd.Series:
    """Whether a later correction replaces a report. Position tells nameless ships apart."""
    rank = reports.correction.fillna(0)
    if not rank.any():
        return pd.Series(False, reports.index)
    is_moving = reports.station.isin(_NAMELESS_SHIPS) | reports["type"].isin(AIRBORNE_TYPES)
    keys = [reports[name] for name in REPORT_KEY]
    keys.append(reports.height_m.where(reports.pressure_hpa.isna()))  # a level without pressure
    keys.append(reports.lat.round().where(is_moving, 0))
    keys.append(reports.lon.round().where(is_moving, 0))
    latest_rank = rank.groupby(keys, dropna=False).transform("max")
    return rank < latest_rank


def is_resent(reports: pd.DataFrame) -> pd.Series:
    """Whether an earlier row holds the same report, with the same values and periods."""
    return reports.duplicated([*REPORT_KEY, "lat", "lon", *MEASURED_COLUMNS, *PERIOD_COLUMNS])
