"""Dask on this machine: in this process until the work is worth starting others.

Threads would gain little, because SciPy's LAPACK calls hold the interpreter lock.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib import import_module
from threading import Thread
from time import perf_counter
from typing import Any

import dask
from threadpoolctl import threadpool_limits

_START_SECONDS = 0.6  # the work that pays for starting processes
_DISPATCH_SECONDS = 0.05  # the work that pays for handing tasks to them

Calls = Sequence[tuple[Any, ...]]


def as_tasks(function: Callable[..., Any], calls: Calls) -> list[Any]:
    # Bound in a partial, the arguments are neither searched nor hashed by Dask.
    return [dask.delayed(partial(function, *call), pure=False)() for call in calls]


class LocalTasks:
    """A `TaskMap` that shares tasks among processes once their measured time warrants it."""

    def __init__(self, workers: int) -> None:
        self._workers = 1 if multiprocessing.current_process().daemon else workers
        self._pool: ProcessPoolExecutor | None = None
        self._greetings: list[Future[int]] = []
        self._seconds: dict[Callable[..., Any], float] = {}  # of a function's longest task here
        self._lost = 0.0  # seconds that other processes would have shared

    def __call__(self, function: Callable[..., Any], calls: Calls) -> list[Any]:
        tasks = as_tasks(function, calls)
        results: list[Any] = []
        for done, task in enumerate(tasks):
            count = len(tasks) - done
            expected = self._seconds.get(function, 0) * (count - 1)
            if self._workers > 1 and expected > _DISPATCH_SECONDS and self._is_ready(expected):
                try:
                    return results + self._share(tasks[done:])
                except BrokenProcessPool:  # a worker was killed; this task is done here
                    self.close()
            start = perf_counter()
            results.append(task.compute(scheduler="synchronous"))
            seconds = perf_counter() - start
            self._seconds[function] = max(seconds, 0.9 * self._seconds.get(function, 0))
            if done > 0:
                self._lost += seconds
        return results

    def _is_ready(self, expected: float) -> bool:
        """The processes start in the background, while this one works on."""
        if self._pool is None and self._lost + expected > _START_SECONDS:
            # Otherwise glibc hands every matrix back to the system, to be paged in again.
            os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
            os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**27))
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._workers, context, _prepare_worker)
            self._greetings = [self._pool.submit(os.getpid) for _ in range(self._workers)]
        return self._pool is not None and (
            expected > 5 * _START_SECONDS or any(future.done() for future in self._greetings)
        )

    def _share(self, tasks: list[Any]) -> list[Any]:
        # Twice the workers, so that each finds its next task waiting.
        options = {"pool": self._pool, "num_workers": 2 * self._workers, "chunksize": 1}
        return list(dask.compute(*tasks, scheduler="processes", optimize_graph=False, **options))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._pool = None


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    Thread(target=_end_with_parent, daemon=True).start()
    import_module("oi_core.methods.adaptive.estimation")
    threadpool_limits(1)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
