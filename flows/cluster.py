"""The Dask scheduler of a run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import dask
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before its threads are limited)
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from oi_core.analysis.tasks import TaskMap
from oi_core.errors import OicycleError
from oi_core.settings.model import DaskSettings

if TYPE_CHECKING:
    from distributed import Client

_WORKER_WAIT_SECONDS = 120


@contextmanager
def dask_tasks(settings: DaskSettings) -> Iterator[TaskMap]:
    """One BLAS thread per worker: volumes are the parallel work, and sums keep their order."""
    workers = settings.workers or CPU_COUNT
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        if settings.scheduler == "threads":
            yield partial(_compute, {"scheduler": "threads", "num_workers": workers})
            return
        yield partial(_compute, {"scheduler": _client(settings.scheduler, workers, stack)})


def _client(scheduler: str, workers: int, stack: ExitStack) -> "Client":
    from distributed import Client, LocalCluster

    if scheduler == "processes":
        cluster = LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        return stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
    try:
        client = stack.enter_context(Client(scheduler, set_as_default=False))
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except OSError as error:
        raise OicycleError(f"dask.scheduler {scheduler} cannot be used: {error}") from None
    return client


def _compute(
    options: dict[str, Any], function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
) -> list[Any]:
    # Bound in a partial, the arguments are neither searched nor hashed by Dask.
    tasks = [dask.delayed(partial(function, *call), pure=False)() for call in calls]
    return list(dask.compute(*tasks, **options))
