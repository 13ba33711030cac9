"""From the reports of a time window to the table of data (TR-46 section 3)."""

from collections import Counter

import numpy as np
import pandas as pd

from ..constants import EARTH_RADIUS_KM
from ..fields import U, V
from ..grid import Grid, sphere
from ..settings import Settings
from .data import CORRECT, MONITORED, exclude
from .error_tables import DEFAULT_TYPE
from .mass import height_data, hydrostatic_failures, sea_level_data, thickness_data
from .reports import CONTENT_COLUMNS
from .wind import bogus_winds, wind_data

_COLUMNS = [
    *("station", "time", "lat", "lon", "type", "file", "line", "report", "variable", "name"),
    *("observed_level", "level", "offset", "row", "column", "value", "error", "factor", "bogus"),
    "error_is_stated",
    *("flag", "where_set", "usable", "reason"),
]
_SAME_STATION_KM = 50


def extract(
    reports: pd.DataFrame, time: pd.Timestamp, grid: Grid, settings: Settings
) -> tuple[pd.DataFrame, Counter[str]]:
    """The data, in an order that owes nothing to that of the reports, and the events."""
    reports = _prepare(reports, grid)
    kinds = (
        ("mslp_hpa", sea_level_data),
        ("height_m", height_data),
        ("thickness_m", thickness_data),
    )
    parts = [make(reports, grid, settings) for key, make in kinds if reports[key].notna().any()]
    wind = wind_data(reports, grid, settings)
    for part in (*parts, wind):
        if len(part):
            _drop_repeats(part, time)
            too_far = (
                grid.distance_outside_km(part.row, part.column) > settings.extraction.margin_km
            )
            exclude(part, too_far, "area: outside the grid")
            exclude(part, part.station.isin(settings.stations.blacklist), "blacklisted")
            exclude(part, part.station.isin(settings.stations.monitor), MONITORED)
    bogus = bogus_winds(wind, grid, settings)

    filled = [part[_COLUMNS] for part in (*parts, wind, bogus) if len(part)]
    data = pd.concat(filled or [wind[_COLUMNS]], ignore_index=True)
    data = _split_winds(data.sort_values(["report", "level", "variable"], kind="stable"))

    unknown = reports["type"][~reports["type"].isin(list(settings.errors))]
    events = Counter(f"reports of unknown type {kind!r}, given synop errors" for kind in unknown)
    events["bogus winds made"] = len(bogus)
    if grid.levels.isobaric:
        events["layers that fail the hydrostatic check"] = hydrostatic_failures(reports)
    return data, +events


def _prepare(reports: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Sort and number the reports, and give them the columns that their data start from."""
    implied = np.select(
        [reports.thickness_m.notna(), reports.pressure_hpa.notna(), reports.sensor_height_m > 20],
        ["satem", "temp", "mast"],
        DEFAULT_TYPE,
    )
    reports = reports.assign(type=reports["type"].mask(reports["type"] == "", implied))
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
        error_is_stated=False,
        flag=CORRECT,
        where_set=0,
        usable=True,
        reason="",
    )


def _drop_repeats(data: pd.DataFrame, time: pd.Timestamp) -> None:
    """Of a station's usable data at one level keep the nearest in time, then the latest."""
    delay = data.time - time
    keys = data[["station", "observed_level", "lat", "lon"]].assign(gap=delay.abs(), age=-delay)
    keys = keys[data.usable].sort_values(["gap", "age"], kind="stable")
    best = keys.groupby(["station", "observed_level"])[["lat", "lon"]].transform("first")
    chord = sphere.position(keys.lat, keys.lon) - sphere.position(best.lat, best.lon)
    # Ships share call signs, and networks share numbers: far apart is another station.
    same = (EARTH_RADIUS_KM * np.linalg.norm(chord, axis=1) < _SAME_STATION_KM) & (
        keys.station != ""
    )
    keys.loc[same, ["lat", "lon"]] = best[same]
    repeated = keys.duplicated(["station", "observed_level", "lat", "lon"])
    rows = repeated.reindex(data.index, fill_value=False)
    exclude(data, rows, "repeat: another report of this station is used")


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
