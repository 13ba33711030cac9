"""The synthetic large case on a Dask cluster of one and of two workers, and where its time goes.

python benchmarks/cluster.py
"""

import pickle
import pstats
import tempfile
from collections.abc import Callable, Sequence
from cProfile import Profile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

from large_case import write_case
from oi_core import load_settings
from oi_core.base.tasks import in_sequence
from oi_core.base.times import HOUR
from oi_core.stages.interpolation import lapack
from oi_flows.running.runs import open_run
from synthetic import START

POINTS = 1000
STATIONS = 20_000
MANY_WORKERS = 100


@dataclass
class MeasuredTasks:
    """A `TaskMap` that computes in this process, and adds up what a cluster would be given."""

    count: int = 0
    seconds: float = 0.0
    seconds_measuring: float = 0.0
    bytes_out: int = 0
    bytes_back: int = 0

    def __call__(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        started = perf_counter()
        results = in_sequence(function, calls)
        self.seconds += perf_counter() - started
        started = perf_counter()
        self.count += len(calls)
        self.bytes_out += sum(len(pickle.dumps(call)) for call in calls)
        self.bytes_back += len(pickle.dumps(results))
        self.seconds_measuring += perf_counter() - started
        return results


def configuration_for(folder: Path, workers: int) -> Path:
    """The case, with a cluster and a store of its own."""
    case = (folder / "case.toml").read_text()
    dask = f'[dask]\nscheduler = "processes"\nworkers = {workers}\n'
    config = folder / f"workers-{workers}.toml"
    config.write_text(f'store = "store-{workers}"\n{case}{dask}')
    return config


def second_cycle(config: Path) -> float:
    """Seconds for a cycle with carried reports, once the workers have started."""
    with open_run(load_settings(config)) as run:
        run.cycle(START)
        started = perf_counter()
        run.cycle(START + HOUR)
        return perf_counter() - started


def print_shares(config: Path) -> None:
    """Repeats the second cycle in this process."""
    settings = load_settings(config)
    local = settings.dask.model_copy(update={"scheduler": "auto"})
    tasks = MeasuredTasks()
    with open_run(settings.model_copy(update={"dask": local})) as run:
        run.tasks = tasks
        started = perf_counter()
        run.cycle(START + HOUR)
        total_seconds = perf_counter() - started - tasks.seconds_measuring
        # A profile slows down Python, and so would add to the serial share.
        run.tasks = in_sequence
        profile = Profile()
        profile.runcall(run.cycle, START + HOUR)

    kb_out = tasks.bytes_out / tasks.count / 1e3
    kb_back = tasks.bytes_back / tasks.count / 1e3
    solving = seconds_in_lapack(profile) / total_seconds
    serial = 1 - tasks.seconds / total_seconds
    limit = 1 / (serial + (1 - serial) / MANY_WORKERS)  # Amdahl's law
    print(f"{tasks.count} tasks, each {kb_out:.0f} kB out and {kb_back:.0f} kB back")
    print(f"factorising and solving: {solving:.0%}; serial: {serial:.0%}")
    print(f"limit on {MANY_WORKERS} workers: {limit:.1f} x")


def seconds_in_lapack(profile: Profile) -> float:
    seconds = 0.0
    for (file, _, _), timing in pstats.Stats(profile).stats.items():  # type: ignore[attr-defined]
        _, _, own_seconds, _, _ = timing
        if file == lapack.__file__:
            seconds += own_seconds
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_case(folder, POINTS, STATIONS, cycles=2)
        with_one_worker = configuration_for(folder, workers=1)
        one = second_cycle(with_one_worker)
        two = second_cycle(configuration_for(folder, workers=2))
        print(f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} x")
        print_shares(with_one_worker)


if __name__ == "__main__":
    main()
