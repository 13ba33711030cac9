"""The published station lists. Each gives a row for every name that a station goes by."""

import re
from collections.abc import Callable

import pandas as pd

from oi_core.inputs.observations.readers.cells import numbered_lines, parse_numbers
from oi_core.inputs.observations.readers.delimited import find_header, read_cells

_ISD_NAMES = {"usaf", "wban", "icao", "lat", "lon", "elev_m", "end"}
_GHCNH_NAMES = {"ghcn_id", "latitude", "longitude", "elevation", "wmo_id", "icao"}
_ISD_LINE = (
    r"(?P<usaf>\w\d{5}) (?P<wban>\d{5}) .{38}(?P<icao>.{5}) (?P<lat>[-+]\d\d\.\d{3}) "
    r"(?P<lon>[-+]\d{3}\.\d{3}) (?P<elev_m>.{7}) \d{8} (?P<end>\d{8})"
)
_IGRA_LINE = (
    r"(?P<id>[A-Z]{3}[A-Z0-9-]{8}) (?P<lat>[ \d-]{3}\.\d{4}) (?P<lon>[ \d-]{4}\.\d{4}) "
    r"(?P<elev_m>.{6}) "
)
_NSD_LINE = (
    r"(?P<block>\d\d);(?P<number>\d{3});(?P<icao>[^;]*);(?:[^;]*;){4}"
    r"(?P<lat>[\d -]+[NS]);(?P<lon>[\d -]+[EW]);[^;]*;[^;]*;(?P<elev_m>[^;]*)"
)


def _table(cells: pd.DataFrame, *names: pd.Series) -> pd.DataFrame:
    """Where a name is listed twice, the first row with a position stands."""
    place = pd.DataFrame(
        {key: parse_numbers(cells[key].str.strip())[0] for key in ("lat", "lon", "elev_m")}
    )
    place["elev_m"] = place.elev_m.where(place.elev_m > -500)
    known = (
        place.lat.between(-90, 90)
        & place.lon.between(-180, 180)
        & place[["lat", "lon"]].any(axis=1)
    )
    rows = pd.concat([place.assign(station=name.str.strip())[known] for name in names])
    return rows[rows.station.fillna("").str.strip("-") != ""].drop_duplicates("station")


def _isd(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.sort_values("end", ascending=False, kind="stable")  # the latest site first
    usaf = cells.usaf.where(cells.usaf != "999999")
    wmo = usaf.str[:5].where(usaf.str.fullmatch(r"\d{5}0"))
    return _table(cells, cells.usaf + "-" + cells.wban, usaf + "-99999", wmo, cells.icao)


def _ghcnh(cells: pd.DataFrame) -> pd.DataFrame:
    cells = cells.rename(columns={"latitude": "lat", "longitude": "lon", "elevation": "elev_m"})
    return _table(cells, cells.ghcn_id, cells.wmo_id, cells.icao)


def _igra(cells: pd.DataFrame) -> pd.DataFrame:
    return _table(cells, cells["id"], cells["id"].str[6:].where(cells["id"].str[2:6] == "M000"))


def _nsd(cells: pd.DataFrame) -> pd.DataFrame:
    def degrees(text: pd.Series) -> pd.Series:
        parts = text.str.extract(r"(\d+)(?:-\s*(\d+))?(?:-(\d+))?").astype(float).fillna(0)
        size = (parts @ [1, 1 / 60, 1 / 3600]).round(4)
        return size.mask(text.str.contains("[SW]"), -size).astype("str")

    cells = cells.assign(lat=degrees(cells.lat), lon=degrees(cells.lon))
    return _table(cells, (cells.block + cells.number).replace("00000", ""), cells.icao)


def list_reader(head: str) -> Callable[[str], pd.DataFrame] | None:
    """How to read the whole of a text that starts like this, if it is a known list."""
    for names, build in ((_ISD_NAMES, _isd), (_GHCNH_NAMES, _ghcnh)):
        if header := find_header(head[:4096], names.issubset):
            return lambda text: build(read_cells(text, header)[0])
    for pattern, build in ((_ISD_LINE, _isd), (_IGRA_LINE, _igra), (_NSD_LINE, _nsd)):
        if re.search(f"^{pattern}", head[:4096], re.MULTILINE):
            return lambda text: build(numbered_lines(text).str.extract(f"^{pattern}").dropna())
    return None
