"""Do the covariance options improve `standard` at withheld stations?

OICYCLE_REAL_DATA=FOLDER python benchmarks/options.py [surface] [aloft]
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ingredients import FOLDS, pooled_rmse, pressure_and_wind_trial, rmse
from oi_core import read_observations
from oi_core.base.arrays import Floats
from oi_core.base.tasks import in_sequence
from oi_core.base.times import iso
from oi_core.verification.reference import reference_data
from oi_core.verification.withheld import scores, withheld_answers

LEVELS = [850, 500, 300]
FEWEST_REPORTS = 40  # on those levels, for a region to be scored
EASTWARD_TILT = -40  # km per km of height
REGIONS = {
    "North America": {"south": 25, "north": 60, "west": -130, "east": -60},
    "Europe": {"south": 35, "north": 68, "west": -10, "east": 50},
    "East Asia": {"south": 25, "north": 60, "west": 75, "east": 145},
    "tropical Asia": {"south": -15, "north": 20, "west": 70, "east": 150},
    "Australia": {"south": -45, "north": -15, "west": 110, "east": 178},
    "South America": {"south": -50, "north": -5, "west": -78, "east": -35},
}
SURFACE_CASES = ("friederike-2018", "ciara-2020")
SURFACE_OPTIONS = ({"flow_stretch": 1.3}, {"flow_stretch": 2}, {"shape": "bessel"})


def at_the_surface(data: Path) -> None:
    for name in SURFACE_CASES:
        case = data / "cases" / name
        plain = rmse(case, {})
        for option in SURFACE_OPTIONS:
            ratios = rmse(case, {"covariance": option}) / plain
            print(name, option, ratios.round(3))


def rmse_aloft(path: Path, time: pd.Timestamp, area: dict[str, int], tilt: float) -> Floats:
    """Of height and of the wind vector, on rows that do not depend on the tilt."""
    chosen = {
        "grid": area | {"step": 1, "pressures": LEVELS},
        "observations": [{"path": path.name}],
        "covariance": {"tilt": [tilt, 0]},
    }
    trial = pressure_and_wind_trial(path.parent, chosen, iso(time), iso(time))
    reference = reference_data(trial, spin_up=0)
    reference = reference[reference.level.isin(LEVELS)]
    found = scores(withheld_answers(trial, reference, FOLDS, in_sequence))
    return np.array([pooled_rmse(found, "gh"), pooled_rmse(found, "wind")])


def aloft(data: Path) -> None:
    ratios = []
    for path in sorted(data.glob("upper_air/*/levels.csv")):
        reports = read_observations(path)
        on_levels = reports[reports.pressure_hpa.isin(LEVELS)]
        for region, area in REGIONS.items():
            is_inside = on_levels.lat.between(area["south"], area["north"])
            is_inside &= on_levels.lon.between(area["west"], area["east"])
            if is_inside.sum() < FEWEST_REPORTS:
                continue
            upright = rmse_aloft(path, reports.time.min(), area, tilt=0)
            tilted = rmse_aloft(path, reports.time.min(), area, tilt=EASTWARD_TILT)
            ratios.append(tilted / upright)
            print(path.parent.name, region, ratios[-1].round(3), flush=True)
    print("mean", np.mean(ratios, axis=0).round(3))


def main() -> None:
    warnings.filterwarnings("ignore", ".*impossible position")
    data = Path(os.environ["OICYCLE_REAL_DATA"])
    parts = sys.argv[1:] or ["surface", "aloft"]
    print("RMSE with an option over RMSE without, for mass and wind")
    if "surface" in parts:
        at_the_surface(data)
    if "aloft" in parts:
        aloft(data)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
