"""Numbers and times from the text of table cells."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow

from oi_core.inputs.observations.decoded import UnreadableError

_MISSING_WORDS = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nil", "m", "missing"}
_MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, 9999.9, 99999)
_CLOCK = r"(?:[ T,]+(?P<clock>.*))?$"


def numbered_lines(text: str) -> pd.Series:
    """The lines that are not blank, indexed by their number."""
    lines = pd.Series(text.split("\n"), dtype="str")
    lines.index += 1
    return lines[lines.str.strip() != ""]


def is_missing(cells: pd.Series) -> pd.Series:
    return cells.str.lower().str.strip("-\u2013\u2014?/. ").isin(_MISSING_WORDS | {"n.a", "\\n"})


def uses_decimal_comma(table: pd.DataFrame) -> bool:
    """Whether more of a table's numbers end in a decimal comma than in a decimal point."""
    sample = pd.Series(table.head(500).to_numpy().ravel(), dtype="str")
    return bool(sample.str.contains(r"\d,\d+$").sum() > sample.str.contains(r"\d\.\d+$").sum())


def parse_numbers(cells: pd.Series, decimal_comma: bool = False) -> tuple[pd.Series, pd.Series]:
    """The numbers, and which cells hold something that is neither a number nor a missing mark."""
    codes, distinct = pd.factorize(cells)
    with suppress(pyarrow.ArrowInvalid):  # most columns hold plain numbers
        plain = pyarrow.array(
            distinct.where(distinct != ""), pyarrow.large_string(), from_pandas=True
        ).cast("float64")
        numbers = pd.Series(plain.to_numpy(zero_copy_only=False))
        if not (decimal_comma or np.isinf(numbers).any()):
            numbers = numbers.mask(numbers.isin(_MISSING_NUMBERS)).take(codes).set_axis(cells.index)
            return numbers, pd.Series(False, cells.index)
    text = pd.Series(distinct, dtype="str").str.replace("\u2212", "-")
    separator = "[" + ("." if decimal_comma else ",") + " '\u2019\xa0\u202f]"
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({separator}\d{{3}})+([.,]\d*)?")
    text = text.mask(grouped, text.str.replace(separator, "", regex=True)).str.replace(",", ".")
    numbers = pd.to_numeric(text, errors="coerce").astype(float)
    unreadable = ~np.isfinite(numbers) & ~is_missing(text)
    numbers = numbers.mask(unreadable | numbers.isin(_MISSING_NUMBERS))
    return numbers.take(codes).set_axis(cells.index), unreadable.take(codes).set_axis(cells.index)


def parse_times(cells: pd.Series, date_order: str | None = None) -> pd.Series:
    """UTC times, NaT where unreadable. The index gives the line for an error message."""
    distinct = cells.drop_duplicates()
    text = distinct.str.replace("[\\s\xa0\u202f]+", " ", regex=True).str.upper()
    text = text.str.replace(r" ?(UTC|GMT)$", "Z", regex=True)
    text = text.str.replace(r"^(\d{8})(\d\d|\d{4}|\d{6})(Z?)$", r"\1T\2\3", regex=True)
    text = _year_first(text, distinct, date_order)
    whole_date = text.str.match(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}(T|$)")
    end_of_day = text.str.contains(r"[ T]24:00")
    text = text.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True)
    times = pd.to_datetime(text.where(whole_date), format="ISO8601", utc=True, errors="coerce")
    # Month names and AM/PM are left to the general parser, which must not supply a date itself.
    named_month = text.str.contains(r"[A-Z]{3}") & text.str.match(r"(\D*\d+){2}.*\d:\d")
    named_month &= text.str.contains(r"\d{4}")
    wordy = times.isna() & (named_month | whole_date & text.str.contains(r"\d ?[AP]M"))
    if wordy.any():
        spelled = pd.to_datetime(text[wordy], format="mixed", utc=True, errors="coerce")
        times = times.dt.as_unit("us").fillna(spelled.dt.as_unit("us"))
    times = times.dt.tz_localize(None).dt.as_unit("s") + pd.to_timedelta(end_of_day * 1, unit="D")
    return times.set_axis(distinct).reindex(cells).set_axis(cells.index)


def _year_first(text: pd.Series, original: pd.Series, date_order: str | None) -> pd.Series:
    """Rewrite dates that end in the year, if the file shows whether day or month comes first."""
    parts = text.str.extract(
        r"^(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)[-/.](?P<year>\d{4})" + _CLOCK
    )
    parts = parts.dropna(subset="year").fillna("00:00")
    if parts.empty:
        return text
    first, second = parts.a.astype(int), parts.b.astype(int)
    day_first = bool((first > 12).any() or (parts.mark == ".").all())
    if date_order:
        day_first = date_order == "dmy"
    elif day_first == (second > 12).any() and (first != second).any():
        line = int((first != second).idxmax())
        raise UnreadableError(
            f"cannot tell day from month in {original[line]!r}; write dates as YYYY-MM-DD, "
            'or set date_order = "dmy" or "mdy" under [[observations]]',
            line,
        )
    day, month = (parts.a, parts.b) if day_first else (parts.b, parts.a)
    rewritten = parts.year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + " " + parts.clock
    return rewritten.reindex(text.index).fillna(text)
