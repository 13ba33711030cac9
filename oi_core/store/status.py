"""What a store holds and what is wrong with it, as plain values."""

from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from oi_core.base.errors import DamagedCycleError
from oi_core.base.times import HOUR, iso, now
from oi_core.store.catalogue import SCHEDULED, Catalogue
from oi_core.store.groups import read_everything

_COUNTS = ("data", "used", "rejected", "unreadable")
_DAY = 24 * HOUR


def store_status(
    path: Path, max_age_hours: float | None = None, verify: bool = False
) -> dict[str, Any]:
    """Only `verify` reads the cycles themselves."""
    catalogue = Catalogue(path)
    times, summaries = catalogue.times, [catalogue.summary(time) for time in catalogue.times]
    interval = summaries[-1].interval_minutes if times else 60
    expected = pd.date_range(times[0], times[-1], freq=f"{interval}min") if times else []
    if max_age_hours is None and (path / SCHEDULED).exists():
        max_age_hours = 1 + 2 * interval / 60
    status = {
        "format_version": catalogue.header["format_version"],
        "interval_minutes": interval,
        "published": len(times),
        "first": iso(times[0]) if times else None,
        "newest": iso(times[-1]) if times else None,
        "age_hours": round((now() - times[-1]) / HOUR, 2) if times else None,
        "newest_used": summaries[-1].used if times else None,
        "usual_used": _usual_count(catalogue),
        "missing": [iso(time) for time in expected if time not in catalogue.revisions],
        "stale": [iso(time) for time in catalogue.stale()],
        "damaged": [iso(time) for time in times if _is_damaged(catalogue, time)]
        if verify
        else None,
        "out_of_bounds": [
            {"time": iso(time)} | asdict(fault)
            for time, summary in zip(times, summaries, strict=True)
            for fault in summary.faults
        ],
        "totals": {key: sum(getattr(summary, key) for summary in summaries) for key in _COUNTS},
        "cycles": [
            {"time": iso(time), "first_guess": summary.origin}
            | {key: getattr(summary, key) for key in _COUNTS}
            for time, summary in zip(times, summaries, strict=True)
        ],
    }
    problems = _problems(status, iso(times[-1] - _DAY), max_age_hours) if times else ["no cycles"]
    return {"healthy": not problems, "problems": problems} | status


def _usual_count(catalogue: Catalogue) -> float | None:
    """Networks follow the clock: the past week's median at the newest cycle's time of day.

    In a younger store it is the lowest count of the past day.
    """
    if len(catalogue.times) < 2:
        return None
    newest = catalogue.times[-1]
    same_hour = [t for n in range(1, 8) if (t := newest - n * _DAY) in catalogue.revisions]
    if same_hour:
        return median(catalogue.summary(time).used for time in same_hour)
    return min(catalogue.summary(time).used for time in catalogue.times[-25:-1])


def _is_damaged(catalogue: Catalogue, time: pd.Timestamp) -> bool:
    try:
        catalogue.read(time, read_everything)
    except DamagedCycleError:
        return True
    return False


def _problems(status: dict[str, Any], since: str, max_age_hours: float | None) -> list[str]:
    """An old gap or fault is history, and would keep an alarm ringing for ever."""
    problems = []
    if max_age_hours is not None and status["age_hours"] > max_age_hours:
        problems.append(
            f"the newest cycle is {status['age_hours']:g} h old (limit {max_age_hours:g})"
        )
    if gaps := [time for time in status["missing"] if time >= since]:
        problems.append(f"{len(gaps)} missing in the day before the newest cycle")
    faulty = sorted({fault["time"] for fault in status["out_of_bounds"] if fault["time"] >= since})
    if faulty:
        problems.append(
            f"{len(faulty)} with fields outside physical bounds in the day up to the newest "
            f"cycle, last at {faulty[-1]}"
        )
    problems += [f"{len(status[kind])} {kind}" for kind in ("stale", "damaged") if status[kind]]
    used, usual = status["newest_used"], status["usual_used"]
    if used == 0 or used < (usual or 0) / 2:
        problems.append(
            f"the newest cycle used {used} data" + (f"; usual is {usual:g}" if usual else "")
        )
    return problems
