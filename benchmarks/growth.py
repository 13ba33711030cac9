"""How the time of a synthetic run grows with gridpoints, stations and workers.

python benchmarks/growth.py [largest]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

from large_case import timed_run, write_case


def measure(name: str, points: int, stations: int, **options: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), points, stations, cycles=2, **options)
        seconds, memory = timed_run(Path(folder))
    print(f"{name}: {points} x {points}, {stations} stations: {seconds:.1f} s, {memory:.2f} GB")
    return seconds


def main() -> None:
    base = measure("base", 500, 5000)
    print(f"  {base / measure('a tenth of the stations', 500, 500):.1f} x for ten times")
    print(f"  {measure('ten times the points', 1581, 5000, step=0.01265) / base:.1f} x")
    print(f"  {measure('and a city of 5,000', 500, 5000, city=5000) / base:.1f} x")
    if "largest" in sys.argv:
        print(f"  {measure('ten times the stations', 500, 50_000) / base:.1f} x")
        measure("largest", 2000, 50_000, step=0.03)


if __name__ == "__main__":
    main()
