"""500 hPa height at withheld radiosondes over North America, against a thin-plate spline.

OICYCLE_REAL_DATA=FOLDER python benchmarks/upper_air.py
"""

import os
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from oi_core import analyse, read_observations
from oi_core.settings import settings_from_mapping

AREA = {"south": 25, "north": 60, "west": -130, "east": -60, "step": 1.0}
FOLDS = 5


def scored(reports: pd.DataFrame) -> pd.DataFrame:
    inside = reports.lat.between(25, 60) & reports.lon.between(-130, -60)
    return reports[inside & (reports.pressure_hpa == 500) & reports.height_m.notna()]


def without_blunders(reports: pd.DataFrame) -> pd.DataFrame:
    """Blank the scored heights that are 200 m off a stiff spline through all the others."""
    rows = scored(reports)
    places, height = _places(rows), rows.height_m.to_numpy()
    has_neighbours = KDTree(places).query(places, k=[3])[0][:, 0] < 7  # degrees
    for number in np.flatnonzero(has_neighbours):
        others = np.arange(len(rows)) != number
        expected = RBFInterpolator(places[others], height[others], smoothing=30)(places[[number]])
        if abs(expected[0] - height[number]) > 200:
            reports = reports.assign(height_m=reports.height_m.drop(rows.index[number]))
    return reports


def _places(rows: pd.DataFrame) -> np.ndarray:
    return np.column_stack([(rows.lon + 95) * np.cos(np.radians(rows.lat)), rows.lat])


def folds(reports: pd.DataFrame) -> list[pd.Series]:
    number = reports.station.map(lambda name: zlib.crc32(name.encode()) % FOLDS)
    return [number == fold for fold in range(FOLDS)]


def best_spline(reports: pd.DataFrame) -> float:
    """With its smoothing chosen in hindsight."""
    rows = scored(reports)
    places = _places(rows)

    def rmse(smoothing: float) -> float:
        misses = [
            RBFInterpolator(places[~out], rows.height_m[~out], smoothing=smoothing)(places[out])
            - rows.height_m[out]
            for out in folds(rows)
        ]
        return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))

    return min(map(rmse, (0.003, 0.03, 0.3, 3, 30, 300)))


def ours(reports: pd.DataFrame, pressures: list[int], preset: str = "standard") -> float:
    grid = AREA | {"pressures": pressures}
    chosen = {"preset": preset, "grid": grid, "observations": [{"path": "unused"}]}
    settings, misses = settings_from_mapping(chosen, Path()), []
    for out in folds(reports):
        fields = analyse(settings, reports.time.min(), reports[~out])[0]
        rows = scored(reports[out]).to_xarray()
        height = fields.gh[0].sel(level=500).interp(lat=rows.lat, lon=rows.lon)
        misses.append(height - rows.height_m)
    return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))


def main() -> None:
    for path in sorted(Path(os.environ["OICYCLE_REAL_DATA"]).glob("upper_air/*/levels.csv")):
        reports, levels = without_blunders(read_observations(path)), [850, 500, 300]
        windless = reports.assign(wind_dir_deg=np.nan, wind_speed_ms=np.nan)
        found = {
            "spline": best_spline(reports),
            "standard": ours(reports, levels),
            "without winds": ours(windless, levels),
            "500 hPa alone": ours(reports, [500]),
            "tr46": ours(reports, levels, "tr46"),
        }
        print(path.parent.name, *(f"{name} {rmse:.1f} m;" for name, rmse in found.items()))


if __name__ == "__main__":
    main()
