"""2 m temperature and humidity at withheld stations of KNMI's raw files, against tuned gridpp.

OICYCLE_REAL_DATA=FOLDER python benchmarks/screen_level.py
"""

import itertools
import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from oi_core import read_observations
from oi_core.settings import Settings, settings_from_mapping
from oi_core.verification.reference import reference_of_cycle
from oi_core.verification.trial import Inputs, next_cycle
from oi_core.verification.withheld import fold_numbers

AREA = {"south": 50.5, "north": 54, "west": 3, "east": 7.5, "step": 0.1}
FOLDS, SPIN_UP = 5, pd.Timedelta(hours=6)
KNMI_FILE = "raw/knmi_uurgeg_excerpt.txt"


def case_reports(case: Path) -> pd.DataFrame:
    period = json.loads((case / "case.json").read_text())
    reports = read_observations(case / KNMI_FILE, case / "raw/knmi_stations.csv")
    reports = reports[reports.time.between(period["start"], period["end"]) & reports.temp_c.notna()]
    return reports.assign(
        fold=fold_numbers(reports.station, FOLDS),
        **dict.fromkeys(("mslp_hpa", "wind_dir_deg", "wind_speed_ms"), np.nan),
    )


def settings_with(**changes: Any) -> Settings:
    """The default preset on the Dutch area."""
    chosen = {"grid": AREA, "observations": [{"path": "unused"}]}
    return settings_from_mapping(chosen | changes, Path())


def scored_rows(reports: pd.DataFrame) -> pd.DataFrame:
    """The data after the spin-up that are no blunders: the same for us and for gridpp."""
    late = reports[reports.time >= reports.time.min() + SPIN_UP]
    settings = settings_with()
    tables = [reference_of_cycle(time, hour, settings) for time, hour in late.groupby("time")]
    rows = pd.concat(tables, ignore_index=True)
    return rows[~rows.blunder].assign(fold=fold_numbers(rows.station, FOLDS))


def ours(reports: pd.DataFrame, **changes: Any) -> dict[str, float]:
    """From the exported grid, interpolated linearly. One report without an analysis gives NaN."""
    settings = settings_with(**changes)
    rows = scored_rows(reports)
    analysed = pd.Series(np.nan, rows.index)
    for fold in range(FOLDS):
        state = None
        for time, hour in reports.groupby("time"):
            analysis = next_cycle(time, Inputs(hour[hour.fold != fold]), state, settings)
            state = analysis.state if analysis else None
            for name, wanted in rows[(rows.cycle == time) & (rows.fold == fold)].groupby(
                "variable"
            ):
                if analysis and name in analysis.fields:
                    at = {axis: xr.DataArray(wanted[axis]) for axis in ("lat", "lon")}
                    analysed[wanted.index] = analysis.fields[name][0].interp(at).to_numpy()
    squares = (analysed - rows.value) ** 2
    return (squares.groupby(rows.variable).mean(skipna=False) ** 0.5).to_dict()


def best_gridpp(reports: pd.DataFrame, name: str) -> float:
    """With length, error ratio and lapse rate chosen in hindsight."""
    import gridpp

    scored = scored_rows(reports)
    hours = [hour for _, hour in scored[scored.variable == name].groupby("cycle")]
    pairs = [(h[h.fold != fold], h[h.fold == fold]) for h in hours for fold in h.fold.unique()]

    def rmse(length_km: float, ratio: float, lapse_rate: float) -> float:
        misses = []
        for pair in pairs:
            known, wanted = ((rows.value + lapse_rate * rows.elev_m).to_numpy() for rows in pair)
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
    for path in sorted(Path(os.environ["OICYCLE_REAL_DATA"]).glob(f"cases/*/{KNMI_FILE}")):
        case = path.parents[1]
        reports = case_reports(case)
        for name, rmse in ours(reports).items():
            peer = best_gridpp(reports, name)
            print(f"{case.name} {name}: {rmse:.3f}, gridpp {peer:.3f} ({rmse / peer:.2f} x)")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
