"""Dask on this machine: in this process until the work is worth starting others.

Threads would gain little, because SciPy's LAPACK calls hold the interpreter lock.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from threading import Thread
from time import perf_counter
from typing import Any

import dask
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before its threads are limited)
from threadpoolctl import threadpool_limits

_START_SECONDS, _DISPATCH_SECONDS = 3.0, 0.15  # the work that pays for each

Calls = Sequence[tuple[Any, ...]]


def as_tasks(function: Callable[..., Any], calls: Calls) -> list[Any]:
    # Bound in a partial, the arguments are neither searched nor hashed by Dask.
    return [dask.delayed(partial(function, *call), pure=False)() for call in calls]


class LocalTasks:
    def __init__(self, workers: int) -> None:
        self._workers = 1 if multiprocessing.current_process().daemon else workers
        self._pool: ProcessPoolExecutor | None = None
        self._seconds: dict[Callable[..., Any], float] = {}  # of a function's last task here
        self._lost = 0.0  # seconds that other processes would have shared

    def __call__(self, function: Callable[..., Any], calls: Calls) -> list[Any]:
        tasks, results = as_tasks(function, calls), list[Any]()
        for done, task in enumerate(tasks):
            if self._is_worth_sharing(function, len(tasks) - done):
                try:
                    return results + self._share(tasks[done:])
                except BrokenProcessPool:  # a worker was killed; this task is done here
                    self.close()
            start = perf_counter()
            results.append(task.compute(scheduler="synchronous"))
            self._seconds[function] = perf_counter() - start
            self._lost += self._seconds[function] * (done > 0)
        return results

    def _is_worth_sharing(self, function: Callable[..., Any], count: int) -> bool:
        expected = self._seconds.get(function, 0) * count
        started = self._pool is not None or self._lost + expected > _START_SECONDS
        return self._workers > 1 and count > 1 and expected > _DISPATCH_SECONDS and started

    def _share(self, tasks: list[Any]) -> list[Any]:
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._workers, context, _prepare_worker)
        # Twice the workers, so that each finds its next task waiting.
        options = {"pool": self._pool, "num_workers": 2 * self._workers, "chunksize": 1}
        return list(dask.compute(*tasks, scheduler="processes", optimize_graph=False, **options))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._pool = None


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threadpool_limits(1)
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
