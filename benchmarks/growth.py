"""How the time of a synthetic run grows with gridpoints, stations and workers.

python benchmarks/growth.py [largest]
"""

import sys
import tempfile
from pathlib import Path

from large_case import STEP, compile_kernel, timed_run, write_case


def measure(name: str, points: int, stations: int, step: float = STEP, city: int = 0) -> float:
    """Print the cost of two cycles, and return their seconds."""
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), points, stations, cycles=2, step=step, city=city)
        cost = timed_run(Path(folder))
    size = f"{points} x {points}, {stations} stations"
    print(f"{name}: {size}: {cost.seconds:.1f} s, {cost.peak_gb:.2f} GB")
    return cost.seconds


def main() -> None:
    compile_kernel()
    base = measure("base", points=500, stations=5000)
    sparse = measure("a tenth of the stations", points=500, stations=500)
    print(f"  {base / sparse:.1f} x for ten times")
    fine = measure("ten times the points", points=1581, stations=5000, step=0.01265)
    print(f"  {fine / base:.1f} x")
    crowded = measure("and a city of 5,000", points=500, stations=5000, city=5000)
    print(f"  {crowded / base:.1f} x")
    if "largest" in sys.argv:
        dense = measure("ten times the stations", points=500, stations=50_000)
        print(f"  {dense / base:.1f} x")
        measure("largest", points=2000, stations=50_000, step=0.03)


if __name__ == "__main__":
    main()
