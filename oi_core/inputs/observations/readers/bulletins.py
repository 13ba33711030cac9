"""Files of text reports, which may mix SYNOP, SHIP, TEMP, PILOT and METAR."""

import re
from collections import Counter
from collections.abc import Callable

import pandas as pd

from oi_core.base.columns import MEASURED_COLUMNS
from oi_core.inputs.observations.decoded import Decoded, Skipped
from oi_core.inputs.observations.readers import metar, synop, temp_pilot
from oi_core.inputs.observations.readers.content import Content
from oi_core.inputs.observations.readers.gts import (
    METAR_START,
    UPPER_AIR,
    GarbledError,
    Message,
    Row,
    calendar,
    messages,
)
from oi_core.values.reports import no_reports, report_table

NAME = "SYNOP, SHIP, TEMP, PILOT or METAR text"

_SIGN = re.compile(rf"\b(?:AAXX|BBXX|{UPPER_AIR.pattern})\s|\b{METAR_START.pattern}", re.IGNORECASE)


def matches(content: Content) -> bool:
    return bool(_SIGN.search(content.head))


def read(content: Content) -> Decoded:
    rows, skipped, aside = [], [], Counter[str]()
    for message in messages(content.text, calendar(content.name, content.source.month)):
        if "NIL" in message.words[:5]:
            aside["NIL reports"] += 1
            continue
        try:
            found = _decoder(message)(message)
        except GarbledError as error:
            message.notes.append(str(error))
            found = []
        common = {"line": message.line, "correction": message.bulletin.correction}
        rows += [common | row for row in found]
        start, time = (
            " ".join(message.words[:3])[:40],
            pd.Timestamp(found[0]["time"]) if found else None,
        )
        skipped += [Skipped(message.line, f"{start}: {note}", time) for note in message.notes]
        aside["reports without levels"] += not (found or message.notes)
    reports = report_table(dict(pd.DataFrame(rows).items())) if rows else no_reports()
    formats = ", ".join(reports.source.unique())
    return Decoded(_join_parts(reports), skipped, +aside, formats and f"{formats} text")


def _decoder(message: Message) -> Callable[[Message], list[Row]]:
    words = message.words
    if any(map(UPPER_AIR.fullmatch, words[:3])):
        return temp_pilot.decode
    if words[0] in ("METAR", "SPECI") or any(re.fullmatch(r"\d{6}Z", word) for word in words[1:3]):
        return metar.decode
    if message.bulletin.kind:
        return synop.decode
    raise GarbledError("no AAXX, BBXX or other name of a code comes before it")


def _join_parts(reports: pd.DataFrame) -> pd.DataFrame:
    """One row for each level of an ascent, whichever parts its values came in."""
    aloft = reports[reports.pressure_hpa.notna()]
    key = ["station", "time", "pressure_hpa", "correction"]
    values = aloft.groupby(key)[list(MEASURED_COLUMNS)].transform("first")
    joined = aloft.assign(**values).drop_duplicates(key)
    placed = reports.height_m.notna() | ~reports["type"].isin(["temp", "pilot"])
    return pd.concat([reports[reports.pressure_hpa.isna() & placed], joined]).sort_index()
