"""A long direct backfill of synthetic hourly files: is its cost per cycle flat?

python benchmarks/backfill.py [CYCLES]
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import psutil

from oi_core import open_store
from oi_core.base.arrays import Floats
from oi_core.settings import settings_from_mapping
from oi_core.store.status import store_status
from oi_flows.running.runs import open_run

AREA = {"south": 50, "north": 54, "west": 2, "east": 8, "step": 0.25}
STATIONS = 20
DEFAULT_CYCLES = 720


class Meter:
    """Counts the files that are opened, and notes time and memory as each cycle starts."""

    def __init__(self) -> None:
        self.opened: Counter[str] = Counter()  # by path, since the last cycle started
        self.input_opens = 0
        self.clock: list[float] = []
        self.resident_mb: list[float] = []

    def on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open":
            return
        path = str(arguments[0])
        self.opened[path] += 1
        if "/inbox/" in path:
            self.input_opens += 1

    def on_cycle(self, time: pd.Timestamp, done: int, total: int) -> None:
        self.clock.append(perf_counter())
        self.resident_mb.append(psutil.Process().memory_info().rss / 1e6)
        self.opened.clear()  # or the meter's own memory would grow


def write_inbox(folder: Path, cycles: int) -> None:
    """A file for each hour, with a wave that moves east."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    lat = rng.uniform(AREA["south"], AREA["north"], STATIONS)
    lon = rng.uniform(AREA["west"], AREA["east"], STATIONS)
    for hour, time in enumerate(pd.date_range("2001-01-01", periods=cycles, freq="h")):
        phase = (lon - 0.5 * hour) / 5
        columns = {
            "station": range(STATIONS),
            "time": time,
            "lat": lat,
            "lon": lon,
            "mslp_hpa": 1010 + 8 * np.sin(phase) - lat + 52 + rng.normal(0, 0.2, STATIONS),
            "wind_dir_deg": 250 - 40 * np.cos(phase),
            "wind_speed_ms": rng.normal(8, 1, STATIONS),
        }
        pd.DataFrame(columns).to_csv(folder / f"{hour:05}.csv", index=False)


def print_growth(what: str, by_cycle: Floats, cycles: int) -> None:
    """The first tenth is left out: caches are still filling."""
    tenth = cycles // 10
    early = np.median(by_cycle[tenth : 2 * tenth])
    late = np.median(by_cycle[-tenth:])
    print(f"{what}: second tenth {early:.2f}, last tenth {late:.2f} ({late / early:.2f} x)")


def print_reading(reader: Callable[[Path], object], store: Path, meter: Meter, cycles: int) -> None:
    meter.opened.clear()
    started = perf_counter()
    reader(store)
    seconds = perf_counter() - started
    touched = {path.split(".zarr")[0] for path in meter.opened if ".zarr" in path}
    print(f"{reader.__name__}: {seconds:.2f} s, read {len(touched)} of {cycles} cycles")


def main(cycles: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inbox(folder / "inbox", cycles)
        chosen = {"grid": AREA, "observations": [{"path": "inbox"}]}
        settings = settings_from_mapping(chosen, folder)

        meter = Meter()
        sys.addaudithook(meter.on_audit_event)
        with open_run(settings) as run:
            run.work_through(run.plan.between(None, None), progress=meter.on_cycle)

        print_growth("s per cycle", np.diff(meter.clock), cycles)
        print_growth("MB resident", np.array(meter.resident_mb), cycles)
        print(f"opens per input file: {meter.input_opens / cycles:.1f}")
        print_reading(open_store, settings.store, meter, cycles)
        print_reading(store_status, settings.store, meter, cycles)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else DEFAULT_CYCLES)
