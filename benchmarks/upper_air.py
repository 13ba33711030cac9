"""500 hPa height at withheld radiosondes over North America, against a thin-plate spline.

OICYCLE_REAL_DATA=FOLDER python benchmarks/upper_air.py

Every method gets the same stations: those in the area, and then those within 2,000 km of it too.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from oi_core import analyse, read_observations
from oi_core.base.arrays import Floats
from oi_core.grid import Grid
from oi_core.settings import Settings, settings_from_mapping
from oi_core.verification.withheld import NINETY_PERCENT, fold_numbers

AREA = {"south": 25, "north": 60, "west": -130, "east": -60, "step": 1.0}
LEVELS = [850, 500, 300]
FOLDS = 5
MARGIN_KM = 2000
CENTRAL_LON = -95
SMOOTHINGS = (0.003, 0.03, 0.3, 3, 30, 300)

BLUNDER_M = 200
STIFF_SMOOTHING = 30
NEIGHBOURS_WITHIN_DEG = 7  # a station without two so near is not judged


def in_area(reports: pd.DataFrame) -> pd.DataFrame:
    is_inside = reports.lat.between(AREA["south"], AREA["north"])
    return reports[is_inside & reports.lon.between(AREA["west"], AREA["east"])]


def with_surroundings(reports: pd.DataFrame) -> pd.DataFrame:
    grid = Grid.from_settings(_settings("standard", LEVELS).grid)
    row, column = grid.locate(reports.lat, reports.lon)
    return reports[grid.distance_outside_km(row, column) <= MARGIN_KM]


def heights_at_500(reports: pd.DataFrame) -> pd.DataFrame:
    return reports[(reports.pressure_hpa == 500) & reports.height_m.notna()]


def without_blunders(reports: pd.DataFrame) -> pd.DataFrame:
    """Blank, for all methods, the 500 hPa heights 200 m off a stiff spline through the others."""
    rows = heights_at_500(with_surroundings(reports))
    places = _places(rows)
    height = rows.height_m.to_numpy()
    distances, _ = KDTree(places).query(places, k=3)  # the nearest is the station itself
    has_neighbours = distances[:, -1] < NEIGHBOURS_WITHIN_DEG
    checked = reports.copy()
    for number in np.flatnonzero(has_neighbours):
        others = np.arange(len(rows)) != number
        spline = RBFInterpolator(places[others], height[others], smoothing=STIFF_SMOOTHING)
        expected = spline(places[[number]])[0]
        if abs(expected - height[number]) > BLUNDER_M:
            checked.loc[rows.index[number], "height_m"] = np.nan
    return checked


def _places(rows: pd.DataFrame) -> Floats:
    """On (row, 2), in degrees of a sinusoidal projection."""
    east = (rows.lon - CENTRAL_LON) * np.cos(np.radians(rows.lat))
    return np.column_stack([east, rows.lat])


def _settings(preset: str, pressures: list[int], monitor: tuple[str, ...] = ()) -> Settings:
    chosen = {
        "preset": preset,
        "grid": AREA | {"pressures": pressures},
        "observations": [{"path": "unused"}],
        "stations": {"monitor": list(monitor)},
    }
    return settings_from_mapping(chosen, Path())


def _rms(misses: list[Floats]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(misses) ** 2)))


def best_spline(reports: pd.DataFrame) -> float:
    """With its smoothing chosen in hindsight."""
    rows = heights_at_500(reports)
    fold = fold_numbers(rows.station, FOLDS)

    def rmse(smoothing: float) -> float:
        misses = []
        for number in range(FOLDS):
            known = rows[fold != number]
            wanted = in_area(rows[fold == number])
            spline = RBFInterpolator(_places(known), known.height_m, smoothing=smoothing)
            misses.append(spline(_places(wanted)) - wanted.height_m)
        return _rms(misses)

    return min(rmse(smoothing) for smoothing in SMOOTHINGS)


def ours(
    reports: pd.DataFrame, pressures: list[int] = LEVELS, preset: str = "standard"
) -> tuple[float, float]:
    """The RMSE of the height, and the share of temperatures within their 90% interval."""
    fold = fold_numbers(reports.station, FOLDS)
    misses = []
    covered = []
    for number in range(FOLDS):
        withheld = in_area(reports[fold == number])
        monitor = tuple(reports.station[fold == number].unique())
        settings = _settings(preset, pressures, monitor)
        fields, feedback = analyse(settings, reports.time.min(), reports)
        wanted = heights_at_500(withheld).to_xarray()
        height = fields.gh[0].sel(level=500).interp(lat=wanted.lat, lon=wanted.lon)
        misses.append(height - wanted.height_m)

        rows = feedback[feedback.station.isin(withheld.station) & (feedback.variable == "t")]
        rows = rows[rows.level.isin(pressures)]
        interval = NINETY_PERCENT * np.hypot(rows.error, rows.analysis_error)
        covered += list((rows.analysis - rows.value).abs() <= interval)
    coverage = float(np.mean(covered)) if covered else np.nan
    return _rms(misses), coverage


def main() -> None:
    warnings.filterwarnings("ignore", ".*impossible position")
    for path in sorted(Path(os.environ["OICYCLE_REAL_DATA"]).glob("upper_air/*/levels.csv")):
        everywhere = without_blunders(read_observations(path))
        for choose in (in_area, with_surroundings):
            reports = choose(everywhere)
            rmse, coverage = ours(reports)
            mass_and_wind = reports.assign(temp_c=np.nan)
            windless = mass_and_wind.assign(wind_dir_deg=np.nan, wind_speed_ms=np.nan)
            found = {"spline": best_spline(reports), "standard": rmse}
            found["without winds"], _ = ours(windless)
            found["500 hPa alone"], _ = ours(mass_and_wind, pressures=[500])
            if choose is in_area:  # it takes no station outside its grid
                found["tr46"], _ = ours(mass_and_wind, preset="tr46")
            cells = [f"{name} {value:.1f} m;" for name, value in found.items()]
            print(path.parent.name, choose.__name__, *cells, f"temperatures {coverage:.1%}")


if __name__ == "__main__":
    main()
