"""NOAA's Global Historical Climatology Network, hourly: whole-record and yearly files."""

import pandas as pd

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.inputs.observations.decoded import Decoded, UnreadableError
from oi_core.inputs.observations.readers.cells import parse_numbers, parse_times
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.delimited import find_header, read_cells
from oi_core.inputs.observations.readers.quantities import relative_humidity
from oi_core.values.reports import report_table

NAME = "NOAA GHCNh"

# The codes of ISD for suspect and wrong, and the letters of GHCNh's own failed checks.
_DOUBTED = "[2367LoFUDdWKCTShVwNEpH]"
_CLOCK = ["year", "month", "day", "hour", "minute"]


def _is_header(names: set[str]) -> bool:
    return {"sea_level_pressure", "wind_direction", "wind_speed_quality_code"} <= names


def matches(content: Content) -> bool:
    return find_header(content.head[:20_000], _is_header) is not None


def read(content: Content) -> Decoded:
    header = find_header(content.head[:20_000], _is_header)
    assert header is not None
    cells, skipped = read_cells(content.text, header)
    doubted = 0

    def text(name: str) -> pd.Series:
        return cells.get(name, pd.Series("", cells.index, "str"))

    def value(name: str) -> pd.Series:
        nonlocal doubted
        numbers = parse_numbers(text(name))[0]
        bad = text(f"{name}_quality_code").str.contains(_DOUBTED) & numbers.notna()
        doubted += int(bad.sum())
        return numbers.mask(bad)

    if "date" in cells:
        time = parse_times(cells.date)
    elif set(_CLOCK) <= set(cells):
        stamp = cells.year.str.cat([cells[name] for name in _CLOCK[1:]], sep=" ")
        time = pd.to_datetime(stamp, format="%Y %m %d %H %M", errors="coerce")
    else:
        raise UnreadableError("there is no column DATE, nor Year to Minute", header.line)
    speed, direction, temp = value("wind_speed"), value("wind_direction"), value("temperature")
    kind, unknown = text("wind_direction_measurement_code"), direction.isna() | (direction == 999)
    variable = (text("wind_direction") == "VRB") | (kind.str.startswith("V") & unknown)
    direction = direction.mask(unknown).mask(variable, VARIABLE_DIRECTION)
    is_metar = text("wind_speed_report_type").str.match("FM-?1[56]")
    columns = {
        "station": text("station_id" if "station_id" in cells else "station"),
        "time": time,
        "lat": value("latitude"),
        "lon": value("longitude"),
        "elev_m": value("elevation"),
        "type": is_metar.map({True: "metar", False: "synop"}),
        "source": "GHCNh",
        "mslp_hpa": value("sea_level_pressure"),
        "qnh_hpa": value("altimeter"),
        "wind_dir_deg": direction.mask(speed == 0, 0),
        "wind_speed_ms": speed,
        "temp_c": temp,
        "rh_pct": relative_humidity(temp, value("dew_point_temperature")),
        "line": cells.index.to_series(),
    }
    decoded = Decoded(report_table(columns).set_axis(cells.index), skipped)
    decoded.aside["values that the source marks as suspect or wrong"] += doubted
    decoded.drop_timeless()
    return decoded
