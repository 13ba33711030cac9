"""Tables of delimited text, however a spreadsheet or a person saved them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd
import pyarrow
import pyarrow.compute
import pyarrow.csv

from oi_core.inputs.observations.decoded import Skipped, UnreadableError

_HEADER_WITHIN_LINES = 500


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: list[str]


def column_name(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def find_header(text: str, is_header: Callable[[set[str]], bool]) -> Header | None:
    """The first line whose column names satisfy `is_header`. Title lines may come before it."""
    for number, line in enumerate(text[:200_000].split("\n")[:_HEADER_WITHIN_LINES], start=1):
        for delimiter in ",;\t|":
            if delimiter in line:
                names = [column_name(cell) for cell in _split(line, delimiter)]
                if is_header(set(names)):
                    return Header(number, delimiter, names)
    return None


def read_cells(text: str, header: Header) -> tuple[pd.DataFrame, list[Skipped]]:
    """The cells below a header as trimmed text, indexed by line number."""
    named = [name for name in header.names if name]
    if twice := {name for name in named if named.count(name) > 1}:
        raise UnreadableError(f"the column {min(twice)} appears twice", header.line)
    if (table := _regular_cells(text, header)) is not None:
        return table[named], []
    width = len(header.names)
    rows = {
        line: cells
        for line, cells in _rows(text, header)
        if any(cells) and not (cells[0].startswith("#") and len(cells) != width)
    }
    needed = header.names.index(named[-1]) + 1
    # Some programs leave off empty cells at the end of a line; in other files that is damage.
    ragged = not any(len(cells) >= needed and not cells[needed - 1] for cells in rows.values())
    unfinished_line = text.count("\n") + 1
    skipped = []
    for line, cells in list(rows.items()):
        short = len(cells) < needed and (not ragged or line == unfinished_line)
        if short or any(cells[width:]):
            skipped.append(Skipped(line, f"{len(cells)} cells where the header has {width}"))
            del rows[line]
        elif column_name(cells[0]) == header.names[0] and named[-1] in map(column_name, cells):
            del rows[line]  # the header again, where files were joined
        elif len(cells) != width:
            rows[line] = (cells + [""] * width)[:width]
    table = pd.DataFrame(list(rows.values()), list(rows), header.names, dtype="str")
    return table[named], skipped


def _regular_cells(text: str, header: Header) -> pd.DataFrame | None:
    """The quick way, for a table whose every line is one whole row."""
    body = "".join(text.split("\n", header.line)[header.line :]).rstrip("\n")
    if "\ufeff" in body or f'{header.delimiter} "' in body or body.count('"') % 2:
        return None
    columns = [str(number) for number in range(len(header.names))]
    try:
        arrow = pyarrow.csv.read_csv(
            io.BytesIO(body.encode(errors="replace")),
            pyarrow.csv.ReadOptions(column_names=columns, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(columns, pyarrow.string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if arrow.num_rows != body.count("\n") + 1:
        return None
    cells = [pyarrow.compute.utf8_trim_whitespace(column) for column in arrow.columns]
    table = pyarrow.table(cells, columns).to_pandas().set_axis(header.names, axis=1)
    table.index += header.line + 1
    if header.names[0] in map(column_name, table.iloc[:, 0].unique()):
        return None  # the header may come again
    return table[(table != "").to_numpy().any(axis=1)]


def _rows(text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    body = "".join(text.split("\n", header.line)[header.line :]).replace("\ufeff", "")
    reader = csv.reader(
        io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True, strict=True
    )
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        # A stray quote would swallow the lines after it, so take them one by one.
        lines = enumerate(body.split("\n"), start=1)
        rows = [(number, _split(line, header.delimiter)) for number, line in lines]
    return ((header.line + number, [cell.strip() for cell in cells]) for number, cells in rows)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
