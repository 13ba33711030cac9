"""A long direct backfill of synthetic hourly files: is its cost per cycle flat?

python benchmarks/backfill.py [CYCLES]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import psutil

from oi_core import open_store
from oi_core.settings import settings_from_mapping
from oi_core.store.status import store_status
from oi_flows.running.runs import open_run

AREA = {"south": 50, "north": 54, "west": 2, "east": 8, "step": 0.25}


def write_inbox(folder: Path, cycles: int) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(50, 54, 20), rng.uniform(2, 8, 20)
    for hour, time in enumerate(pd.date_range("2001-01-01", periods=cycles, freq="h")):
        phase = (lon - 0.5 * hour) / 5
        columns = {
            "station": range(20),
            "time": time,
            "lat": lat,
            "lon": lon,
            "mslp_hpa": 1010 + 8 * np.sin(phase) - lat + 52 + rng.normal(0, 0.2, 20),
            "wind_dir_deg": 250 - 40 * np.cos(phase),
            "wind_speed_ms": rng.normal(8, 1, 20),
        }
        pd.DataFrame(columns).to_csv(folder / f"{hour:05}.csv", index=False)


def main(cycles: int) -> None:
    opened: Counter[str] = Counter()

    def watch(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            opened[str(arguments[0])] += 1

    with tempfile.TemporaryDirectory() as name:
        write_inbox(Path(name) / "inbox", cycles)
        chosen = {"grid": AREA, "observations": [{"path": "inbox"}]}
        settings, marks = settings_from_mapping(chosen, Path(name)), []

        def mark(*_: object) -> None:
            marks.append((perf_counter(), psutil.Process().memory_info().rss / 1e6))
            for path in [path for path in opened if "/inbox/" not in path]:
                del opened[path]

        sys.addaudithook(watch)
        with open_run(settings) as run:
            run.work_through(run.plan.between(None, None), progress=mark)
        clock, memory = np.array(marks).T
        early, late = slice(cycles // 10, cycles // 5), slice(-cycles // 10, None)
        for what, values in (("s per cycle", np.diff(clock)), ("MB resident", memory)):
            first, last = np.median(values[early]), np.median(values[late])
            print(f"{what}: second tenth {first:.2f}, last tenth {last:.2f} ({last / first:.2f} x)")
        reads = sum(count for path, count in opened.items() if "/inbox/" in path)
        print(f"opens per input file: {reads / cycles:.1f}")

        for reader in (open_store, store_status):
            opened.clear()
            started = perf_counter()
            reader(settings.store)
            seconds = perf_counter() - started
            touched = {path.partition(".zarr")[0] for path in opened if ".zarr" in path}
            print(f"{reader.__name__}: {seconds:.2f} s, read {len(touched)} of {cycles} cycles")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 720)
