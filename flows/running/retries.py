"""Which failures of a stage are worth another try, and how a direct run tries again."""

import errno
import logging
from collections.abc import Callable

from oi_core.base.retrying import with_retries
from oi_core.base.stage import Arguments, Result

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


def as_retried_call(
    name: str, function: Callable[Arguments, Result], /
) -> Callable[Arguments, Result]:
    """A stage of a direct run: it is called again after a transient failure."""

    def announce(error: BaseException) -> None:
        logging.getLogger("oicycle").warning("%s failed (%s); trying again", name, error)

    return with_retries(function, DELAYS_SECONDS, is_transient, announce)
