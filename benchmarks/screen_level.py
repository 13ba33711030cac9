"""2 m temperature and humidity at withheld stations of KNMI's raw files, against tuned gridpp.

OICYCLE_REAL_DATA=FOLDER python benchmarks/screen_level.py
"""

import itertools
import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import gridpp
import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from oi_core import read_observations
from oi_core.base.arrays import Floats
from oi_core.base.constants import LAPSE_RATE, METRES_PER_KM
from oi_core.inputs.external import ExternalLibrary
from oi_core.settings import settings_from_mapping
from oi_core.verification.reference import reference_of_cycle
from oi_core.verification.trial import Inputs, next_cycle
from oi_core.verification.withheld import fold_numbers

AREA = {"south": 50.5, "north": 54, "west": 3, "east": 7.5, "step": 0.1}
SETTINGS = settings_from_mapping({"grid": AREA, "observations": [{"path": "unused"}]}, Path())
FOLDS = 5
SPIN_UP = pd.Timedelta(hours=6)
KNMI_FILE = "raw/knmi_uurgeg_excerpt.txt"

GRIDPP_STATIONS = 30  # for each point
GRIDPP_LENGTHS_KM = (40, 75, 150, 300)
GRIDPP_VARIANCE_RATIOS = (0.003, 0.01, 0.03, 0.1, 0.5)
GRIDPP_LAPSE_RATES = (0, LAPSE_RATE)


@dataclass(frozen=True)
class Split:
    """The data of one hour, with one fold withheld."""

    known: pd.DataFrame
    withheld: pd.DataFrame


def case_reports(case: Path) -> pd.DataFrame:
    """With each station's `fold`, and without pressure and wind."""
    period = json.loads((case / "case.json").read_text())
    reports = read_observations(case / KNMI_FILE, case / "raw/knmi_stations.csv")
    reports = reports[reports.time.between(period["start"], period["end"]) & reports.temp_c.notna()]
    return reports.assign(
        fold=fold_numbers(reports.station, FOLDS),
        mslp_hpa=np.nan,
        wind_dir_deg=np.nan,
        wind_speed_ms=np.nan,
    )


def scored_rows(reports: pd.DataFrame) -> pd.DataFrame:
    """The data after the spin-up that are no blunders: the same for us and for gridpp."""
    late = reports[reports.time >= reports.time.min() + SPIN_UP]
    tables = [reference_of_cycle(time, hour, SETTINGS) for time, hour in late.groupby("time")]
    rows = pd.concat(tables, ignore_index=True)
    return rows[~rows.blunder].assign(fold=fold_numbers(rows.station, FOLDS))


def ours(reports: pd.DataFrame) -> dict[str, float]:
    """The RMSE of each variable. One report without an analysis gives NaN."""
    rows = scored_rows(reports)
    analysed = pd.Series(np.nan, rows.index)
    library = ExternalLibrary(SETTINGS)
    for fold in range(FOLDS):
        state = None
        for time, hour in reports.groupby("time"):
            inputs = Inputs(hour[hour.fold != fold], library.at(time))
            analysis = next_cycle(time, inputs, state, SETTINGS)
            if analysis is None:
                state = None
                continue
            state = analysis.state
            withheld = rows[(rows.cycle == time) & (rows.fold == fold)]
            analysed[withheld.index] = at_stations(analysis.fields, withheld)
    squares = (analysed - rows.value) ** 2
    mean_squares = squares.groupby(rows.variable).mean(skipna=False)
    return np.sqrt(mean_squares).to_dict()


def at_stations(fields: xr.Dataset, rows: pd.DataFrame) -> pd.Series:
    """From the exported grid, interpolated linearly; NaN where the field is absent."""
    values = pd.Series(np.nan, rows.index)
    for name, wanted in rows.groupby("variable"):
        if name in fields:
            field = fields[name].isel(time=0)
            found = field.interp(lat=xr.DataArray(wanted.lat), lon=xr.DataArray(wanted.lon))
            values[wanted.index] = found.to_numpy()
    return values


def best_gridpp(reports: pd.DataFrame, name: str) -> float:
    """The RMSE with length, error ratio and lapse rate chosen in hindsight."""
    scored = scored_rows(reports)
    splits = []
    for _, hour in scored[scored.variable == name].groupby("cycle"):
        for fold in hour.fold.unique():
            splits.append(Split(known=hour[hour.fold != fold], withheld=hour[hour.fold == fold]))

    errors = []
    choices = itertools.product(GRIDPP_LENGTHS_KM, GRIDPP_VARIANCE_RATIOS, GRIDPP_LAPSE_RATES)
    for length_km, variance_ratio, lapse_rate in choices:
        misses = [gridpp_misses(split, length_km, variance_ratio, lapse_rate) for split in splits]
        errors.append(np.sqrt(np.mean(np.concatenate(misses) ** 2)))
    return float(min(errors))


def gridpp_misses(
    split: Split, length_km: float, variance_ratio: float, lapse_rate: float
) -> Floats:
    """At the withheld stations. All values are first reduced to sea level, by a rate per metre."""
    known = (split.known.value + lapse_rate * split.known.elev_m).to_numpy()
    withheld = (split.withheld.value + lapse_rate * split.withheld.elev_m).to_numpy()
    increments = gridpp.optimal_interpolation(
        gridpp.Points(split.withheld.lat.to_numpy(), split.withheld.lon.to_numpy()),
        np.zeros(len(withheld)),
        gridpp.Points(split.known.lat.to_numpy(), split.known.lon.to_numpy()),
        known - known.mean(),
        np.full(len(known), variance_ratio),
        np.zeros(len(known)),
        gridpp.BarnesStructure(METRES_PER_KM * length_km),
        GRIDPP_STATIONS,
    )
    return known.mean() + increments - withheld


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
