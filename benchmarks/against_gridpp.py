"""A whole standard cycle against gridpp's three fields: 500 x 500 points, 5,000 stations.

python benchmarks/against_gridpp.py
"""

import tempfile
from pathlib import Path
from time import perf_counter

import gridpp
import numpy as np
import pandas as pd
import psutil

from large_case import area, timed_run, write_case
from oi_core import open_store
from synthetic import World

POINTS, STATIONS, CYCLES, ROUNDS = 500, 5000, 6, 3


def with_gridpp(
    reports: pd.DataFrame, lat: np.ndarray, lon: np.ndarray
) -> tuple[float, np.ndarray]:
    """Seconds for the interpolation alone, with 30 stations per point; and the fields."""
    gridpp.set_omp_threads(psutil.cpu_count())
    grid = gridpp.Grid(lat, lon)
    stations = gridpp.Points(reports.lat.to_numpy(), reports.lon.to_numpy())
    wind = -1j * reports.wind_speed_ms * np.exp(-1j * np.radians(reports.wind_dir_deg))
    started, fields = perf_counter(), []
    for values, length_km, ratio in (
        (reports.mslp_hpa.to_numpy(), 150, 0.01),
        (wind.to_numpy().real, 75, 0.5),
        (wind.to_numpy().imag, 75, 0.5),
    ):
        increment = gridpp.optimal_interpolation(
            grid,
            np.zeros(lat.shape),
            stations,
            values - values.mean(),
            np.full(len(values), ratio),
            np.zeros(len(values)),
            gridpp.BarnesStructure(1000 * length_km),
            30,
        )
        fields.append(values.mean() + increment)
    return perf_counter() - started, np.stack(fields)


def one_round() -> float:
    bounds = area(POINTS)
    lat, lon = np.meshgrid(
        np.linspace(bounds["south"], bounds["north"], POINTS),
        np.linspace(bounds["west"], bounds["east"], POINTS),
        indexing="ij",
    )
    with tempfile.TemporaryDirectory() as name:
        reports = write_case(Path(name), POINTS, STATIONS, CYCLES)
        seconds = timed_run(Path(name))[0] / CYCLES
        last = open_store(Path(name) / "store").isel(time=-1)
        ours = np.stack([last.msl / 100, last.u10, last.v10])
    peer_seconds, theirs = with_gridpp(reports[reports.time == reports.time.max()], lat, lon)
    truth = World(latitude=50).at(lat[::5, ::5], lon[::5, ::5], CYCLES - 1)
    for tool, spent, fields in (("oicycle", seconds, ours), ("gridpp", peer_seconds, theirs)):
        pressure, u, v = np.sqrt(((fields[:, ::5, ::5] - truth) ** 2).mean(axis=(1, 2)))
        print(
            f"{tool}: {spent:.1f} s; off the truth by {pressure:.3f} hPa, {np.hypot(u, v):.2f} m/s"
        )
    return peer_seconds / seconds


def main() -> None:
    ratios = [one_round() for _ in range(ROUNDS)]
    print(f"ratios {np.round(ratios, 1)}, median {np.median(ratios):.1f}")


if __name__ == "__main__":
    main()
