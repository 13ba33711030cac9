"""Boxes against one dense solve: the RMS difference over the RMS analysis error.

OICYCLE_REAL_DATA=FOLDER python benchmarks/seams.py
"""

import json
import os
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from large_case import area, write_case
from oi_core.settings import settings_from_mapping
from oi_core.values.fields import Gridded
from oi_core.verification.trial import Trial, next_cycle

# Tables for `selection.boxes`.
DENSE = {"max_data": 10_000}
WAYS = {"default": {}, "smallest boxes": {"exact_data": 0}}

SYNTHETIC_POINTS = 100
SYNTHETIC_STATIONS = (1000, 1600)  # with two cycles, 6,000 and 9,600 data
SYNTHETIC_STEPS = (0.25, 0.07)  # degrees: some 2,200 and 600 km square


def compare(name: str, folder: Path, grid: dict[str, float], start: str, end: str) -> None:
    """In the second of two cycles, from the same state."""
    base = {"grid": grid, "observations": [{"path": "obs.csv"}]}
    settings = settings_from_mapping(base, folder)
    trial = Trial.of(settings, start, end)
    first_time, second_time = trial.times
    inputs = dict(trial.windows())
    previous = next_cycle(first_time, inputs[first_time], None, settings).state

    def analysed_with(boxes: dict[str, int]) -> Gridded:
        chosen = settings_from_mapping(base | {"selection": {"boxes": boxes}}, folder)
        analysis = next_cycle(second_time, inputs[second_time], previous, chosen)
        return analysis.state.mass_and_wind.fields

    dense = analysed_with(DENSE)
    squared_errors = np.sum(dense.errors**2, axis=(1, 2, 3))
    for way, boxes in WAYS.items():
        differences = analysed_with(boxes).values - dense.values
        squared_differences = np.sum(differences**2, axis=(1, 2, 3))
        pressure, u, v = np.sqrt(squared_differences / squared_errors)
        print(f"{name}, {way}: pressure {pressure:.1%}, u {u:.1%}, v {v:.1%}", flush=True)


def main() -> None:
    case = Path(os.environ["OICYCLE_REAL_DATA"]) / "cases/us-1995"
    grid = json.loads((case / "case.json").read_text())
    del grid["start"]
    del grid["end"]
    compare(case.name, case, grid, "1995-03-18T03:00", "1995-03-18T04:00")
    for stations, step in product(SYNTHETIC_STATIONS, SYNTHETIC_STEPS):
        name = f"{stations} synthetic stations, step {step}"
        with tempfile.TemporaryDirectory() as folder:
            write_case(Path(folder), SYNTHETIC_POINTS, stations, cycles=2, step=step)
            grid = area(SYNTHETIC_POINTS, step) | {"step": step}
            compare(name, Path(folder), grid, "2001-03-04T12:00", "2001-03-04T13:00")


if __name__ == "__main__":
    main()
