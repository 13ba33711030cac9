"""A whole standard cycle against gridpp's three fields: 500 x 500 points, 5,000 stations.

python benchmarks/against_gridpp.py
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import gridpp
import numpy as np
import pandas as pd
import psutil

from large_case import WORLD, area, compile_kernel, timed_run, write_case
from oi_core import open_store
from oi_core.base.arrays import Floats
from oi_core.base.constants import METRES_PER_KM, PA_PER_HPA

POINTS = 500
STATIONS = 5000
CYCLES = 6
ROUNDS = 3
GRIDPP_STATIONS = 30  # for each gridpoint
SCORED_EVERY = 5  # rows and columns


@dataclass(frozen=True)
class Result:
    seconds: float  # for one cycle
    fields: Floats  # on (3, row, column): pressure in hPa, u and v


def with_oicycle(folder: Path) -> Result:
    """From reading to publishing."""
    seconds = timed_run(folder).seconds / CYCLES
    last = open_store(folder / "store").isel(time=-1)
    return Result(seconds, np.stack([last.msl / PA_PER_HPA, last.u10, last.v10]))


def with_gridpp(reports: pd.DataFrame, lat: Floats, lon: Floats) -> Result:
    """The interpolation alone."""
    gridpp.set_omp_threads(psutil.cpu_count())
    grid = gridpp.Grid(lat, lon)
    stations = gridpp.Points(reports.lat.to_numpy(), reports.lon.to_numpy())
    direction = np.radians(reports.wind_dir_deg)
    u = -reports.wind_speed_ms * np.sin(direction)
    v = -reports.wind_speed_ms * np.cos(direction)

    def interpolated(values: pd.Series, length_km: float, variance_ratio: float) -> Floats:
        increment = gridpp.optimal_interpolation(
            grid,
            np.zeros(lat.shape),
            stations,
            values.to_numpy() - values.mean(),
            np.full(len(values), variance_ratio),
            np.zeros(len(values)),
            gridpp.BarnesStructure(METRES_PER_KM * length_km),
            GRIDPP_STATIONS,
        )
        return values.mean() + increment

    started = perf_counter()
    fields = [
        interpolated(reports.mslp_hpa, length_km=150, variance_ratio=0.01),
        interpolated(u, length_km=75, variance_ratio=0.5),
        interpolated(v, length_km=75, variance_ratio=0.5),
    ]
    return Result(perf_counter() - started, np.stack(fields))


def print_result(tool: str, result: Result, lat: Floats, lon: Floats) -> None:
    scored = slice(None, None, SCORED_EVERY)
    truth = WORLD.at(lat[scored, scored], lon[scored, scored], hour=CYCLES - 1)
    misses = result.fields[:, scored, scored] - truth
    pressure, u, v = np.sqrt(np.mean(misses**2, axis=(1, 2)))
    errors = f"{pressure:.3f} hPa, {np.hypot(u, v):.2f} m/s"
    print(f"{tool}: {result.seconds:.1f} s; off the truth by {errors}")


def one_round() -> float:
    """gridpp's time over ours."""
    bounds = area(POINTS)
    lat, lon = np.meshgrid(
        np.linspace(bounds["south"], bounds["north"], POINTS),
        np.linspace(bounds["west"], bounds["east"], POINTS),
        indexing="ij",
    )
    with tempfile.TemporaryDirectory() as name:
        reports = write_case(Path(name), POINTS, STATIONS, CYCLES)
        ours = with_oicycle(Path(name))
    last_reports = reports[reports.time == reports.time.max()]
    theirs = with_gridpp(last_reports, lat, lon)
    print_result("oicycle", ours, lat, lon)
    print_result("gridpp", theirs, lat, lon)
    return theirs.seconds / ours.seconds


def main() -> None:
    compile_kernel()
    ratios = [one_round() for _ in range(ROUNDS)]
    print(f"ratios {np.round(ratios, 1)}, median {np.median(ratios):.1f}")


if __name__ == "__main__":
    main()
