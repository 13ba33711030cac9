"""KNMI's hourly station data (uurgegevens), from its archive files or its download script."""

import re
from dataclasses import replace

import pandas as pd

from oi_core.inputs.observations.decoded import Decoded
from oi_core.inputs.observations.readers.cells import parse_numbers
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.delimited import find_header, read_cells
from oi_core.values.reports import report_table

NAME = "KNMI hourly text"

# KNMI's column, ours, and what to divide by. FF is the 10-minute mean that pairs with DD.
_COLUMNS = (
    ("p", "mslp_hpa", 10),
    ("dd", "wind_dir_deg", 1),
    ("ff", "wind_speed_ms", 10),
    ("t", "temp_c", 10),
    ("u", "rh_pct", 1),
    ("n", "cloud_octas", 1),
)
_DECIMAL = r"\s+(-?\d+\.\d+)"
_POSITION = re.compile(rf"^#\s*(\d{{3}}):?{_DECIMAL * 3}", re.MULTILINE)  # lon, lat, altitude


def _is_header(names: set[str]) -> bool:
    return {"stn", "yyyymmdd"} <= names and bool(names & {"hh", "h"})


def matches(content: Content) -> bool:
    return find_header(content.head, _is_header) is not None


def wmo_number(number: pd.Series) -> pd.Series:
    """KNMI's station 260 is WMO's 06260."""
    return number.mask(number.str.fullmatch(r"\d{3}"), "06" + number)


def read(content: Content) -> Decoded:
    text = content.text
    header = find_header(text, _is_header)
    assert header is not None
    # The download script may name a column again at the end.
    names = ["" if name in header.names[:n] else name for n, name in enumerate(header.names)]
    cells, skipped = read_cells(text, replace(header, names=names))
    hour_text = cells["hh" if "hh" in cells else "h"]
    hour = parse_numbers(hour_text)[0]
    # Values belong to the end of hour HH, so hour 24 is midnight of the next day.
    day = pd.to_datetime(cells.yyyymmdd, format="%Y%m%d", errors="coerce")
    time = day + pd.to_timedelta(hour.where(hour.between(1, 24)), unit="h")

    columns = {"station": wmo_number(cells.stn), "time": time, "source": "KNMI"}
    positions = {
        number: tuple(map(float, rest)) for number, *rest in _POSITION.findall(content.head)
    }
    for index, name in enumerate(("lon", "lat", "elev_m")):
        columns[name] = cells.stn.map({key: place[index] for key, place in positions.items()})
    unreadable = {}
    for theirs, ours, divisor in _COLUMNS:
        if theirs in cells:
            numbers, unreadable[theirs] = parse_numbers(cells[theirs])
            columns[ours] = numbers / divisor

    reports = report_table(columns | {"line": cells.index.to_series()}).set_axis(cells.index)
    decoded = Decoded(reports, skipped)
    for name, rows in unreadable.items():
        decoded.note(
            rows, (f"{name.upper()} {cell!r} is not a number" for cell in cells[name][rows])
        )
    stamps = (cells.yyyymmdd + " " + hour_text)[time.isna()]
    decoded.drop(time.isna(), (f"{stamp!r} is not a date and an hour 1-24" for stamp in stamps))
    return decoded
