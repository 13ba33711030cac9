"""A synthetic network on a square grid, written as an ordinary configuration and CSV."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import psutil

from synthetic import World, scattered

STEP = 0.04  # degrees: 4.4 km between rows, and 2.9 km between columns in the middle
CENTRE_LAT = 50
CENTRE_LON = 10
WORLD = World(latitude=CENTRE_LAT)

_CITY_DEGREES = 0.3
_SECONDS_BETWEEN_SAMPLES = 0.5
# The synthetic wind knows no land, but the mask is read and applied all the same.
_OTHER_TABLES = """\
[[observations]]
path = "obs.csv"
[exposure]
land_roughness_m = 0.03
sea_roughness_m = 0.03
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float  # of all processes together


def area(points: int, step: float = STEP) -> dict[str, float]:
    """The edges of a grid of `points` by `points`."""
    half = round((points - 1) * step / 2, 6)
    return {
        "south": CENTRE_LAT - half,
        "north": CENTRE_LAT + half,
        "west": CENTRE_LON - half,
        "east": CENTRE_LON + half,
    }


def write_case(
    folder: Path,
    points: int,
    stations: int,
    cycles: int,
    step: float = STEP,
    city: int = 0,
) -> pd.DataFrame:
    """Write case.toml and obs.csv; return the reports. `city` further stations crowd into 30 km."""
    folder.mkdir(parents=True, exist_ok=True)
    bounds = area(points, step)
    country_lat, country_lon = scattered(stations, bounds)
    city_lat, city_lon = scattered(city, area(2, _CITY_DEGREES), seed=1)
    lat = np.concatenate([country_lat, city_lat])
    lon = np.concatenate([country_lon, city_lon])
    reports = WORLD.reports(lat, lon, range(cycles))
    reports.to_csv(folder / "obs.csv", index=False)

    edges = "".join(f"{side} = {degrees}\n" for side, degrees in bounds.items())
    (folder / "case.toml").write_text(f"[grid]\n{edges}step = {step}\n{_OTHER_TABLES}")
    return reports


def timed_run(folder: Path) -> Cost:
    """Of `oicycle run --direct` on what `write_case` wrote."""
    command = [sys.executable, "-m", "oi_flows", "run", str(folder / "case.toml"), "--direct"]
    peak_bytes = 0
    started = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak_bytes = max(peak_bytes, _resident_bytes(process.pid))
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_BETWEEN_SAMPLES)
    if process.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} failed")
    return Cost(seconds=perf_counter() - started, peak_gb=peak_bytes / 1e9)


def compile_kernel() -> None:
    """A small run, so that no timed one is this machine's first."""
    with tempfile.TemporaryDirectory() as folder:
        write_case(Path(folder), points=20, stations=20, cycles=2)
        timed_run(Path(folder))


def _resident_bytes(process_id: int) -> int:
    """Of a process and its descendants; zero if one of them ends meanwhile."""
    try:
        parent = psutil.Process(process_id)
        family = [parent, *parent.children(recursive=True)]
        return sum(member.memory_info().rss for member in family)
    except psutil.NoSuchProcess:
        return 0
