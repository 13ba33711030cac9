"""NOAA's Integrated Surface Database: the full fixed-width format, and its CSV."""

import re

import pandas as pd

from oi_core.base.columns import VARIABLE_DIRECTION
from oi_core.inputs.observations.decoded import Decoded, Skipped
from oi_core.inputs.observations.readers.cells import numbered_lines, parse_numbers
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.delimited import find_header, read_cells
from oi_core.inputs.observations.readers.quantities import relative_humidity
from oi_core.values.reports import report_table

NAME = "NOAA ISD"

_RECORD = r"\d{4}\w{6}\d{17}\w[-+]\d{5}[-+]\d{6}.{5}[-+]\d{4}.{9}\d{3}..\d{4}.{35}"
# Where the mandatory section has each field. The CSV has the same fields between commas.
_FIELDS = {"wnd": (60, 70), "tmp": (87, 93), "dew": (93, 99), "slp": (99, 105)}
_DOUBTED = ["2", "3", "6", "7"]
_TYPES = {"FM-13": "ship", "FM-18": "ship", "FM-15": "metar", "FM-16": "metar"}


def _is_header(names: set[str]) -> bool:
    return {"station", "date", "latitude", "longitude", "report_type", *_FIELDS} <= names


def matches(content: Content) -> bool:
    is_full = re.search(f"^{_RECORD}", content.head[:5000], re.MULTILINE)
    return bool(is_full or find_header(content.head[:5000], _is_header))


def read(content: Content) -> Decoded:
    fields, skipped = _from_csv(content) or _from_records(content)
    doubted = 0

    def value(field: str, start: int, stop: int, quality: int) -> pd.Series:
        nonlocal doubted
        digits = fields[field].str[start:stop]
        numbers = parse_numbers(digits.mask(digits.str.fullmatch(r"\+?9+"), ""))[0]
        bad = fields[field].str[quality : quality + 1].isin(_DOUBTED) & numbers.notna()
        doubted += int(bad.sum())
        return numbers.mask(bad)

    direction, speed, kind = value("wnd", 0, 3, 3), value("wnd", 5, 9, 9) / 10, fields.wnd.str[4:5]
    calm = ((kind == "C") | (speed == 0)) & ~fields.wnd.str[9:].isin(_DOUBTED)
    direction = direction.mask((kind == "V") & fields.wnd.str.startswith("999"), VARIABLE_DIRECTION)
    temp, placeholder = value("tmp", 0, 5, 5) / 10, (fields.lat == 0) & (fields.lon == 0)
    columns = {
        "station": fields.station.str[:6] + "-" + fields.station.str[6:],
        "time": fields.time,
        "lat": fields.lat.mask(placeholder | (fields.lat > 90)),
        "lon": fields.lon.mask(placeholder | (fields.lon > 180)),
        "elev_m": fields.elev_m.where(~placeholder & fields.elev_m.between(-500, 9000)),
        "type": fields.kind.map(_TYPES).fillna("synop"),
        "source": "ISD",
        "mslp_hpa": value("slp", 0, 5, 5) / 10,
        "qnh_hpa": value("ma1", 0, 5, 5) / 10,
        "wind_dir_deg": direction.mask(calm, 0),
        "wind_speed_ms": speed.mask(calm, 0),
        "temp_c": temp,
        "rh_pct": relative_humidity(temp, value("dew", 0, 5, 5) / 10),
        "line": fields.index.to_series(),
    }
    decoded = Decoded(report_table(columns).set_axis(fields.index), skipped)
    decoded.aside["values that the source marks as suspect or wrong"] += doubted
    decoded.set_aside(fields.kind.isin(["SOD", "SOM"]), "daily and monthly summaries")
    decoded.drop_timeless()
    return decoded


def _from_records(content: Content) -> tuple[pd.DataFrame, list[Skipped]]:
    lines = numbered_lines(content.text)
    sound = lines.str.match(_RECORD)
    skipped = [Skipped(line, "not a whole ISD record") for line in lines.index[~sound]]
    lines = lines[sound]
    additional = lines.str[105:].str.replace("(REM|EQD|QNN).*", "", regex=True)
    fields = {
        "station": lines.str[4:15],
        "time": pd.to_datetime(lines.str[15:27], format="%Y%m%d%H%M", errors="coerce"),
        "lat": parse_numbers(lines.str[28:34])[0] / 1000,
        "lon": parse_numbers(lines.str[34:41])[0] / 1000,
        "kind": lines.str[41:46].str.strip(),
        "elev_m": parse_numbers(lines.str[46:51])[0],
        "ma1": additional.str.extract(r"MA1(\d{5}\w)\d{5}", expand=False).fillna(""),
    }
    fields |= {name: lines.str[start:stop] for name, (start, stop) in _FIELDS.items()}
    return pd.DataFrame(fields), skipped


def _from_csv(content: Content) -> tuple[pd.DataFrame, list[Skipped]] | None:
    if (header := find_header(content.head[:5000], _is_header)) is None:
        return None
    cells, skipped = read_cells(content.text, header)
    cells = cells.reindex(columns=cells.columns.union(["ma1", "elevation"]), fill_value="")
    numbers = {"lat": "latitude", "lon": "longitude", "elev_m": "elevation"}
    fields = {
        "station": cells.station.str.zfill(11),
        "time": pd.to_datetime(cells.date, format="%Y-%m-%dT%H:%M:%S", errors="coerce"),
        "kind": cells.report_type,
        **{ours: parse_numbers(cells[theirs])[0] for ours, theirs in numbers.items()},
        **{name: cells[name].astype("str").str.replace(",", "") for name in (*_FIELDS, "ma1")},
    }
    return pd.DataFrame(fields), skipped
