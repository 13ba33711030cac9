"""From the reports of a time window to the table of data (TR-46 section 3)."""

from collections import Counter
from collections.abc import Container

import numpy as np
import pandas as pd

from oi_core.base.columns import CONTENT_COLUMNS
from oi_core.base.components import U, V
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid import Grid
from oi_core.grid.levels import standard_pressure
from oi_core.settings import Settings
from oi_core.stages.extraction.error_tables import DEFAULT_TYPE, with_error_correlation
from oi_core.stages.extraction.mass import (
    height_data,
    hydrostatic_failures,
    sea_level_data,
    thickness_data,
    with_reduced_qnh,
)
from oi_core.stages.extraction.repeats import drop_repeats
from oi_core.stages.extraction.scalars import SCALARS, scalar_data
from oi_core.stages.extraction.wind import bogus_winds, wind_data
from oi_core.values.data import CORRECT, MONITORED, exclude
from oi_core.values.reports import is_corrected

_COLUMNS = [
    *("station", "time", "lat", "lon", "type", "file", "line", "report", "variable", "name"),
    *("observed_level", "level", "offset", "row", "column", "value", "error", "factor", "bogus"),
    *("error_is_stated", "error_km", "correlated_share"),
    *("flag", "where_set", "usable", "reason"),
]


def extract(
    reports: pd.DataFrame,
    time: pd.Timestamp,
    grid: Grid,
    settings: Settings,
    remembered: Container[str] = (),
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame], Counter[str]]:
    """Mass and wind, each scalar, and the events. No order depends on that of the reports.

    A scalar without data gets a table only if it is `remembered` from earlier cycles.
    """
    reports = _prepare(reports, grid)
    reports = with_error_correlation(reports, settings)
    reports = with_reduced_qnh(reports, settings.extraction.qnh_below_m)
    kinds = (
        ("mslp_hpa", sea_level_data),
        ("height_m", height_data),
        ("thickness_m", thickness_data),
    )
    parts = [make(reports, grid, settings) for key, make in kinds if reports[key].notna().any()]
    wind = wind_data(reports, grid, settings)
    scalars = {
        name: scalar_data(name, reports, grid, settings)
        for name, scalar in SCALARS.items()
        if getattr(settings, name).analyse
        and (name in remembered or reports[scalar.column].notna().any())
    }
    for part in (*parts, wind, *scalars.values()):
        if len(part):
            drop_repeats(part, time)
            too_far = (
                grid.distance_outside_km(part.row, part.column) > settings.extraction.margin_km
            )
            exclude(part, too_far, "area: outside the grid")
            exclude(part, part.station.isin(settings.stations.blacklist), "blacklisted")
            exclude(part, part.station.isin(settings.stations.monitor), MONITORED)
            exclude(part, part["type"].isin(settings.stations.monitor_types), MONITORED)
    bogus = bogus_winds(wind, grid, settings)

    filled = [part[_COLUMNS] for part in (*parts, wind, bogus) if len(part)]
    data = pd.concat(filled or [wind[_COLUMNS]], ignore_index=True)
    data = _split_winds(data.sort_values(["report", "level", "variable"], kind="stable"))

    unknown = reports["type"][~reports["type"].isin(list(settings.errors))]
    events = Counter(f"reports of unknown type {kind!r}, given synop errors" for kind in unknown)
    events["bogus winds made"] = len(bogus)
    if grid.levels.isobaric:
        events["layers that fail the hydrostatic check"] = hydrostatic_failures(reports)
    for name, part in scalars.items():
        scalars[name] = part[[*_COLUMNS, "elev_m"]].reset_index(drop=True)
    return data, scalars, +events


def report_types(reports: pd.DataFrame) -> pd.Series:
    """As stated, or else as the content implies."""
    implied = np.select(
        [reports.thickness_m.notna(), reports.pressure_hpa.notna(), reports.sensor_height_m > 20],
        ["satem", "temp", "mast"],
        DEFAULT_TYPE,
    )
    return reports["type"].mask(reports["type"] == "", implied)


def _prepare(reports: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Sort and number the reports, and give them the columns that their data start from."""
    reports = reports.assign(type=report_types(reports))
    # A balloon's wind without a pressure lies at its height.
    by_height = (
        reports["type"].isin(["temp", "pilot"])
        & reports.pressure_hpa.isna()
        & reports.height_m.notna()
    )
    if grid.levels.isobaric:
        reports.loc[by_height, "pressure_hpa"] = standard_pressure(reports.height_m[by_height])
    else:
        above_ground = (reports.height_m - reports.elev_m.fillna(0)).clip(lower=SURFACE_WIND_HEIGHT)
        reports.loc[by_height, "sensor_height_m"] = above_ground[by_height]
    reports.loc[by_height, "height_m"] = np.nan
    reports = reports.sort_values(["station", *CONTENT_COLUMNS, "file", "line"], ignore_index=True)
    row, column = grid.locate(*grid.to_grid(reports.lat, reports.lon))
    return reports.assign(
        report=reports.groupby(["station", "time", "lat", "lon"]).ngroup(),
        row=row,
        column=column,
        level=0,
        offset=0.0,
        factor=1 + 0j,
        bogus=False,
        corrected=is_corrected(reports),
        error_is_stated=False,
        flag=CORRECT,
        where_set=0,
        usable=True,
        reason="",
    )


def _split_winds(data: pd.DataFrame) -> pd.DataFrame:
    rows = np.repeat(np.arange(len(data)), np.where(data.variable == U, 2, 1))
    second = np.diff(rows, prepend=-1) == 0
    data = data.iloc[rows].reset_index(drop=True)
    value = data.value.to_numpy(complex)
    name = data["name"].astype("str")
    return data.assign(
        variable=np.where(second, V, data.variable),
        name=name.mask(second, "v" + name.str[1:]),
        value=np.where(second, value.imag, value.real),
    )
