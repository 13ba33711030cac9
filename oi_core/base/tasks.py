"""How batches of volumes get computed."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

# Calls a function with each tuple of arguments, and returns the results in the same order.
TaskMap = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], list[Any]]


def in_sequence(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    """The `TaskMap` that computes in this process, one call after another."""
    return [function(*arguments) for arguments in calls]


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function with BLAS held to one thread, since the order of its sums depends on them.

    This is for workers that others started.
    """
    _limit_threads(function.__module__)
    return function(*arguments)


@cache
def _limit_threads(_module: str) -> None:
    """Once per module, which may have loaded another BLAS. Never undone: other tasks may run."""
    threadpool_limits(1)
