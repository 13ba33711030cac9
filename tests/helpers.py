"""Builders shared by the tests. All data made here are synthetic."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.covariance.climate import climate_errors
from oi_core.cycle import analyse_cycle
from oi_core.grid import Grid
from oi_core.methods.fixed import FixedMethod
from oi_core.settings import settings_from_mapping
from oi_core.settings.loading import merge
from oi_core.stages.extraction.extraction import extract
from oi_core.values.context import NO_EXTERNAL_FIELDS, CycleContext
from oi_core.values.fields import FirstGuess, Origin
from oi_core.values.outcome import Forecast
from oi_core.values.problem import Departures
from oi_core.values.reports import report_table

NOON = pd.Timestamp("2001-03-04T12:00").as_unit("s")
HOUR = pd.Timedelta(hours=1)
AREA = {"south": 48, "north": 56, "west": 0, "east": 12, "step": 0.5}
# The report's statistics with selection by distance, and winds as they are reported.
PLAIN = {
    "preset": "tr46",
    "selection": {"method": "distance"},
    "exposure": {"method": "none"},
    "extraction": {"bogus_winds": False},
    "covariance": {"length_km": 200, "coupling": 0.9},
    "error_growth": {"wind_fraction": [[10, 0.7], [70, 0.8], [200, 0.9]]},
    "errors": {"synop": {"pressure_hpa": 0.4, "wind_ms": 1}, "riv": {"wind_ms": 1.5}},
}


def make_settings(base=PLAIN, folder=Path(), **changes):
    chosen = {**base, "grid": AREA, "observations": [{"path": "obs.csv"}]}
    return settings_from_mapping(merge(chosen, changes), folder)


def make_reports(**columns):
    count = max(np.size(value) for value in columns.values())
    given = {"station": [f"S{i:04}" for i in range(count)], "time": NOON, "lat": 52.0, "lon": 6.0}
    return report_table(given | {"line": np.arange(count) + 2} | columns)


def wind(u, v):
    direction = 360 - np.degrees(np.arctan2(u, np.negative(v))) % 360
    return {"wind_dir_deg": direction, "wind_speed_ms": np.hypot(u, v)}


def extracted(reports, settings):
    """The data of mass and wind."""
    return extract(reports, None, CycleContext.of(NOON, settings)).mass_and_wind


def to_select_from(data):
    """What a selection takes. It asks where the data are, and not what they say."""
    return Departures.from_first_guess(data.filled(first_guess=0.0, first_guess_error=1.0))


def calm_first_guess(settings, error_fraction=1.0):
    """1000 hPa and no wind, with a fraction of the climatological errors."""
    grid = Grid.from_settings(settings.grid)
    errors = error_fraction * climate_errors(grid, settings)
    values = np.zeros_like(errors)
    values[0] = grid.levels.mass_from_mslp(1e5)[:, None, None]
    return FirstGuess(values, errors, Origin.MODEL)


def analyse_against(first_guess, reports, settings):
    """The fixed method's outcome and its solver's solution, for a given first guess."""
    method = FixedMethod(None, CycleContext.of(NOON, settings))
    checked = method.check(Forecast(extracted(reports, settings), first_guess))
    posed = method.pose(checked)
    solution = method.solve(posed)
    return method.conclude(posed, solution), solution


def cold_analysis(reports, settings):
    return analyse(NOON, reports, None, settings)


def analyse(time, reports, previous, settings, external=NO_EXTERNAL_FIELDS):
    return analyse_cycle(reports, previous, CycleContext.of(time, settings, external))


def network(count, seed=0, area=AREA):
    rng = np.random.default_rng(seed)
    return tuple(
        rng.uniform(area[low], area[high], count).round(3)
        for low, high in (("south", "north"), ("west", "east"))
    )


def low(lat, lon, centre=(52.0, 6.0), depth=20.0, radius=250.0):
    """Pressure in hPa and a subgeostrophic wind around a Gaussian low."""
    north, east = 111.2 * (lat - centre[0]), 111.2 * (lon - centre[1]) * np.cos(np.radians(lat))
    dip = depth * np.exp(-(north**2 + east**2) / (2 * radius**2))
    turning = 0.3 * 100 * dip / (1000 * radius**2) / (1.25 * 1.15e-4)
    return 1012 - dip, 3 - turning * north, 1 + turning * east


def storm_reports(hours, count=40, seed=0):
    """A low that crosses AREA from the west."""
    lat, lon = network(count, seed)
    tables = []
    for hour in hours:
        rng = np.random.default_rng([seed, hour + 10_000])
        pressure, u, v = low(lat, lon, (52, 3 + 0.5 * hour))
        u, v = (component + rng.normal(0, 0.7, count) for component in (u, v))
        mslp = (pressure + rng.normal(0, 0.2, count)).round(1)
        tables.append(
            make_reports(time=NOON + hour * HOUR, lat=lat, lon=lon, mslp_hpa=mslp, **wind(u, v))
        )
    return pd.concat(tables, ignore_index=True)


def write_reports(path, reports):
    columns = ["station", "time", "lat", "lon", "mslp_hpa", "wind_dir_deg", "wind_speed_ms"]
    reports[columns].to_csv(path, index=False, date_format="%Y-%m-%dT%H:%MZ")


def write_project(folder, hours=range(3), top="", tables="", grid=""):
    """A configuration and the storm's observations; returns the configuration's path."""
    folder.mkdir(parents=True, exist_ok=True)
    write_reports(folder / "obs.csv", storm_reports(hours))
    area = "".join(f"{key} = {value}\n" for key, value in AREA.items())
    source = '[[observations]]\npath = "obs.csv"'
    text = f'{top}\nstore = "store"\n[grid]\n{area}{grid}\n{source}\n{tables}'
    (folder / "case.toml").write_text(text)
    return folder / "case.toml"


def check_cf(path):
    checker = Path(sys.executable).with_name("compliance-checker")
    result = subprocess.run(
        [checker, "-t", "cf:1.8", "-c", "strict", path], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


def oicycle(*arguments, cwd=None, check=True, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "oi_flows", *map(str, arguments)]
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result
