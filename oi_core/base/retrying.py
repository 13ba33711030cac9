"""The one way in which a failed call is tried again."""

from collections.abc import Callable, Sequence
from typing import ParamSpec, TypeVar

import tenacity

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_retries(
    function: Callable[Arguments, Result],
    delays_seconds: Sequence[float],
    is_worth_another_try: Callable[[BaseException], bool],
    announce: Callable[[BaseException], None] | None = None,
) -> Callable[Arguments, Result]:
    """`function`, plain or async, tried once more after each delay for as long as it fails.

    `announce` is given each error that leads to another try. Any other error is raised as it is.
    """

    def before_delay(state: tenacity.RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        if announce is not None and error is not None:
            announce(error)

    waits = [tenacity.wait_fixed(delay) for delay in delays_seconds]
    decorate = tenacity.retry(
        retry=tenacity.retry_if_exception(is_worth_another_try),
        wait=tenacity.wait_chain(*waits, tenacity.wait_none()),  # a chain cannot be empty
        stop=tenacity.stop_after_attempt(len(waits) + 1),
        before_sleep=before_delay,
        reraise=True,
    )
    return decorate(function)
