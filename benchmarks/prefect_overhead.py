"""What Prefect adds to the replay: in all, for each cycle, and against an empty flow of its shape.

python benchmarks/prefect_overhead.py

CPU seconds include those of Prefect's temporary server.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from time import perf_counter

CYCLES = 14
STAGES = 9  # in each cycle of the replay


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds - other.seconds, self.cpu_seconds - other.cpu_seconds)

    def __truediv__(self, count: int) -> "Cost":
        return Cost(self.seconds / count, self.cpu_seconds / count)

    def __str__(self) -> str:
        return f"{self.seconds:6.2f} s, {self.cpu_seconds:6.2f} CPU s"


def run_empty_flow(cycles: int) -> None:
    """Subflows and tasks as in the replay, with no work in them and no edges."""
    from oi_flows.orchestration.environment import configure_prefect

    configure_prefect(console_level="CRITICAL")
    from prefect import flow, task

    @task
    def stage() -> None:
        pass

    @flow
    def cycle() -> None:
        for _ in range(STAGES):
            stage()

    @flow
    def period() -> None:
        for _ in range(cycles):
            cycle()

    period()


def cost_of_python(prefect_home: str, *arguments: str) -> Cost:
    environment = os.environ | {"PREFECT_HOME": prefect_home}
    started = perf_counter()
    cpu_before = cpu_seconds_of_children()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return Cost(perf_counter() - started, cpu_seconds_of_children() - cpu_before)


def cpu_seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cost_of_python(folder, __file__, "0")  # creates Prefect's database
        start = cost_of_python(folder, __file__, "0")
        empty = cost_of_python(folder, __file__, str(CYCLES))
        demo = ("-m", "oi_flows", "demo", "--store")
        direct = cost_of_python(folder, *demo, f"{folder}/direct", "--direct")
        through = cost_of_python(folder, *demo, f"{folder}/prefect")
    print(f"direct             {direct}")
    print(f"through Prefect    {through}")
    print(f"empty flow         {empty}")
    print(f"Prefect's start    {start}")
    print(f"added to a cycle   {(through - direct - start) / CYCLES}")
    print(f"an empty cycle     {(empty - start) / CYCLES}")
    print(f"ratio {through.seconds / (direct.seconds + empty.seconds):.2f}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_empty_flow(cycles=int(sys.argv[1]))
    else:
        main()
