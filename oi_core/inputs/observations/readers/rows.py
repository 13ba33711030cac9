"""For the codes that are decoded one report at a time: the text of the GTS, and BUFR."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from oi_core.values.reports import no_reports, report_table

Row = dict[str, Any]  # by the columns of the table of reports; an absent one is missing

UNKNOWN_WIND_UNIT = "the wind is left out, for its unit is not given"


class GarbledError(Exception):
    """One report cannot be read."""


@dataclass(frozen=True)
class Reading:
    """What one report gives."""

    rows: list[Row]  # one for each level
    notes: list[str] = field(default_factory=list)  # on what could not be read
    aside: dict[str, int] = field(default_factory=dict)  # sound, but of no use: what, how many


def table_of(rows: list[Row]) -> pd.DataFrame:
    """The table of reports. Each row has at least `time` and `line`."""
    if not rows:
        return no_reports()
    return report_table(dict(pd.DataFrame(rows).items()))
