"""NOAA's Integrated Global Radiosonde Archive, version 2."""

import re

import pandas as pd

from oi_core.inputs.observations.decoded import Decoded, Skipped
from oi_core.inputs.observations.readers.cells import numbered_lines, parse_numbers
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.quantities import north_as_360, relative_humidity
from oi_core.values.reports import report_table

NAME = "NOAA IGRA2"

_HEADER = r"#[A-Z0-9]{11} \d{4} \d\d \d\d \d\d [ \d]{4} .{23}[ \d-]{16}"
_LEVEL = r"[123][012] [ \d-]{12}.[ \d-]{5}.[ \d-]{5}.[ \d-]{23}"
_REMOVED = -8888


def matches(content: Content) -> bool:
    return bool(re.search(f"^{_HEADER}", content.head[:1000], re.MULTILINE))


def _field(lines: pd.Series, first: int, last: int) -> pd.Series:
    """Columns count from 1, as in the format's description."""
    return parse_numbers(lines.str[first - 1 : last].str.strip())[0]


def read(content: Content) -> Decoded:
    lines = numbered_lines(content.text)
    is_header, is_level = lines.str.match(_HEADER), lines.str.match(_LEVEL)
    skipped = [
        Skipped(line, "not a whole IGRA2 line") for line in lines.index[~is_header & ~is_level]
    ]
    headers, levels = lines[is_header], lines[is_level]
    hour, release = _field(headers, 25, 26), _field(headers, 28, 31)
    # Without a nominal hour, the release time serves.
    minutes = (60 * hour).where(hour < 24, 60 * (release // 100) + (release % 100).replace(99, 0))
    day = pd.to_datetime(headers.str[13:23], format="%Y %m %d", errors="coerce")
    ascents = pd.DataFrame(
        {
            "station": headers.str[1:12],
            "time": day + pd.to_timedelta(minutes.where(minutes < 1440), unit="min"),
            "lat": _field(headers, 56, 62) / 10_000,
            "lon": _field(headers, 64, 71) / 10_000,
        }
    )
    # Levels below a garbled header must not join the ascent above it.
    owner = (
        lines.index.to_series()
        .where(is_header | (~is_level & (lines.str.len() > 55)) | lines.str.startswith("#"))
        .ffill()
    )
    ascents = ascents.reindex(owner[levels.index]).set_axis(levels.index)
    spans = ((10, 15), (17, 21), (23, 27), (29, 33), (35, 39), (41, 45), (47, 51))
    raw = [_field(levels, *span) for span in spans]
    pressure, height, temp, humidity, depression, direction, speed = (
        column.mask(column == _REMOVED) for column in raw
    )
    columns = {
        **ascents.fillna({"station": ""}),
        "type": pressure.notna().map({True: "temp", False: "pilot"}),
        "source": "IGRA2",
        "pressure_hpa": pressure / 100,
        "height_m": height,
        "temp_c": temp / 10,
        "rh_pct": (humidity / 10).fillna(relative_humidity(temp / 10, (temp - depression) / 10)),
        "wind_dir_deg": north_as_360(direction, speed),
        "wind_speed_ms": speed / 10,
        "line": levels.index.to_series(),
    }
    decoded = Decoded(report_table(columns).set_axis(levels.index), skipped)
    decoded.aside["values that the source marks as suspect or wrong"] += sum(
        int((column == _REMOVED).sum()) for column in raw
    )
    decoded.set_aside(pressure.isna() & height.isna(), "levels without pressure or height")
    decoded.drop_timeless()
    return decoded
