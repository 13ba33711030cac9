"""What each ingredient of `standard` contributes: the withheld-station RMSE without it.

OICYCLE_REAL_DATA=FOLDER python benchmarks/ingredients.py [CASE ...]

By default it takes every case that has both pressure and wind.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from oi_core import read_observations
from oi_core.base.arrays import Floats
from oi_core.base.tasks import in_sequence
from oi_core.settings import settings_from_mapping
from oi_core.settings.loading import merge
from oi_core.verification.reference import reference_data
from oi_core.verification.trial import Trial
from oi_core.verification.withheld import Score, fold_numbers, scores, withheld_answers

FOLDS = 5
SPIN_UP_CYCLES = 6
PLENTY_OF_STATIONS = 500  # from so many, one fold is enough
ONE_SCALE = {
    "lengths_km": [300],
    "pressure_hpa": [8],
    "wind_ms": [2.5],
    "geostrophic_fraction": [0.25],
    "pressure_hours": [9],
    "wind_hours": [13],
}
WITHOUT: dict[str, dict[str, Any]] = {
    "all scales but 300 km": {"statistics": ONE_SCALE},
    "coupling": {"statistics": {"geostrophic_fraction": [0, 0, 0, 0]}},
    "exposure": {"exposure": {"method": "none"}},
    "earlier reports": {"adaptation": {"carry_reports": False}},
    "motion": {"adaptation": {"estimate_motion": False}},
    "estimation": {"adaptation": {"estimate": False}},
    "station learning": {"adaptation": {"learn_stations": False}},
}


def pressure_and_wind_trial(folder: Path, chosen: dict[str, Any], start: str, end: str) -> Trial:
    """Without the work that the RMSE of mass and wind does not need."""
    spared = {
        "selection": {"boxes": {"error_points": 50}},
        "temperature": {"analyse": False},
        "humidity": {"analyse": False},
    }
    return Trial.of(settings_from_mapping(merge(spared, chosen), folder), start, end)


def pooled_rmse(found: list[Score], variable: str) -> float:
    """Over all levels. It says so if the variant left reports without an analysis."""
    own = [score for score in found if score.variable == variable]
    missing = sum(score.missing for score in own)
    if missing:
        print(f"{missing} reports of {variable} had no analysis", file=sys.stderr)
    squares = [score.rmse**2 for score in own]
    return float(np.sqrt(np.average(squares, weights=[score.count for score in own])))


def rmse(case: Path, changes: dict[str, Any]) -> Floats:
    """Of pressure and of wind, on rows that do not depend on the changes."""
    area = json.loads((case / "case.json").read_text())
    start = area.pop("start")
    end = area.pop("end")
    chosen = merge({"grid": area, "observations": [{"path": "obs.csv"}]}, changes)
    trial = pressure_and_wind_trial(case, chosen, start, end)
    reference = reference_data(trial, SPIN_UP_CYCLES)
    if reference.station.nunique() >= PLENTY_OF_STATIONS:
        reference = reference[fold_numbers(reference.station, FOLDS) == 0]
    found = scores(withheld_answers(trial, reference, FOLDS, in_sequence))
    return np.array([pooled_rmse(found, "msl"), pooled_rmse(found, "wind")])


def has_pressure_and_wind(case: Path) -> bool:
    """A wind counts only with its direction."""
    reports = read_observations(case / "obs.csv")
    return bool(reports.mslp_hpa.notna().any() and reports.wind_dir_deg.notna().any())


def print_row(name: str, ratios_by_case: list[Floats]) -> None:
    """A row of a Markdown table."""
    cells = []
    for ratios in ratios_by_case:
        pressure, wind = 100 * ratios - 100
        cells.append(f"{pressure:+.1f} / {wind:+.1f}")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    root = Path(os.environ["OICYCLE_REAL_DATA"]) / "cases"
    folders = [root / name for name in sys.argv[1:]]
    if not folders:
        every = sorted(path.parent for path in root.glob("*/case.json"))
        folders = [case for case in every if has_pressure_and_wind(case)]
    print("Pressure / wind RMSE in per cent above the whole:", *(case.name for case in folders))
    whole = {case: rmse(case, {}) for case in folders}
    for name, changes in WITHOUT.items():
        print_row(name, [rmse(case, changes) / whole[case] for case in folders])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
