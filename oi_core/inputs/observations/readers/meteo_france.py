"""Meteo-France's SYNOP CSV. Older files hold no positions; postesSynop.csv has them."""

import pandas as pd

from oi_core.base.constants import ZERO_CELSIUS
from oi_core.inputs.observations.decoded import Decoded
from oi_core.inputs.observations.readers.cells import parse_numbers, parse_times
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.delimited import find_header, read_cells
from oi_core.values.reports import report_table

NAME = "Meteo-France SYNOP CSV"

_COLUMNS = {"pmer": "mslp_hpa", "dd": "wind_dir_deg", "ff": "wind_speed_ms", "t": "temp_c"}
_COLUMNS |= {"u": "rh_pct", "lat": "lat", "lon": "lon"}
_STATION_AND_TIME = (("numer_sta", "date"), ("geo_id_wmo", "validity_time"))


def _is_header(names: set[str]) -> bool:
    return "pmer" in names and any(set(pair) <= names for pair in _STATION_AND_TIME)


def matches(content: Content) -> bool:
    return find_header(content.head, _is_header) is not None


def read(content: Content) -> Decoded:
    header = find_header(content.head, _is_header)
    assert header is not None
    cells, skipped = read_cells(content.text, header)
    station, time = next(pair for pair in _STATION_AND_TIME if set(pair) <= set(cells))
    parsed = {
        name: parse_numbers(cells[name].replace("mq", "")) for name in _COLUMNS if name in cells
    }
    columns = {_COLUMNS[name]: numbers for name, (numbers, _) in parsed.items()}
    columns |= {
        "station": cells[station].str.zfill(5),
        "time": parse_times(cells[time]),
        "source": "MeteoFrance",
        "mslp_hpa": columns["mslp_hpa"] / 100,
        "temp_c": (columns.get("temp_c", pd.Series(dtype=float)) - ZERO_CELSIUS).round(2),
        "line": cells.index.to_series(),
    }
    decoded = Decoded(report_table(columns).set_axis(cells.index), skipped)
    for name, (_, unreadable) in parsed.items():
        decoded.note(unreadable, (f"{name} {c!r} is not a number" for c in cells[name][unreadable]))
    decoded.drop_timeless()
    return decoded
