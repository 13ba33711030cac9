"""Meteo-France's SYNOP CSV. Older files hold no positions; postesSynop.csv has them."""

from oi_core.base.constants import PA_PER_HPA, ZERO_CELSIUS
from oi_core.inputs.observations.decoded import Decoded, reports_by_line
from oi_core.inputs.observations.readers.cells import parse_numbers
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.dates import parse_times
from oi_core.inputs.observations.readers.delimited import find_header, read_cells

NAME = "Meteo-France SYNOP CSV"

_OUR_NAMES = {
    "pmer": "mslp_hpa",
    "pres": "station_pressure_hpa",
    "dd": "wind_dir_deg",
    "ff": "wind_speed_ms",
    "t": "temp_c",
    "td": "dewpoint_c",
    "u": "rh_pct",
    "lat": "lat",
    "lon": "lon",
}
_IN_PASCALS = {"mslp_hpa", "station_pressure_hpa"}
_IN_KELVIN = {"temp_c", "dewpoint_c"}
_OLDER_STATION_AND_TIME = ("numer_sta", "date")
_NEWER_STATION_AND_TIME = ("geo_id_wmo", "validity_time")
_MISSING = "mq"
_WMO_NUMBER_LENGTH = 5


def matches(content: Content) -> bool:
    return find_header(content.head, _is_header) is not None


def read(content: Content) -> Decoded:
    header = find_header(content.head, _is_header)
    assert header is not None
    cells, skipped = read_cells(content.text, header)
    is_older = set(cells).issuperset(_OLDER_STATION_AND_TIME)
    station_column, time_column = _OLDER_STATION_AND_TIME if is_older else _NEWER_STATION_AND_TIME
    columns = {
        "station": cells[station_column].str.zfill(_WMO_NUMBER_LENGTH),
        "time": parse_times(cells[time_column]),
        "source": "MeteoFrance",
    }
    unreadable = {}
    for theirs, ours in _OUR_NAMES.items():
        if theirs in cells:
            columns[ours], unreadable[theirs] = parse_numbers(cells[theirs].replace(_MISSING, ""))
    for name in _IN_PASCALS.intersection(columns):
        columns[name] = columns[name] / PA_PER_HPA
    for name in _IN_KELVIN.intersection(columns):
        columns[name] = (columns[name] - ZERO_CELSIUS).round(2)

    decoded = Decoded(reports_by_line(columns, cells.index), skipped)
    for name, rows in unreadable.items():
        decoded = decoded.noting_non_numbers(rows, name, cells[name])
    return decoded.skipping_timeless()


def _is_header(names: set[str]) -> bool:
    if "pmer" not in names:
        return False
    return names.issuperset(_OLDER_STATION_AND_TIME) or names.issuperset(_NEWER_STATION_AND_TIME)
