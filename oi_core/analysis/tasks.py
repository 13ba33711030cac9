"""How batches of volumes get computed."""

from collections.abc import Callable, Sequence
from itertools import starmap
from typing import Any

# Calls a function with each tuple of arguments, and returns the results in the same order.
TaskMap = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], list[Any]]


def in_sequence(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    return list(starmap(function, calls))
