"""Boxes against one dense solve: the RMS difference over the RMS analysis error.

OICYCLE_REAL_DATA=FOLDER python benchmarks/seams.py
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from large_case import area, write_case
from oi_core.settings import settings_from_mapping
from oi_core.verification.trial import Trial, next_cycle

WAYS = {"dense": {"max_data": 10_000}, "default": {}, "boxes only": {"exact_data": 0}}


def compare(name: str, folder: Path, grid: dict[str, float], start: str, end: str) -> None:
    """In the second cycle, from the same state."""
    base = {"grid": grid, "observations": [{"path": "obs.csv"}]}
    settings = settings_from_mapping(base, folder)
    first, second = Trial.of(settings, start, end).windows()
    previous, found = next_cycle(*first, None, settings), {}
    for way, boxes in WAYS.items():
        chosen = settings_from_mapping(base | {"selection": {"boxes": boxes}}, folder)
        found[way] = next_cycle(*second, previous.state, chosen).state
    dense = found.pop("dense")
    for way, state in found.items():
        squares = ((state.values - dense.values) ** 2).sum(axis=(1, 2, 3))
        pressure, u, v = np.sqrt(squares / (dense.errors**2).sum(axis=(1, 2, 3)))
        print(f"{name}, {way}: pressure {pressure:.1%}, u {u:.1%}, v {v:.1%}", flush=True)


def main() -> None:
    case = Path(os.environ["OICYCLE_REAL_DATA"]) / "cases/us-1995"
    grid = json.loads((case / "case.json").read_text())
    del grid["start"], grid["end"]
    compare(case.name, case, grid, "1995-03-18T03:00", "1995-03-18T04:00")
    for name, step in (("synthetic, 90 km apart", 0.25), ("synthetic, 25 km apart", 0.07)):
        with tempfile.TemporaryDirectory() as folder:
            write_case(Path(folder), 100, 600, 2, step)
            grid = area(100, step) | {"step": step}
            compare(name, Path(folder), grid, "2001-03-04T12:00", "2001-03-04T13:00")


if __name__ == "__main__":
    main()
