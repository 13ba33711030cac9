"""The product's own observation CSV; docs/observations.md lists its columns."""

from difflib import get_close_matches

import pandas as pd

from ..reports import (
    MEASURED_COLUMNS,
    NUMBER_COLUMNS,
    TEXT_COLUMNS,
    VARIABLE_DIRECTION,
    Decoded,
    Skipped,
    UnreadableError,
    report_table,
)
from .cells import is_missing, parse_numbers, parse_times, uses_decimal_comma
from .delimited import Header, find_header, read_cells

NAME = "observation CSV"


def _is_header(names: set[str]) -> bool:
    return {"station", "time"} <= names or bool(names & set(MEASURED_COLUMNS))


def matches(text: str) -> bool:
    return find_header(text, _is_header) is not None


def read(text: str) -> Decoded:
    header = find_header(text, _is_header)
    assert header is not None
    cells, skipped = read_cells(text, header)
    skipped += _check_columns(header)
    if "wind_dir_deg" in cells:
        variable = cells.wind_dir_deg.str.upper().isin(["VRB", "VAR", "VARIABLE"])
        cells["wind_dir_deg"] = cells.wind_dir_deg.mask(variable, f"{VARIABLE_DIRECTION:g}")

    numeric = [name for name in NUMBER_COLUMNS if name in cells]
    decimal_comma = uses_decimal_comma(cells[numeric])
    parsed = {name: parse_numbers(cells[name], decimal_comma) for name in numeric}
    _check_pressure_units({name: numbers for name, (numbers, _) in parsed.items()})
    columns = {name: numbers for name, (numbers, _) in parsed.items()}
    columns |= {name: cells[name] for name in TEXT_COLUMNS if name in cells}
    if "type" in cells:
        columns["type"] = cells["type"].mask(is_missing(cells["type"]), "").str.lower()
    columns |= {"time": parse_times(cells.time), "line": cells.index.to_series()}

    decoded = Decoded(report_table(columns).set_axis(cells.index), skipped)
    for name, (_, unreadable) in parsed.items():
        causes = (f"{name} {cell!r} is not a number" for cell in cells[name][unreadable])
        decoded.note(unreadable, causes)
    timeless = decoded.reports.time.isna()
    hint = "is not a date and time such as 2018-01-18T09:00Z"
    decoded.drop(timeless, (f"time {cell!r} {hint}" for cell in cells.time[timeless]))
    return decoded


def _check_columns(header: Header) -> list[Skipped]:
    """Refuse a file without the needed columns, and point out likely misspellings."""
    for name in ("station", "time"):
        if name not in header.names:
            raise UnreadableError(f"there is no column named {name}", header.line)
    if not set(header.names) & set(MEASURED_COLUMNS):
        wanted = ", ".join(MEASURED_COLUMNS)
        raise UnreadableError(f"there is none of the columns {wanted}", header.line)
    absent = [name for name in NUMBER_COLUMNS if name not in header.names]
    return [
        Skipped(header.line, f"the column {name} is not read; did you mean {near[0]}?")
        for name in header.names
        if name not in NUMBER_COLUMNS and (near := get_close_matches(name, absent, 1, 0.66))
    ]


def _check_pressure_units(columns: dict[str, pd.Series]) -> None:
    for name in ("mslp_hpa", "pressure_hpa"):
        values = columns.get(name, pd.Series(dtype=float)).dropna()
        if len(values) and (values > 2000).mean() > 0.5:
            line = int((values > 2000).idxmax())
            raise UnreadableError(f"{name} {values[line]:g} is too large for hPa", line)
