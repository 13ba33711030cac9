"""What the command line shows: progress, summaries and status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from rich import progress as bars
from rich.console import Console

from oi_core.base.times import iso
from oi_core.base.variables import in_usual_units
from oi_core.store.summary import Summary, combined_fit
from oi_core.values.analysis import Fault

if TYPE_CHECKING:
    from oi_core.verification.comparison import Finding
    from oi_core.verification.trial import Progress
    from oi_core.verification.withheld import Score
    from oi_flows.runs import Outcome

_SECONDS_BETWEEN_LINES = 10
_MISSING_NOTE = "Missing: reports without an analysis, scored against a calm standard atmosphere."


@contextmanager
def showing_progress() -> Iterator["Progress"]:
    """A bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        columns = (*bars.Progress.get_default_columns(), bars.MofNCompleteColumn())
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            row = bar.add_task("starting", total=None)
            yield lambda time, done, total: bar.update(
                row, description=iso(time), completed=done, total=total
            )
        return
    last_line = monotonic()

    def print_line(time: pd.Timestamp, done: int, total: int) -> None:
        nonlocal last_line
        if monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            print(f"{iso(time)}: cycle {done + 1} of {total}", file=sys.stderr, flush=True)
            last_line = monotonic()

    yield print_line


def outcome_lines(outcome: "Outcome") -> list[str]:
    times, summaries = list(outcome.published), list(outcome.published.values())
    lines = [f"Nothing to do: {outcome.up_to_date} cycles are up to date."]
    if times:
        data, used, rejected = (
            sum(getattr(summary, key) for summary in summaries)
            for key in ("data", "used", "rejected")
        )
        count = f"{len(times)} cycles" if len(times) > 1 else "1 cycle"
        lines = [
            f"Published {count}, {iso(times[0])} to {iso(times[-1])}"
            + (f"; {outcome.up_to_date} were up to date." if outcome.up_to_date else "."),
            f"Data: {used:,} used, {rejected:,} rejected, {data - used - rejected:,} set aside.",
        ]
    for name, (_, *misfits) in combined_fit(summaries).items():
        (guess, analysis), unit = in_usual_units(name, np.array(misfits))
        lines.append(f"RMS fit of {name}: first guess {guess:.2f}, analysis {analysis:.2f} {unit}")
    if cold := [time for time, s in outcome.published.items() if s.origin == "cold start"]:
        lines.append(f"Started cold at {_some([iso(time) for time in cold])}.")
    if outcome.without_model:
        lines.append(
            f"No model forecast at {_some([iso(time) for time in outcome.without_model])}."
        )
    if outcome.late:
        lines.append(f"Rerun for late data: {_some([iso(time) for time in outcome.late])}.")
    if outcome.empty:
        empty = _some([iso(time) for time in outcome.empty])
        lines.append(f"No observations and no first guess at {empty}.")
    if outcome.skipped:
        lines.append(f"Could not read {len(outcome.skipped):,} items of input:")
        lines += [f"  {printable(text)}" for text in list(outcome.skipped)[:5]]
    return lines + outcome.notes + fault_lines(outcome.published)


def fault_lines(published: dict[pd.Timestamp, Summary]) -> list[str]:
    """A warning for each field outside physical bounds: its worst cycle, then its other times."""
    by_variable: dict[str, dict[str, Fault]] = {}
    for time, summary in published.items():
        for fault in summary.faults:
            by_variable.setdefault(fault.variable, {})[iso(time)] = fault
    lines = []
    for by_time in by_variable.values():
        worst = max(by_time, key=lambda time: by_time[time].points)
        others = [time for time in by_time if time != worst]
        also = f"; also at {_some(others)}" if others else ""
        lines.append(f"Warning: {by_time[worst].sentence(worst)}{also}.")
    return lines


def status_lines(status: dict[str, Any], recent: int = 6) -> list[str]:
    if not status["published"]:
        return ["Published: no cycles yet"]
    totals = status["totals"]
    return [
        f"Published: {status['published']} cycles, {status['first']} to {status['newest']}",
        *(
            f"{key.capitalize() + ':':<10} {len(status[key])}"
            + (f" ({_some(status[key])})" if status[key] else "")
            for key in ("missing", "stale")
        ),
        f"Data:      {totals['data']:,} in all, {totals['used']:,} used, "
        f"{totals['rejected']:,} rejected",
        f"Problems:  {'; '.join(status['problems']) or 'none'}",
        *([f"Damaged:   {_some(status['damaged'], 20)}"] if status["damaged"] else []),
        "",
        f"{'cycle':<18}{'data':>8}{'used':>8}{'rejected':>10}{'unreadable':>12}  first guess",
        *(
            "{time:<18}{data:>8}{used:>8}{rejected:>10}{unreadable:>12}  {first_guess}".format(
                **row
            )
            for row in status["cycles"][-recent:]
        ),
    ]


def score_lines(scores: list["Score"], times: list[pd.Timestamp], folds: int) -> list[str]:
    return [
        f"Withheld stations, {folds} folds, {iso(times[0])} to {iso(times[-1])}",
        "variable    level  units  reports  blunders  missing    RMSE  first guess    bias"
        "  in 90% interval",
        *(
            f"{s.variable:<10}{s.level:>7g}  {s.units:<5}{s.count:>9}{s.blunders:>10}{s.missing:>9}"
            f" {s.rmse:>7.3f}{s.first_guess_rmse:>13.3f}{s.bias:>8.2f}{s.coverage:>17.1%}"
            for s in scores
        ),
        *([_MISSING_NOTE] if any(score.missing for score in scores) else []),
    ]


def comparison_lines(findings: list["Finding"]) -> list[str]:
    from oi_core.report.comparison import count_notes, score_table

    headings, rows = score_table(findings)
    table = [["RMSE at withheld stations", *headings, "jump at edges", "elsewhere"]]
    for finding, row in zip(findings, rows, strict=True):
        numbers = [cell and cell[0] for cell in row] + [
            finding.jumps[k] for k in ("at_edges", "elsewhere")
        ]
        table.append(
            [printable(finding.name), *("-" if n is None else f"{n:.3f}" for n in numbers)]
        )
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in table
    ]
    return lines + [printable(note) for note in count_notes(findings)]


def _some(items: list[str], most: int = 4) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
