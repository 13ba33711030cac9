"""The synthetic large case on a Dask cluster of one and of two workers, and where its time goes.

python benchmarks/cluster.py
"""

import pickle
import pstats
import tempfile
from collections import Counter
from cProfile import Profile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from large_case import write_case
from oi_core import load_settings
from oi_core.base.tasks import in_sequence
from oi_core.stages.interpolation import inversion
from oi_flows.running.runs import open_run
from synthetic import START

SECOND = START + np.timedelta64(1, "h")


def second_cycle(folder: Path, name: str, dask: str) -> float:
    """Seconds for a cycle with carried reports, once the workers have started."""
    config = folder / f"{name}.toml"
    config.write_text(f'store = "{name}"\n{(folder / "case.toml").read_text()}[dask]\n{dask}')
    with open_run(load_settings(config)) as run:
        run.cycle(START)
        started = perf_counter()
        run.cycle(SECOND)
        return perf_counter() - started


def shares(folder: Path) -> None:
    """Repeats the second cycle of the store "one" in this process."""
    counts, profile = Counter[str](), Profile()

    def watched(function: Any, calls: Any) -> list[Any]:
        started = perf_counter()
        results = in_sequence(function, calls)
        counts["task seconds"] += perf_counter() - started
        counts["tasks"] += len(calls)
        counts["out"] += sum(len(pickle.dumps(call)) for call in calls)
        counts["back"] += len(pickle.dumps(results))
        return results

    settings = load_settings(folder / "one.toml")
    local = settings.dask.model_copy(update={"scheduler": "auto"})
    with open_run(settings.model_copy(update={"dask": local})) as run:
        run.tasks, started = watched, perf_counter()
        profile.runcall(run.cycle, SECOND)
        total = perf_counter() - started
    # A profile cannot see inside `@`, so the covariances' matrix products are not counted.
    own = pstats.Stats(profile).stats.items()  # type: ignore[attr-defined]
    lapack = sum(times[2] for (file, *_), times in own if file == inversion.__file__)
    serial = 1 - counts["task seconds"] / total
    out, back = (counts[key] / counts["tasks"] / 1e3 for key in ("out", "back"))
    print(f"{counts['tasks']} tasks, each {out:.0f} kB out and {back:.0f} kB back")
    print(f"factorising and solving: {lapack / total:.0%}; serial: {serial:.0%}")
    print(f"limit on 100 workers: {1 / (serial + (1 - serial) / 100):.1f} x")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_case(Path(name), 1000, 20_000, cycles=2)
        one = second_cycle(Path(name), "one", 'scheduler = "processes"\nworkers = 1')
        two = second_cycle(Path(name), "two", 'scheduler = "processes"\nworkers = 2')
        print(f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} x")
        shares(Path(name))


if __name__ == "__main__":
    main()
