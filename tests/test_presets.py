"""Every preset, as shipped, on real reports. No withheld row is dropped."""

import json
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import analyse
from oi_core import read_observations
from oi_core.settings import settings_from_mapping
from oi_core.settings.loading import preset_names
from oi_core.values.context import window_around

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*skipped")]

# The largest RMSE at withheld stations, in Pa or m, and in m/s for each wind component. For scale:
# in the storm the pressure spans 3,000 Pa, and the heights at 500 hPa vary by over 200 m.
LIMITS = pd.DataFrame.from_dict(
    {
        "standard": (70, 2.3, 35, 6),
        "tr46": (150, 3, 50, 8),
        "tr30": (150, 3, 50, 8),
        "bratseth": (150, 3, 50, 8),
        "ecmwf-box": (150, 3, 50, 8),
        "cressman": (250, 3, 90, 10),
        "barnes": (250, 3, 90, 10),
    },
    orient="index",
    columns=["msl", "surface_wind", "height", "upper_wind"],
)
PRESETS = preset_names()  # so a new preset needs its row
NORTH_AMERICA = {"south": 25, "north": 60, "west": -130, "east": -60, "pressures": [850, 500, 300]}


def cycled(preset, grid, reports, times, withheld=()):
    """Mass and wind alone, which temperature and humidity do not affect."""
    chosen = {"preset": preset, "grid": grid, "observations": [{"path": "unused"}]}
    chosen |= {"stations": {"monitor": list(withheld)}}
    settings = settings_from_mapping(chosen, Path())
    reports = reports.assign(temp_c=np.nan, rh_pct=np.nan)
    state = None
    for time in times:
        start, end = window_around(time, settings)
        window = reports[reports.time.between(start, end, inclusive="left")]
        analysis = analyse(time, window, state, settings)
        state = analysis.state
        yield analysis


def cross_validated(preset, grid, reports, times, folds):
    stations = reports.station.unique()
    for fold in range(folds):
        withheld = [name for name in stations if zlib.crc32(name.encode()) % folds == fold]
        yield from cycled(preset, grid, reports, times, withheld)


def withheld_rows(analyses):
    rows = pd.concat([analysis.feedback for analysis in analyses], ignore_index=True)
    rows = rows[(rows.reason == "monitored only") & rows.inside]
    miss = rows.analysis - rows.value
    covered = miss.abs() <= 1.645 * np.hypot(rows.error, rows.analysis_error)
    kind = rows.variable.replace(["u", "v", "u10", "v10"], "wind")
    return rows.assign(miss=miss, covered=covered, kind=kind)


def rms(values):
    return np.sqrt(np.mean(values**2))


def sondes(real_data, name):
    reports = read_observations(real_data / "upper_air" / name / "levels.csv")
    return reports[reports.lat.between(25, 60) & reports.lon.between(-130, -60)]


@pytest.fixture(scope="module")
def friederike(real_data):
    """The grid, the reports, and the hours of the storm's passage."""
    case = real_data / "cases/friederike-2018"
    area = json.loads((case / "case.json").read_text())
    grid = {key: area[key] for key in ("south", "north", "west", "east")} | {"step": 0.25}
    times = pd.date_range("2018-01-18T00:00", "2018-01-18T15:00", freq="h", unit="s")
    return grid, read_observations(case / "obs.csv"), times


@pytest.mark.parametrize("preset", PRESETS)
def test_a_storm_is_believable_everywhere_and_its_errors_are_honest(preset, friederike):
    analyses = list(cross_validated(preset, *friederike, folds=3))
    for analysis in analyses:
        assert 95_000 < analysis.fields.msl.min() < analysis.fields.msl.max() < 103_000
        assert np.hypot(analysis.fields.u10, analysis.fields.v10).max() < 55
    by_kind = withheld_rows(analyses).groupby("kind")
    assert by_kind.covered.mean().min() > 0.8
    errors = by_kind.miss.agg(rms)
    print(preset, errors.round(2).tolist(), by_kind.covered.mean().round(2).tolist())
    assert errors["msl"] < LIMITS.msl[preset] and errors["wind"] < LIMITS.surface_wind[preset]


@pytest.mark.parametrize("preset", PRESETS)
def test_errors_are_honest_at_the_edge_far_from_all_stations(preset, friederike):
    grid, reports, times = friederike
    in_france = reports.station[reports.lat < 50.7].unique()
    rows = withheld_rows(cycled(preset, grid, reports, times, in_france))
    coverage = rows.groupby("kind").covered.mean()
    print(preset, coverage.round(2).tolist())
    assert coverage.min() > 0.8


@pytest.mark.parametrize("name", ["global-2008", "global-2020"])
@pytest.mark.parametrize("preset", PRESETS)
def test_withheld_radiosondes(preset, name, real_data):
    reports = sondes(real_data, name)
    grid = NORTH_AMERICA | {"step": 1}
    analyses = list(cross_validated(preset, grid, reports, [reports.time.min()], folds=5))
    strongest_observed = reports.wind_speed_ms[reports.pressure_hpa.between(250, 850)].max()
    for analysis in analyses:
        fields = analysis.fields
        assert not analysis.faults
        assert 4600 < fields.gh.sel(level=500).min() < fields.gh.sel(level=500).max() < 6200
        assert np.hypot(fields.u, fields.v).max() < 1.6 * strongest_observed
    rows = withheld_rows(analyses)
    by_level = rows[rows.level.isin(grid["pressures"])].groupby(["kind", "level"])
    errors = by_level.miss.agg(rms)
    print(preset, errors.round(1).tolist(), by_level.covered.mean().round(2).tolist())
    assert by_level.covered.mean().min() > 0.8
    assert errors["gh", 500] < LIMITS.height[preset]
    assert errors["wind", 500] < LIMITS.upper_wind[preset]


@pytest.mark.parametrize("name", ["global-2008", "global-2020"])
def test_the_strongest_wind_of_tr30_does_not_depend_on_the_grid(name, real_data):
    reports = sondes(real_data, name)
    strongest = []
    for step in (2.5, 1, 0.25):
        grid = NORTH_AMERICA | {"step": step}
        (analysis,) = cycled("tr30", grid, reports, [reports.time.min()])
        strongest.append(float(np.hypot(analysis.fields.u, analysis.fields.v).max()))
    observed = reports.wind_speed_ms[reports.pressure_hpa == 300].max()
    assert max(strongest) < 1.5 * observed and np.ptp(strongest) < 0.2 * observed
