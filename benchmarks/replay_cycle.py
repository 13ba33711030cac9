"""Computing time of one cycle of the 1983 replay, beside the report's own 100 s.

python benchmarks/replay_cycle.py
"""

import statistics
import tempfile
from pathlib import Path
from time import perf_counter

import pandas as pd

from oi_core.cycle import analyse_cycle
from oi_core.replay.replay import END, START, prepare_replay
from oi_core.values.context import CycleContext, window_around
from oi_flows.running.runs import open_run

REPORT_SECONDS = 100  # TR-46 table 9.2.1, on a Burroughs B6800
SPIN_UP_CYCLES = 6


def main() -> None:
    seconds = []
    state = None
    with tempfile.TemporaryDirectory() as folder, open_run(prepare_replay(Path(folder))) as run:
        for time in pd.date_range(START, END, freq="h"):
            start, end = window_around(time, run.settings)
            reports = run.sources.window(start, end).reports
            started = perf_counter()
            context = CycleContext.of(time, run.settings, run_tasks=run.tasks)
            state = analyse_cycle(reports, state, context).state
            seconds.append(perf_counter() - started)
    typical = statistics.median(seconds[SPIN_UP_CYCLES:])
    slowest = max(seconds[SPIN_UP_CYCLES:])
    print(f"extraction to postanalysis, 06-13 UTC: median {typical:.2f} s, slowest {slowest:.2f} s")
    print(f"{REPORT_SECONDS / typical:.0f} times faster than in 1984")


if __name__ == "__main__":
    main()
