"""NOAA's ISD-Lite. Only the file's name tells the station."""

import re

import pandas as pd

from oi_core.inputs.observations.decoded import Decoded, Skipped, UnreadableError
from oi_core.inputs.observations.readers.cells import numbered_lines, parse_numbers
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.quantities import relative_humidity
from oi_core.values.reports import report_table

NAME = "NOAA ISD-Lite"

_RECORD = r"\d{4} \d\d \d\d \d\d[ \d-]{48}"


def matches(content: Content) -> bool:
    return bool(re.search(f"^{_RECORD}[ \\t]*$", content.head[:1000], re.MULTILINE))


def read(content: Content) -> Decoded:
    *_, named = None, *re.finditer(r"(?<![0-9A-Z])([0-9A-Z]\d{5})-(?:(\d{5})(?!\d))?", content.name)
    if named is None:
        raise UnreadableError("an ISD-Lite file needs its station in its name: USAF-WBAN-YEAR")
    lines = numbered_lines(content.text)
    sound = lines.str.match(_RECORD)
    skipped = [Skipped(line, "not a whole ISD-Lite record") for line in lines.index[~sound]]
    lines = lines[sound]
    temp, dew_point, pressure, direction, speed = (
        parse_numbers(lines.str[start : start + 6].str.strip())[0] for start in range(13, 43, 6)
    )
    columns = {
        "station": f"{named[1]}-{named[2] or 99999}",
        "time": pd.to_datetime(lines.str[:13], format="%Y %m %d %H", errors="coerce"),
        "source": "ISD",
        "mslp_hpa": pressure / 10,
        "wind_dir_deg": direction.mask(speed == 0, 0),
        "wind_speed_ms": (speed / 10).mask((direction == 0) & speed.isna(), 0),  # 0 is calm
        "temp_c": temp / 10,
        "rh_pct": relative_humidity(temp / 10, dew_point / 10),
        "line": lines.index.to_series(),
    }
    decoded = Decoded(report_table(columns).set_axis(lines.index), skipped)
    decoded.drop_timeless()
    return decoded
