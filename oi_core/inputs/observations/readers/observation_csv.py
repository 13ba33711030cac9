"""The product's own observation CSV; docs/observations.md lists its columns."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from oi_core.base.columns import MEASURED_COLUMNS, NUMBER_COLUMNS, TEXT_COLUMNS, VARIABLE_DIRECTION
from oi_core.inputs.observations.decoded import Decoded, Skipped, UnreadableError
from oi_core.inputs.observations.readers.cells import (
    is_missing,
    parse_numbers,
    parse_times,
    uses_decimal_comma,
)
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.delimited import (
    Header,
    column_name,
    find_header,
    read_cells,
)
from oi_core.settings.sources import UNITS, SourceSettings
from oi_core.values.reports import report_table

NAME = "observation CSV"

_MAPPING = "other names can be given with columns under [[observations]]"


def _header(content: Content) -> Header | None:
    mapped = {column_name(name) for names in content.source.columns.values() for name in names}

    def is_header(names: set[str]) -> bool:
        if mapped:
            return bool(names & mapped)
        return {"station", "time"} <= names or bool(names & set(MEASURED_COLUMNS))

    return find_header(content.head, is_header)


def matches(content: Content) -> bool:
    return _header(content) is not None


def _renamed(cells: pd.DataFrame, source: SourceSettings, header: Header) -> pd.DataFrame:
    """Under our column names. Several columns for one name are joined, as a date and a clock."""
    ours = {}
    for name, theirs in source.columns.items():
        if absent := [given for given in theirs if column_name(given) not in cells]:
            raise UnreadableError(f"there is no column named {absent[0]}", header.line)
        first, *others = (cells[column_name(given)] for given in theirs)
        ours[name] = first.str.cat(others, sep=" ") if others else first
    taken = {column_name(given) for theirs in source.columns.values() for given in theirs}
    cells = cells.drop(columns=list(taken)).assign(**ours)
    if "date" in cells and "time" in cells and cells.time.str.fullmatch(r"\d\d?:\d\d.{0,9}").any():
        cells["time"] = cells.date + " " + cells.time
    return cells


def read(content: Content) -> Decoded:
    header, source = _header(content), content.source
    assert header is not None
    cells, skipped = read_cells(content.text, header)
    cells = _renamed(cells, source, header)
    skipped += _check_columns(replace(header, names=list(cells)))
    if source.missing:
        values = cells.columns.intersection(NUMBER_COLUMNS)
        cells[values] = cells[values].replace(source.missing, "")
    if "wind_dir_deg" in cells:
        variable = cells.wind_dir_deg.str.upper().isin(["VRB", "VAR", "VARIABLE"])
        if "wind_variable" in cells:
            variable |= cells.wind_variable == "1"
        cells["wind_dir_deg"] = cells.wind_dir_deg.mask(variable, f"{VARIABLE_DIRECTION:g}")

    numeric = [name for name in NUMBER_COLUMNS if name in cells]
    decimal_comma = uses_decimal_comma(cells[numeric])
    parsed = {name: parse_numbers(cells[name], decimal_comma) for name in numeric}
    columns = {name: numbers for name, (numbers, _) in parsed.items()}
    for name in columns.keys() & source.units.keys():
        factor, offset = UNITS[name.rpartition("_")[2]][source.units[name]]
        columns[name] = (columns[name] * factor + offset).round(6)
    _check_units(columns)
    columns |= {name: cells[name] for name in TEXT_COLUMNS if name in cells}
    if "type" in cells:
        columns["type"] = cells["type"].mask(is_missing(cells["type"]), "").str.lower()
    columns |= {"time": parse_times(cells.time, source.date_order), "line": cells.index.to_series()}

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
            raise UnreadableError(f"there is no column named {name}; {_MAPPING}", header.line)
    if not set(header.names) & set(MEASURED_COLUMNS):
        wanted = ", ".join(MEASURED_COLUMNS)
        raise UnreadableError(f"there is none of the columns {wanted}; {_MAPPING}", header.line)
    absent = [name for name in NUMBER_COLUMNS if name not in (*header.names, "correction")]
    return [
        Skipped(header.line, f"the column {name} is not read; did you mean {near[0]}?")
        for name in header.names
        if name not in (*NUMBER_COLUMNS, "wind_variable")
        and (near := get_close_matches(name, absent, 1, 0.66))
    ]


def _check_units(columns: dict[str, pd.Series]) -> None:
    for name, low, high, problem in (
        ("mslp_hpa", 2000, np.inf, "too large for hPa"),
        ("pressure_hpa", 2000, np.inf, "too large for hPa"),
        ("mslp_hpa", 20, 120, "too small for hPa"),
        ("temp_c", 150, 350, "too large for degrees Celsius"),
    ):
        values = columns.get(name, pd.Series(dtype=float)).dropna()
        if len(values) and (wrong := values.between(low, high)).mean() > 0.5:
            line = int(wrong.idxmax())
            advice = f"name its unit with units.{name} under [[observations]]"
            raise UnreadableError(f"{name} {values[line]:g} is {problem}; {advice}", line)
