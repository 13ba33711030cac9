"""A radar or a model as the first guess. Rain, radar and model are all synthetic."""

from functools import partial

import numpy as np
import pytest
from scipy.ndimage import maximum_filter
from showers import REGION, cycled, gauge_reports, km, on_grid, rain_settings, rmse, showers

from helpers import HOUR, NOON
from oi_core.inputs.external import ExternalLibrary
from oi_core.values.reports import no_reports
from rain_files import amount, write_grib, write_odim

RATE = showers(radius_km=10, cells=130, eastward_kmh=15)
HOURS = 5
GAUGES = 40


def total(lat, lon, time, rate=RATE):
    return amount(rate, lat, lon, time - HOUR, time)


def radar(lat, lon, time):
    """It sees from 35% in the west to 65% in the east, and errs by a fifth in moving patches."""
    x, y = km(lat, lon)
    patches = 1 + 0.3 * np.sin(x / 11 + 2 * ((time - NOON) / HOUR)) * np.cos(y / 7)
    return RATE(lat, lon, time) * (0.5 + 0.0015 * x) * patches


def run(gauged_hours=HOURS, **changes):
    settings = rain_settings(**changes)
    reports = [gauge_reports(total, hour, GAUGES) for hour in range(gauged_hours)]
    reports += [no_reports()] * (HOURS - gauged_hours)
    return cycled(reports, settings, ExternalLibrary(settings).at)


def with_radar(folder, rate=radar, **options):
    for time in (NOON + hour * HOUR for hour in range(HOURS)):
        write_odim(folder / f"{time:%Y%m%d%H%M}.h5", rate, time, area=REGION, pixel_km=3)
    return run(precipitation={"radar": str(folder)}, **options)


def series(analyses, name="tp"):
    return np.array([analysis.fields[name][0] for analysis in analyses[2:]])


@pytest.fixture(scope="module")
def gauges_alone():
    return run()


@pytest.fixture(scope="module")
def true(gauges_alone):
    return np.array([on_grid(total, analysis.fields) for analysis in gauges_alone[2:]])


def test_gauges_and_a_biased_radar_beat_either_alone(tmp_path, gauges_alone, true):
    merged = with_radar(tmp_path)
    seen = np.array([on_grid(partial(total, rate=radar), one.fields) for one in merged[2:]])
    rescaled = seen * true.sum() / seen.sum()  # in hindsight
    error = rmse(series(merged), true)
    assert error < 0.4 * rmse(series(gauges_alone), true)
    assert error < 0.4 * rmse(seen, true)
    assert error < rmse(rescaled, true)
    assert series(merged).sum() == pytest.approx(true.sum(), rel=0.05)
    assert 0.5 < error / rmse(series(merged, "tp_error"), 0) < 1.2
    assert merged[-1].origin == "radar"


def test_the_radars_bias_is_remembered_when_the_gauges_fail(tmp_path, true):
    last = with_radar(tmp_path, gauged_hours=2)[-1]
    assert last.fields.tp.sum() == pytest.approx(true[-1].sum(), rel=0.2)


def test_a_radar_alone_is_published_nearly_as_it_is(tmp_path, true):
    found = series(with_radar(tmp_path, RATE, gauged_hours=0))
    assert found.sum() == pytest.approx(true.sum(), rel=0.1)
    is_dry_around = maximum_filter(true, size=(1, 3, 3)) == 0
    assert is_dry_around.any()
    assert not found[is_dry_around].any()


def test_beyond_the_radars_reach_the_gauges_serve(tmp_path, gauges_alone, true):
    merged = with_radar(tmp_path, lambda lat, lon, t: np.where(lon < 6, radar(lat, lon, t), np.nan))
    west, east = np.s_[..., :11], np.s_[..., 13:]
    alone = series(gauges_alone)
    assert rmse(series(merged)[west], true[west]) < 0.5 * rmse(alone[west], true[west])
    assert rmse(series(merged)[east], true[east]) < 1.1 * rmse(alone[east], true[east])


def test_a_model_that_has_its_showers_elsewhere_does_little_harm(tmp_path, gauges_alone, true):
    path = tmp_path / "rain.grib2"
    periods = [(0, hours) for hours in range(HOURS + 1)]
    write_grib(path, showers(seed=1), NOON - HOUR, periods)
    merged = run(first_guess={"model": str(path)})
    assert merged[-1].origin == "model"
    assert rmse(series(merged), true) < 1.1 * rmse(series(gauges_alone), true)
