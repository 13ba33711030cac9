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
from oi_core.base.tasks import in_sequence
from oi_core.base.times import iso
from oi_core.verification.reference import reference_data
from oi_core.verification.withheld import scores, withheld_answers

LEVELS = [850, 500, 300]
REGIONS = {
    "North America": (25, 60, -130, -60),
    "Europe": (35, 68, -10, 50),
    "East Asia": (25, 60, 75, 145),
    "tropical Asia": (-15, 20, 70, 150),
    "Australia": (-45, -15, 110, 178),
    "South America": (-50, -5, -78, -35),
}


def at_the_surface(data: Path) -> None:
    for case in (data / "cases/friederike-2018", data / "cases/ciara-2020"):
        plain = rmse(case, {})
        for option in ({"flow_stretch": 1.3}, {"flow_stretch": 2}, {"shape": "bessel"}):
            print(case.name, option, np.round(rmse(case, {"covariance": option}) / plain, 3))


def rmse_aloft(path: Path, time: pd.Timestamp, area: dict[str, int], tilt: float) -> np.ndarray:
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
        for region, (south, north, west, east) in REGIONS.items():
            scored = reports.lat.between(south, north) & reports.lon.between(west, east)
            if (scored & reports.pressure_hpa.isin(LEVELS)).sum() < 40:
                continue
            area = {"south": south, "north": north, "west": west, "east": east}
            upright = rmse_aloft(path, reports.time.min(), area, tilt=0)
            tilted = rmse_aloft(path, reports.time.min(), area, tilt=-40)
            ratios.append(tilted / upright)
            print(path.parent.name, region, ratios[-1].round(3), flush=True)
    print("mean", np.mean(ratios, axis=0).round(3))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*impossible position")
    print("RMSE with an option over RMSE without, for mass and wind")
    with threadpool_limits(1):
        for name, part in (("surface", at_the_surface), ("aloft", aloft)):
            if name in sys.argv or len(sys.argv) == 1:
                part(Path(os.environ["OICYCLE_REAL_DATA"]))
