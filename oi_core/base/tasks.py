"""How batches of volumes get computed."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import starmap
from typing import Any

from threadpoolctl import threadpool_limits

# Calls a function with each tuple of arguments, and returns the results in the same order.
TaskMap = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], list[Any]]


def in_sequence(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    return list(starmap(function, calls))


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """For workers that others started: the order of BLAS's sums depends on its threads."""
    _limit_threads(function.__module__)
    return function(*arguments)


@cache
def _limit_threads(_module: str) -> None:
    """Once per module, which may have loaded another BLAS. Never undone: other tasks may run."""
    threadpool_limits(1)
