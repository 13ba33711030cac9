"""The progress of a command through its cycles, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

import pandas as pd
import rich.progress
from rich.console import Console

from oi_core.base.times import iso

if TYPE_CHECKING:
    from oi_core.verification.trial import Progress

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def showing_progress() -> Iterator["Progress"]:
    """A bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        with _bar() as move_bar:
            yield move_bar
    else:
        yield _OccasionalLines()


@contextmanager
def _bar() -> Iterator["Progress"]:
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
    with rich.progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task("starting", total=None)

        def move_bar(time: pd.Timestamp, done: int, total: int) -> None:
            bar.update(row, description=iso(time), completed=done, total=total)

        yield move_bar


class _OccasionalLines:
    def __init__(self) -> None:
        self._last_line = monotonic()

    def __call__(self, time: pd.Timestamp, done: int, total: int) -> None:
        if monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            print(f"{iso(time)}: cycle {done + 1} of {total}", file=sys.stderr, flush=True)
            self._last_line = monotonic()
