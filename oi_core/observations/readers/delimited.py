"""Tables of delimited text, however a spreadsheet or a person saved them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from ..reports import Skipped, UnreadableError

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
