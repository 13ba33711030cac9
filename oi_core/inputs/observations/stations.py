"""Station tables, which give reports the position, elevation and roughness that they lack."""

import numpy as np
import pandas as pd

from oi_core.inputs.observations.decoded import UnreadableError
from oi_core.inputs.observations.readers.cells import parse_numbers, uses_decimal_comma
from oi_core.inputs.observations.readers.delimited import Header, find_header, read_cells
from oi_core.inputs.observations.readers.knmi_hourly import wmo_number
from oi_core.inputs.observations.station_lists import list_reader

_NAMES = {
    "station": (
        "station",
        "stn",
        "id",
        "station_id",
        "wmo",
        "traditional_station_identifier",
        "icao",
    ),
    "lat": ("lat", "latitude", "lat_north"),
    "lon": ("lon", "longitude", "lon_east"),
    "elev_m": ("elev_m", "elevation", "altitude", "alt", "alt_m"),
    "roughness_m": ("roughness_m", "z0"),
    "sensor_height_m": ("sensor_height_m",),
}


def _header(text: str) -> Header | None:
    def is_header(names: set[str]) -> bool:
        return all(names & set(_NAMES[key]) for key in ("station", "lat", "lon"))

    return find_header(text, is_header)


def is_station_table(text: str) -> bool:
    if list_reader(text):
        return True
    header = _header(text)
    timed = ("time", "date", "yyyymmdd", "mslp", "wind", "pressure")
    return header is not None and not any(word in " ".join(header.names) for word in timed)


def read_stations(text: str) -> pd.DataFrame:
    """A table indexed by station key. Any unreadable line refuses the whole table."""
    if read_list := list_reader(text):
        table = read_list(text)
        return table.assign(key=_key(table.pop("station"))).drop_duplicates("key").set_index("key")
    header = _header(text)
    if header is None:
        raise UnreadableError("a station table needs the columns station, lat and lon")
    cells, skipped = read_cells(text, header)
    if skipped:
        raise UnreadableError(skipped[0].cause, skipped[0].line)
    found = {
        ours: theirs for ours, names in _NAMES.items() for theirs in names[::-1] if theirs in cells
    }
    ids = cells[found.pop("station")].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    table = pd.DataFrame(index=cells.index)
    decimal_comma = uses_decimal_comma(cells[list(found.values())])
    for ours, theirs in found.items():
        table[ours], unreadable = parse_numbers(cells[theirs], decimal_comma)
        if unreadable.any():
            line = int(unreadable.idxmax())
            raise UnreadableError(f"{theirs} {cells[theirs][line]!r} is not a number", line)
    placeholder = (table.lat == 0) & (table.lon == 0)
    table = (
        table[(ids != "") & ~placeholder]
        .assign(key=_key(wmo_number(ids) if "stn" in cells else ids))
        .drop_duplicates()
    )
    if table.key.duplicated().any():
        line = int(table.key.duplicated().idxmax())
        raise UnreadableError(f"station {ids[line]} is listed twice, with different values", line)
    return table.set_index("key")


def fill_from_table(reports: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """What a report says of itself wins over the table."""
    key = _key(reports.station)
    national = (reports.source == "KNMI") & ~key.isin(table.index)
    known = table.reindex(key.mask(national, key.str[1:])).set_axis(reports.index)
    known[reports["type"].isin(["aircraft", "satob"])] = np.nan  # their names are no stations
    return reports.assign(**{name: reports[name].fillna(known[name]) for name in known})


def _key(ids: pd.Series) -> pd.Series:
    """Spreadsheets drop leading zeros, so matching ignores them."""
    return ids.str.upper().str.lstrip("0")
