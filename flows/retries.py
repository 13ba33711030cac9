"""Which failures are worth another try."""

import errno
import logging
from collections.abc import Callable
from time import sleep
from typing import Any, TypeVar

T = TypeVar("T")

DELAYS_SECONDS = [1.0, 10.0]
_TRANSIENT_CODES = {errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ESTALE, errno.EMFILE}
# By name, because importing `distributed` is slow.
_DASK_FAILURES = {"KilledWorker", "CommClosedError", "FutureCancelledError"}


def is_transient(error: BaseException | None) -> bool:
    """A hiccup of a disk, network or worker. A full disk or a user's mistake is none."""
    if error is None:
        return False
    return (
        isinstance(error, ConnectionError | TimeoutError)
        or (isinstance(error, OSError) and error.errno in _TRANSIENT_CODES)
        or type(error).__name__ in _DASK_FAILURES
        or is_transient(error.__cause__)
    )


def retrying(name: str, function: Callable[..., T], /) -> Callable[..., T]:
    return lambda *arguments: _retrying(name, function, *arguments)


def _retrying(name: str, function: Callable[..., T], /, *arguments: Any) -> T:
    """A stage of a direct run."""
    for delay in DELAYS_SECONDS:
        try:
            return function(*arguments)
        except Exception as error:
            if not is_transient(error):
                raise
            logging.getLogger("oicycle").warning("%s failed (%s); trying again", name, error)
            sleep(delay)
    return function(*arguments)
