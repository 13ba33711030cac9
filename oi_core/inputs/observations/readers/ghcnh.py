"""NOAA's Global Historical Climatology Network, hourly: whole-record and yearly files."""

import pandas as pd

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.inputs.observations.decoded import (
    DOUBTED_VALUES,
    Decoded,
    UnreadableError,
    reports_by_line,
)
from oi_core.inputs.observations.readers.cells import numbers_in
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.dates import parse_times
from oi_core.inputs.observations.readers.delimited import Header, find_header, read_cells
from oi_core.inputs.observations.readers.quantities import relative_humidity

NAME = "NOAA GHCNh"

_HEADER_NAMES = {"sea_level_pressure", "wind_direction", "wind_speed_quality_code"}
_HEADER_WITHIN_CHARACTERS = 20_000
_NUMBER_COLUMNS = (
    "latitude",
    "longitude",
    "elevation",  # m
    "sea_level_pressure",  # hPa
    "altimeter",  # hPa
    "station_level_pressure",  # hPa
    "wind_direction",
    "wind_speed",  # m/s
    "temperature",  # degrees Celsius
    "dew_point_temperature",
)
_TIME_COLUMNS = ["year", "month", "day", "hour", "minute"]
# The codes of ISD for suspect and wrong, and the letters of GHCNh's own failed checks.
_DOUBTING_CODES = "[2367LoFUDdWKCTShVwNEpH]"
_MISSING_DIRECTION = 999
_METAR_OR_SPECI = "FM-?1[56]"


def matches(content: Content) -> bool:
    return _header(content) is not None


def read(content: Content) -> Decoded:
    header = _header(content)
    assert header is not None
    cells, skipped = read_cells(content.text, header)
    numbers = pd.DataFrame({name: numbers_in(_text(cells, name)) for name in _NUMBER_COLUMNS})
    has_doubting_code = pd.DataFrame({name: _is_doubted(cells, name) for name in _NUMBER_COLUMNS})
    is_doubted = has_doubting_code & numbers.notna()
    values = numbers.mask(is_doubted)
    is_metar = _text(cells, "wind_speed_report_type").str.match(_METAR_OR_SPECI)
    columns = {
        "station": _text(cells, "station_id" if "station_id" in cells else "station"),
        "time": _times(cells, header),
        "lat": values.latitude,
        "lon": values.longitude,
        "elev_m": values.elevation,
        "type": is_metar.map({True: "metar", False: "synop"}),
        "source": "GHCNh",
        "mslp_hpa": values.sea_level_pressure,
        "qnh_hpa": values.altimeter,
        "station_pressure_hpa": values.station_level_pressure,
        "wind_dir_deg": _directions(cells, values),
        "wind_speed_ms": values.wind_speed,
        "temp_c": values.temperature,
        "dewpoint_c": values.dew_point_temperature,
        "rh_pct": relative_humidity(values.temperature, values.dew_point_temperature),
    }
    decoded = Decoded(reports_by_line(columns, cells.index), skipped)
    decoded = decoded.counting_aside(int(is_doubted.to_numpy().sum()), DOUBTED_VALUES)
    return decoded.skipping_timeless()


def _header(content: Content) -> Header | None:
    return find_header(content.head[:_HEADER_WITHIN_CHARACTERS], _HEADER_NAMES.issubset)


def _text(cells: pd.DataFrame, name: str) -> pd.Series:
    """A column that the file lacks is empty."""
    if name in cells:
        return cells[name]
    return pd.Series("", cells.index, dtype="str")


def _is_doubted(cells: pd.DataFrame, name: str) -> pd.Series:
    return _text(cells, f"{name}_quality_code").str.contains(_DOUBTING_CODES)


def _times(cells: pd.DataFrame, header: Header) -> pd.Series:
    if "date" in cells:
        return parse_times(cells.date)
    if not set(_TIME_COLUMNS) <= set(cells):
        raise UnreadableError("there is no column DATE, nor Year to Minute", header.line)
    stamps = cells.year.str.cat([cells.month, cells.day, cells.hour, cells.minute], sep=" ")
    return pd.to_datetime(stamps, format="%Y %m %d %H %M", errors="coerce")


def _directions(cells: pd.DataFrame, values: pd.DataFrame) -> pd.Series:
    direction = values.wind_direction.mask(values.wind_direction == _MISSING_DIRECTION)
    is_written_variable = _text(cells, "wind_direction") == "VRB"
    is_coded_variable = _text(cells, "wind_direction_measurement_code").str.startswith("V")
    is_variable = is_written_variable | (is_coded_variable & direction.isna())
    direction = direction.mask(is_variable, VARIABLE_DIRECTION)
    return direction.mask(values.wind_speed == 0, 0)
