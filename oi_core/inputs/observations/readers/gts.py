"""Cut text from the GTS, and from the sites that pass it on, into single reports."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any

from oi_core.inputs.observations.decoded import UnreadableError

_FRAME = re.compile(r"ZCZC\b.*|NNNN|\d{3}|#.*")
_HEADING = re.compile(r"([A-Z]{2})[A-Z]{2}(?:\d\d)? [A-Z]{4} (\d\d)\d{4}(?: ([A-Z]{3}))?")
# Ogimet's two prefixes, and the date line of NOAA's METAR files.
_STAMP = re.compile(
    r"(?:\w+,)?((?:19|20)\d\d)[/,]?(\d\d)[/,]?(\d\d)[ ,]?\d\d[:,]?\d\d(?::\d\d)?(?:[ ,]|$)"
)
UPPER_AIR = re.compile(r"(?:TT|UU|PP|QQ)([A-D])\1")
METAR_START = re.compile(r"(?:(?:METAR|SPECI) )?(?:COR )?[A-Z][A-Z0-9]{3} \d{6}Z\b")
_START = re.compile(rf"AAXX|BBXX|(?:\d{{5}} )?{UPPER_AIR.pattern}|{METAR_START.pattern}")
_NAMED_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_/]?(0[1-9]|1[0-2])(?:[-_/]?([0-3]\d)|(?!\d))")
_CONTROL = re.compile("[\x01\x03\x1e]")

Row = dict[str, Any]


class GarbledError(Exception):
    """One report cannot be read."""


@dataclass(frozen=True)
class Bulletin:
    """What the lines above a report say of it."""

    month: date | None = None  # its first day
    day: int | None = None  # on which it was sent, or the file was made
    correction: int = 0
    kind: str = ""  # AAXX or BBXX
    time_group: str = ""  # YYGGi of AAXX

    def time(self, day: int, hour: int, minute: int = 0) -> datetime:
        if self.month is None:
            raise UnreadableError(
                "its reports carry no month: put the date in the file's name (YYYYMMDD or YYYYMM), "
                'or give month = "YYYY-MM" under [[observations]], or --month'
            )
        month = _month_near(self.month, self.day, day)
        try:
            return datetime(month.year, month.month, day, hour, minute)
        except ValueError:
            raise GarbledError(
                f"there is no day {day}, {hour}:{minute:02} in {month:%Y-%m}"
            ) from None


@dataclass
class Message:
    words: list[str]
    line: int
    bulletin: Bulletin
    notes: list[str] = field(default_factory=list)  # on values that had to be left out


def _month_near(month: date, reference: int | None, day: int) -> date:
    """Around a month's end, a report's day may belong to the month before or after."""
    shift = 0 if reference is None else (reference - day >= 26) - (day - reference >= 26)
    return (month + timedelta(days=15 + 30 * shift)).replace(day=1)


def calendar(name: str, month: str | None) -> Bulletin:
    if month:
        return Bulletin(date.fromisoformat(f"{month}-01"))
    *_, found = None, *_NAMED_DAY.finditer(name)
    if found is None:
        return Bulletin()
    return Bulletin(date(int(found[1]), int(found[2]), 1), int(found[3]) if found[3] else None)


def messages(text: str, base: Bulletin) -> Iterator[Message]:
    bulletin, words, first = base, list[str](), 0

    def finish() -> Iterator[Message]:
        nonlocal bulletin, words
        if words[:1] in (["AAXX"], ["BBXX"]):
            size = 2 if words[0] == "AAXX" else 1
            bulletin = replace(bulletin, kind=words[0], time_group="".join(words[1:size]))
            words = words[size:]
        # A lone word is a product's name, or a leftover of the transmission.
        if len(words) > 1:
            yield Message(words, first, bulletin)
        words = []

    for number, raw in enumerate(text.upper().split("\n"), start=1):
        for part, piece in enumerate(_CONTROL.split(raw)):
            line = " ".join(piece.split())
            heading, stamp = _HEADING.fullmatch(line), _STAMP.match(line)
            framing = _FRAME.fullmatch(line) and not (words and line.isdigit())
            if part or heading or stamp or framing or _START.match(line):
                yield from finish()
            if heading:
                bulletin = _under_heading(base, int(heading[2]), heading[3] or "")
            elif stamp and 1 <= int(stamp[2]) <= 12:
                month, line = date(int(stamp[1]), int(stamp[2]), 1), line[stamp.end() :]
                bulletin = replace(bulletin, month=month, day=int(stamp[3]))
            if heading or framing:
                continue
            for count, report in enumerate(re.split("[=;]", line)):
                if count:
                    yield from finish()
                first = first if words else number
                words += report.split()
                if len(words) <= 2 and words[:1] == ["BBXX" if len(words) == 1 else "AAXX"]:
                    yield from finish()
    yield from finish()


def _under_heading(base: Bulletin, day: int, indicator: str) -> Bulletin:
    correction = int(indicator == "COR")
    if indicator.startswith("CC"):
        correction = ord(indicator[2]) - ord("A") + 1
    return Bulletin(base.month and _month_near(base.month, base.day, day), day, correction)


def number(digits: str) -> float:
    """NaN where any digit is slashed."""
    return float(digits) if digits.isascii() and digits.isdigit() else float("nan")


def whole(digits: str, what: str) -> int:
    if not (digits.isascii() and digits.isdigit()):
        raise GarbledError(f"{what} is not a number: {digits!r}")
    return int(digits)


def is_group(word: str) -> bool:
    return len(word) == 5 and not word.strip("0123456789/")


def ship_position(latitude: str, longitude: str) -> Row:
    """From the groups 99LLL and QLLLL, where the quadrant is 1 NE, 3 SE, 5 SW or 7 NW."""
    if (
        not (is_group(latitude) and is_group(longitude))
        or latitude[:2] != "99"
        or longitude[0] not in "1357"
    ):
        raise GarbledError(f"{latitude} {longitude} is not a position")
    lat, lon = number(latitude[2:]) / 10, number(longitude[1:]) / 10
    if lon > 180:
        raise GarbledError(f"{latitude} {longitude} is not a position")
    return {
        "lat": -lat if longitude[0] in "35" else lat,
        "lon": -lon if longitude[0] in "57" else lon,
    }
