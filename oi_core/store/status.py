"""What a store holds, as plain values."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..times import iso
from .catalogue import Catalogue

_COUNTS = ("data", "used", "rejected", "unreadable")


def store_status(path: Path) -> dict[str, Any]:
    catalogue = Catalogue(path)
    times, summaries = catalogue.times, [catalogue.summary(time) for time in catalogue.times]
    interval = summaries[-1].interval_minutes if times else 60
    expected = pd.date_range(times[0], times[-1], freq=f"{interval}min") if times else []
    return {
        "format_version": catalogue.header["format_version"],
        "interval_minutes": interval,
        "published": len(times),
        "first": iso(times[0]) if times else None,
        "newest": iso(times[-1]) if times else None,
        "missing": [iso(time) for time in expected if time not in catalogue.revisions],
        "stale": [iso(time) for time in catalogue.stale()],
        "totals": {key: sum(getattr(summary, key) for summary in summaries) for key in _COUNTS},
        "cycles": [
            {"time": iso(time), "first_guess": summary.origin}
            | {key: getattr(summary, key) for key in _COUNTS}
            for time, summary in zip(times, summaries, strict=True)
        ],
    }
