import numpy as np
import pytest

from helpers import (
    HOUR,
    NOON,
    analyse,
    cold_analysis,
    low,
    make_reports,
    make_settings,
    network,
    storm_reports,
    wind,
)
from oi_core.base.errors import NothingToAnalyseError
from oi_core.grid import Grid
from oi_core.stages.forecast.advection import advect
from oi_core.stages.forecast.error_growth import grow_errors
from oi_core.values.reports import no_reports


def test_the_reports_velocity_shifts_two_rows_and_one_column():
    area = {"south": 49, "north": 55, "west": -2, "east": 10, "step": [0.3, 0.6]}
    settings = make_settings(grid=area, first_guess={"velocity_ms": [11, 18.5]})
    field = np.random.default_rng(0).normal(size=(21, 21))
    moved = advect(Grid.from_settings(settings.grid), field, 3600, settings.first_guess)
    np.testing.assert_array_equal(moved, np.pad(field, ((2, 0), (1, 0)), "edge")[:21, :21])


def test_advection_by_a_fraction_of_a_gridpoint():
    settings = make_settings(first_guess={"velocity_ms": [0, 5], "whole_gridpoints": False})
    grid = Grid.from_settings(settings.grid)
    moved = advect(grid, low(*grid.lat_lon)[0], 3600, settings.first_guess)
    expected = low(grid.lat_lon[0] - 18 / 111.195, grid.lat_lon[1])[0]
    np.testing.assert_allclose(moved[3:-3], expected[3:-3], atol=0.01)


@pytest.mark.parametrize("elapsed", [1 / 6, 0.5, 1, 3])
def test_error_growth_is_equation_8_3_2_as_printed(elapsed):
    rng = np.random.default_rng(0)
    climate = rng.uniform(1, 400, (3, 2, 4, 5))
    previous = climate * rng.uniform(0.3, 1.4, (4, 5))
    analysis = previous * rng.uniform(0.1, 1, climate.shape)
    squared = 2 * climate**2 / previous**2
    if elapsed < 1:
        squared = analysis**2 / previous**2 * (1 - elapsed) + climate**2 / previous**2 * 2 * elapsed
    expected = np.sqrt(squared.sum(axis=(0, 1)) / 6) * previous
    np.testing.assert_allclose(grow_errors(analysis, climate, elapsed), expected)


@pytest.fixture(params=["standard", "tr46"])
def settings(request):
    return make_settings({"preset": request.param})


def test_a_cold_start_keeps_a_deep_low_and_drops_a_blunder(settings):
    lat, lon = network(150)
    pressure, u, v = low(lat, lon, depth=62, radius=180)
    blunder = np.hypot(lat - 54.5, lon - 9.5).argmin()
    pressure[blunder] -= 60
    reports = make_reports(lat=lat, lon=lon, mslp_hpa=pressure, **wind(u / 2, v / 2))
    analysis = cold_analysis(reports, settings)
    msl = analysis.feedback[analysis.feedback.variable == "msl"]
    assert list(msl.station[msl.flag >= 2]) == [reports.station[blunder]]
    assert analysis.fields.msl.min() == pytest.approx(95000, abs=400)


def test_an_hour_without_data_publishes_the_first_guess_with_grown_errors(settings):
    first = cold_analysis(storm_reports([0]), settings)
    second = analyse(NOON + HOUR, no_reports(), first.state, settings)
    third = analyse(NOON + 2 * HOUR, no_reports(), second.state, settings)
    assert second.feedback.empty
    for name in ("msl", "u10", "v10"):
        np.testing.assert_array_equal(second.fields[name], second.fields[f"{name}_first_guess"])
        errors = [cycle.fields[f"{name}_error"].mean() for cycle in (first, second, third)]
        assert errors[0] < errors[1] < errors[2]


def test_data_that_return_after_a_long_silence_start_cold(settings):
    state = cold_analysis(storm_reports([0]), settings).state
    for hour in range(1, 9):
        state = analyse(NOON + hour * HOUR, no_reports(), state, settings).state
    reports = storm_reports([9])
    reports["mslp_hpa"] -= 45
    analysis = analyse(NOON + 9 * HOUR, reports, state, settings)
    assert analysis.origin == "cold start"
    assert (analysis.feedback.flag < 2).all()


def test_without_data_or_first_guess_there_is_no_analysis(settings):
    with pytest.raises(NothingToAnalyseError):
        cold_analysis(no_reports(), settings)


def test_four_corner_first_guess():
    corners = {
        "time": NOON,
        "mslp_hpa": [990, 1000, 1004, 1010],
        "u_ms": [0, 4, 0, 4],
        "v_ms": [2] * 4,
    }
    settings = make_settings(grid={"heights": [10, 200]}, first_guess={"corners": corners})
    fields = cold_analysis(no_reports(), settings).fields.isel(time=0)
    assert fields.msl.sel(lat=56, lon=0) == 99000
    assert fields.msl.sel(lat=48, lon=12) == 101000
    middle = fields.sel(lat=52, lon=6)
    np.testing.assert_allclose(middle.pres, 100100 * np.exp([0, -190 * 9.80665 / 287.05 / 280]))
    np.testing.assert_allclose(middle.u, 2)
    assert middle.msl_error == pytest.approx(0.3 * 400)
