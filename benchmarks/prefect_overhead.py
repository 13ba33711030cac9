"""The replay through Prefect, against the direct replay plus an empty flow of the same shape.

python benchmarks/prefect_overhead.py
"""

import os
import subprocess
import sys
import tempfile
from time import perf_counter

CYCLES, STAGES = 14, 8


def empty_flow() -> None:
    from oi_flows.orchestration.environment import configure_prefect

    configure_prefect(console_level="CRITICAL")
    from prefect import flow, task

    stages = [task(name=f"stage {number}")(lambda: None) for number in range(STAGES)]
    cycle = flow(name="cycle")(lambda: [stage() for stage in stages] and None)
    flow(name="period")(lambda: [cycle() for _ in range(CYCLES)] and None)()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> float:
            environment, started = os.environ | {"PREFECT_HOME": folder}, perf_counter()
            subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )
            return perf_counter() - started

        seconds(__file__, "empty")  # creates Prefect's database
        empty = seconds(__file__, "empty")
        direct = seconds("-m", "oi_flows", "demo", "--store", f"{folder}/direct", "--direct")
        through = seconds("-m", "oi_flows", "demo", "--store", f"{folder}/prefect")
    print(f"direct {direct:.1f} s, empty flow {empty:.1f} s, through Prefect {through:.1f} s")
    print(f"ratio {through / (direct + empty):.2f}")


if __name__ == "__main__":
    empty_flow() if sys.argv[1:] == ["empty"] else main()
