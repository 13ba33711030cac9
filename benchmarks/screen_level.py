"""2 m temperature and humidity at withheld stations of KNMI's raw files, against tuned gridpp.

OICYCLE_REAL_DATA=FOLDER python benchmarks/screen_level.py
"""

import itertools
import json
import os
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from oi_core import read_observations
from oi_core.chain import analyse_cycle
from oi_core.settings import settings_from_mapping

AREA = {"south": 50.5, "north": 54, "west": 3, "east": 7.5, "step": 0.1}
FOLDS, SPIN_UP = 5, pd.Timedelta(hours=6)
COLUMNS = {"t2m": ("temp_c", 273.15), "r2": ("rh_pct", 0.0)}


def case_reports(case: Path) -> pd.DataFrame:
    period = json.loads((case / "case.json").read_text())
    reports = read_observations(
        case / "raw/knmi_uurgeg_excerpt.txt", case / "raw/knmi_stations.csv"
    )
    reports = reports[reports.time.between(period["start"], period["end"]) & reports.temp_c.notna()]
    return reports.assign(
        fold=reports.station.map(lambda name: zlib.crc32(name.encode()) % FOLDS),
        scored=reports.time >= reports.time.min() + SPIN_UP,
        **dict.fromkeys(("mslp_hpa", "wind_dir_deg", "wind_speed_ms"), np.nan),
    )


def ours(reports: pd.DataFrame, **changes: Any) -> dict[str, float]:
    """From the exported grid, interpolated linearly."""
    chosen = {"grid": AREA, "observations": [{"path": "unused"}]}
    settings, misses = settings_from_mapping(chosen | changes, Path()), []
    for fold in range(FOLDS):
        state = None
        for time, hour in reports.groupby("time"):
            analysis = analyse_cycle(time, hour[hour.fold != fold], state, settings)
            state, rows = analysis.state, hour[(hour.fold == fold) & hour.scored]
            if len(rows):
                at = {axis: xr.DataArray(rows[axis]) for axis in ("lat", "lon")}
                misses += [
                    (name, miss)
                    for name, (column, offset) in COLUMNS.items()
                    if name in analysis.fields
                    for miss in analysis.fields[name][0].interp(at).to_numpy()
                    - offset
                    - rows[column]
                ]
    table = pd.DataFrame(misses, columns=["name", "miss"])
    return ((table.miss**2).groupby(table.name).mean() ** 0.5).to_dict()


def best_gridpp(reports: pd.DataFrame, column: str) -> float:
    """With length, error ratio and lapse rate chosen in hindsight."""
    import gridpp

    hours = [hour for _, hour in reports[reports.scored].dropna(subset=column).groupby("time")]
    pairs = [(h[h.fold != fold], h[h.fold == fold]) for h in hours for fold in h.fold.unique()]

    def rmse(length_km: float, ratio: float, lapse_rate: float) -> float:
        misses = []
        for pair in pairs:
            known, wanted = ((rows[column] + lapse_rate * rows.elev_m).to_numpy() for rows in pair)
            here, there = (gridpp.Points(rows.lat.to_numpy(), rows.lon.to_numpy()) for rows in pair)
            increments = gridpp.optimal_interpolation(
                there,
                np.zeros(len(wanted)),
                here,
                known - known.mean(),
                np.full(len(known), ratio),
                np.zeros(len(known)),
                gridpp.BarnesStructure(1000 * length_km),
                30,
            )
            misses.append(known.mean() + increments - wanted)
        return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))

    choices = itertools.product((40, 75, 150, 300), (0.003, 0.01, 0.03, 0.1, 0.5), (0, 0.0065))
    return min(itertools.starmap(rmse, choices))


def main() -> None:
    warnings.filterwarnings("ignore", ".*has no position")
    for raw in sorted(Path(os.environ["OICYCLE_REAL_DATA"]).glob("cases/*/raw")):
        reports = case_reports(raw.parent)
        for name, rmse in ours(reports).items():
            peer = best_gridpp(reports, COLUMNS[name][0])
            print(f"{raw.parent.name} {name}: {rmse:.3f}, gridpp {peer:.3f} ({rmse / peer:.2f} x)")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
