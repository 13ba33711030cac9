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

from ingredients import rmse
from oi_core import analyse, read_observations
from oi_core.settings import settings_from_mapping
from upper_air import folds

LEVELS = [850, 500, 300]
REGIONS = {
    "North America": (25, 60, -130, -60),
    "Europe": (35, 68, -10, 50),
    "East Asia": (25, 60, 75, 145),
    "tropical Asia": (-15, 20, 70, 150),
    "Australia": (-45, -15, 110, 178),
    "South America": (-50, -5, -78, -35),
}
BLUNDERS = np.array([[150], [35]])  # m and m/s


def at_the_surface(data: Path) -> None:
    for case in (data / "cases/friederike-2018", data / "cases/ciara-2020"):
        plain = rmse(case, {})
        for option in ({"flow_stretch": 1.3}, {"flow_stretch": 2}, {"shape": "bessel"}):
            print(case.name, option, np.round(rmse(case, {"covariance": option}) / plain, 3))


def misses(
    reports: pd.DataFrame, scored: pd.Series, area: dict[str, int], tilt: float
) -> np.ndarray:
    """Of height and of the wind vector, on (2, report)."""
    chosen = {
        "grid": area | {"step": 1, "pressures": LEVELS},
        "observations": [{"path": "unused"}],
        "covariance": {"tilt": [tilt, 0]},
        "temperature": {"analyse": False},
        "humidity": {"analyse": False},
        "selection": {"boxes": {"error_points": 50}},
    }
    settings, found = settings_from_mapping(chosen, Path()), []
    for out in folds(reports):
        fields = analyse(settings, reports.time.min(), reports[~out])[0].isel(time=0)
        rows = reports[out & scored].to_xarray()
        at = fields.sel(level=rows.pressure_hpa).interp(lat=rows.lat, lon=rows.lon)
        wind = -1j * rows.wind_speed_ms * np.exp(-1j * np.radians(rows.wind_dir_deg))
        found.append([abs(at.gh - rows.height_m), abs(at.u + 1j * at.v - wind)])
    return np.concatenate(found, axis=1)


def aloft(data: Path) -> None:
    ratios = []
    for path in sorted(data.glob("upper_air/*/levels.csv")):
        reports = read_observations(path)
        for region, (south, north, west, east) in REGIONS.items():
            scored = reports.lat.between(south, north) & reports.lon.between(west, east)
            if (scored := scored & reports.pressure_hpa.isin(LEVELS)).sum() < 40:
                continue
            area = {"south": south, "north": north, "west": west, "east": east}
            both = np.array([misses(reports, scored, area, tilt) for tilt in (0, -40)])
            upright, tilted = (np.where(both[0] < BLUNDERS, both, 0) ** 2).sum(axis=-1)
            ratios.append(np.sqrt(tilted / upright))
            print(path.parent.name, region, ratios[-1].round(3), flush=True)
    print("mean", np.mean(ratios, axis=0).round(3))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*impossible position")
    print("RMSE with an option over RMSE without, for mass and wind")
    with threadpool_limits(1):
        for name, part in (("surface", at_the_surface), ("aloft", aloft)):
            if name in sys.argv or len(sys.argv) == 1:
                part(Path(os.environ["OICYCLE_REAL_DATA"]))
