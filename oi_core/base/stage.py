"""How the chain calls a stage. Prefect and direct runs differ in nothing else."""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class AsStage(Protocol):
    """Gives a function the standing of a named stage. Its signature stays as it is."""

    def __call__(
        self, name: str, function: Callable[Arguments, Result], /
    ) -> Callable[Arguments, Result]: ...


def as_plain_call(
    name: str, function: Callable[Arguments, Result], /
) -> Callable[Arguments, Result]:
    """For runs that nobody watches."""
    return function


def with_prefix(prefix: str, stage: AsStage) -> AsStage:
    """For a chain that runs once for each variable, as in "temperature: forecast"."""

    def prefixed(
        name: str, function: Callable[Arguments, Result], /
    ) -> Callable[Arguments, Result]:
        return stage(f"{prefix}: {name}", function)

    return prefixed
