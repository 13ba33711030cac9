"""A synthetic network on a square grid, written as an ordinary configuration and CSV."""

import subprocess
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import psutil

from synthetic import World, scattered

STEP = 0.04  # degrees: 4.4 km between rows, and 2.9 km between columns in the middle


def area(points: int, step: float = STEP) -> dict[str, float]:
    half = round((points - 1) * step / 2, 6)
    return {"south": 50 - half, "north": 50 + half, "west": 10 - half, "east": 10 + half}


def write_case(
    folder: Path,
    points: int,
    stations: int,
    cycles: int,
    step: float = STEP,
    city: int = 0,
    tables: str = "",
) -> pd.DataFrame:
    """`city` further stations crowd into 30 km. Returns the reports."""
    folder.mkdir(parents=True, exist_ok=True)
    bounds = area(points, step)
    places = scattered(stations, bounds), scattered(city, area(2, 0.3), seed=1)
    reports = World(latitude=50).reports(*np.concatenate(places, axis=1), range(cycles))
    reports.to_csv(folder / "obs.csv", index=False)
    grid = "".join(f"{key} = {value}\n" for key, value in (bounds | {"step": step}).items())
    # The synthetic wind knows no land, but the mask is read and applied all the same.
    exposure = "[exposure]\nland_roughness_m = 0.03\nsea_roughness_m = 0.03\n"
    source = '[[observations]]\npath = "obs.csv"\n'
    (folder / "case.toml").write_text(f"[grid]\n{grid}{source}{exposure}{tables}")
    return reports


def timed_run(folder: Path) -> tuple[float, float]:
    """Seconds of `oicycle run --direct`, and the peak memory in GB of all its processes."""
    command = [sys.executable, "-m", "oi_flows", "run", str(folder / "case.toml"), "--direct"]
    started, peak = perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while True:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                status = process.wait(0.5)
                break
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                if (status := process.poll()) is not None:
                    break
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return perf_counter() - started, peak / 1e9
