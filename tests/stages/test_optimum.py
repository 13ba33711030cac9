"""The solve against closed forms, a dense solve and a twin experiment."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from helpers import (
    analyse_against,
    calm_first_guess,
    cold_analysis,
    low,
    make_reports,
    make_settings,
    network,
    storm_reports,
    wind,
)
from oi_core.base.components import MASS, U, V
from oi_core.covariance.points import Points, Sites
from oi_core.covariance.single_scale import correlation_model
from oi_core.grid import Grid
from oi_core.values.fate import Fate

MU, LENGTH = 0.9, 200.0
DEGREE = 111.195 / LENGTH  # of latitude, in length scales


def around(lat, lon=6.0, **more):
    area = {"south": lat - 4, "north": lat + 4, "west": lon - 6, "east": lon + 6}
    return make_settings(grid=area | more)


def normalised(reports, settings):
    guess = calm_first_guess(settings)
    analysis = analyse_against(guess, reports, settings)[0].analysis
    increment = (analysis.values - guess.values) / guess.errors
    return increment, analysis.errors / guess.errors, guess.errors


def carried_values(analysis):
    """On (component, level, y, x), as the next cycle gets them."""
    return analysis.state.mass_and_wind.fields.values


@pytest.mark.parametrize("lat", [50.0, -50.0])
def test_one_pressure_datum(lat):
    increment, error, _ = normalised(make_reports(lat=lat, mslp_hpa=996.0), around(lat))
    weight = 1 / (1 + (0.4 / 4) ** 2)
    north = (np.arange(17) - 8) * 0.5 * DEGREE
    gaussian = np.exp(-0.5 * north**2)
    np.testing.assert_allclose(increment[MASS, 0, :, 12], -weight * gaussian, atol=2e-4)
    # North of a low the wind is easterly in the northern hemisphere, westerly in the southern.
    expected_u = -np.sign(lat) * MU * weight * north * gaussian
    np.testing.assert_allclose(increment[U, 0, :, 12], expected_u, atol=5e-4)
    np.testing.assert_allclose(increment[V, 0, :, 12], 0, atol=1e-9)
    assert np.sign(increment[V, 0, 8, 16]) == np.sign(lat)
    np.testing.assert_allclose(error[MASS, 0, :, 12], np.sqrt(1 - weight * gaussian**2), atol=5e-4)


@pytest.mark.parametrize("lat", [50.0, -50.0])
def test_one_wind_datum(lat):
    increment, error, spread = normalised(make_reports(lat=lat, **wind(5.0, 0.0)), around(lat))
    wind_error = spread[U, 0, 8, 12]
    weight = 1 / (1 + wind_error**-2)
    north = (np.arange(17) - 8) * 0.5 * DEGREE
    shape = weight * 5 / wind_error * np.exp(-0.5 * north**2)
    np.testing.assert_allclose(increment[U, 0, :, 12], (1 - north**2) * shape, atol=5e-4)
    # Low pressure lies to the left of the wind in the north, to the right in the south.
    expected = -np.sign(lat) * MU * north * shape
    np.testing.assert_allclose(increment[MASS, 0, :, 12], expected, atol=5e-4)
    assert error[U, 0, 8, 12] == pytest.approx(np.sqrt(1 - weight))


def test_a_surface_datum_reaches_the_levels_above():
    increment, _, _ = normalised(make_reports(mslp_hpa=996.0), around(52, heights=[70, 1500]))
    depth = np.array([0, 60, 1490]) / 3000
    np.testing.assert_allclose(increment[MASS, :, 8, 12], -(1 + depth) * np.exp(-depth) / 1.01)


@pytest.mark.parametrize(("west", "east", "shift"), [(-6, 6, -6), (174, -174, 174), (354, 6, 354)])
def test_the_analysis_is_the_same_across_0_and_180_degrees(west, east, shift):
    reports = storm_reports([0])
    moved = reports.assign(lon=(reports.lon + shift + 180) % 360 - 180)
    there = cold_analysis(moved, make_settings(grid={"west": west, "east": east}))
    here = cold_analysis(reports, make_settings())
    np.testing.assert_allclose(carried_values(there), carried_values(here), atol=1e-5)
    assert there.feedback.used.all()


def test_the_analysis_is_mirrored_across_the_equator():
    area = {"south": -8, "north": 8, "west": 0, "east": 12}
    lat, lon = network(60, area=area)
    pressure, u, v = low(lat, lon, (3, 6), depth=5)
    settings = make_settings(grid=area)
    one, other = (
        cold_analysis(
            make_reports(lat=sign * lat, lon=lon, mslp_hpa=pressure, **wind(u, sign * v)), settings
        )
        for sign in (1, -1)
    )
    mirrored = carried_values(other)[:, :, ::-1].copy()
    mirrored[V] *= -1
    np.testing.assert_allclose(carried_values(one), mirrored, atol=1e-5)


def test_a_grid_around_the_globe_has_no_seam():
    settings = make_settings(grid={"south": 60, "north": 90, "west": -180, "east": 180, "step": 3})
    reports = make_reports(lat=[70.0, 72, 89], lon=[179.0, -176, 30], mslp_hpa=[1000.0, 1003, 990])
    analysis = cold_analysis(reports, settings)
    values = carried_values(analysis)
    np.testing.assert_allclose(values[..., 0], values[..., -1], atol=1e-6)
    assert np.ptp(values[MASS, 0, -1]) < 1e-3
    assert analysis.feedback.used.all()


def every_gridpoint(grid):
    variable, level, row, column = np.indices((3, len(grid.levels), *grid.shape)).reshape(4, -1)
    sites = Sites.on(grid, grid.y[row], grid.x[column])
    return Points.of(sites, variable, level, len(grid.levels))


def test_tiles_against_one_dense_solve():
    settings = make_settings(selection={"distance": {"spacing_km": 150, "radius_km": 700}})
    grid, guess = Grid.from_settings(settings.grid), calm_first_guess(settings)
    reports = storm_reports([0], count=90)
    reports["mslp_hpa"] = 1000 + (reports.mslp_hpa - 1005) / 2
    outcome, solution = analyse_against(guess, reports, settings)
    data = solution.departures
    assert data.used.all() and solution.events["volumes analysed"] > 40

    model = correlation_model(grid.levels, settings)
    points = Points.of(Sites.on(grid, data.lat, data.lon), data.component, data.level, 1)
    cross = model.between(every_gridpoint(grid), points)
    gain = np.linalg.solve(model.between(points, points) + np.diag(data.error_ratio**2), cross.T).T
    dense = guess.values + guess.errors * (gain @ data.increment).reshape(guess.values.shape)
    error = guess.errors * np.sqrt(1 - np.sum(gain * cross, axis=1)).reshape(dense.shape)
    assert 0 < np.sqrt(np.mean(((outcome.analysis.values - dense) / error) ** 2)) < 0.05
    np.testing.assert_allclose(outcome.analysis.errors, error, rtol=0.02)


def test_the_error_is_exact_for_a_truth_drawn_from_the_model():
    """This checks the algebra. Whether the model fits real weather is for test_presets.py."""
    settings = make_settings(grid={"step": [0.5, 0.75]})
    grid, guess = Grid.from_settings(settings.grid), calm_first_guess(settings, 0.5)
    points = every_gridpoint(grid)
    spectrum, modes = np.linalg.eigh(
        correlation_model(grid.levels, settings).between(points, points)
    )
    rng, actual, predicted = np.random.default_rng(3), [], []
    for _ in range(40):
        noise = modes @ (np.sqrt(spectrum.clip(0)) * rng.normal(size=len(spectrum)))
        truth = guess.values + guess.errors * noise.reshape(guess.values.shape)
        row, column = np.unravel_index(rng.choice(17 * 17, 35, replace=False), grid.shape)
        pressure, u, v = truth[:, 0, row, column] + rng.normal(size=(3, 35)) * [[40], [1], [1]]
        reports = make_reports(
            lat=grid.y[row], lon=grid.x[column], mslp_hpa=pressure / 100, **wind(u, v)
        )
        outcome, _ = analyse_against(guess, reports, settings)
        actual.append((outcome.analysis.values - truth) ** 2)
        predicted.append(outcome.analysis.errors**2)
    ratio = np.sqrt(np.mean(predicted, axis=(0, 2, 3, 4)) / np.mean(actual, axis=(0, 2, 3, 4)))
    np.testing.assert_allclose(ratio, 1, atol=0.1)


@pytest.mark.parametrize("preset", ["standard", "tr46"])
def test_report_order_does_not_matter(preset):
    reports = storm_reports([0], count=60)
    reports = pd.concat([reports, reports[:9].assign(mslp_hpa=reports.mslp_hpa + 0.3)])
    settings = make_settings({"preset": preset})
    one, other = (
        cold_analysis(r, settings) for r in (reports, reports.sample(frac=1, random_state=1))
    )
    xr.testing.assert_identical(one.fields, other.fields)
    pd.testing.assert_frame_equal(one.feedback, other.feedback)


def test_an_ill_conditioned_matrix_is_repaired_and_recorded():
    settings = make_settings(errors={"synop": {"pressure_hpa": 1e-9}})
    reports = make_reports(mslp_hpa=[997.0, 997.0, 997.0])
    outcome, solution = analyse_against(calm_first_guess(settings), reports, settings)
    assert solution.events["ill-conditioned matrices, diagonal raised"] > 0
    assert outcome.analysis.values[MASS, 0, 8, 12] == pytest.approx(99700, abs=0.1)


def test_data_beyond_the_limit_are_marked_as_not_selected():
    settings = make_settings(selection={"distance": {"max_data": 6}})
    lat, lon = network(200, area={"south": 52, "north": 52.3, "west": 6, "east": 6.4})
    guess = replace(calm_first_guess(settings), from_observations=True)
    reports = make_reports(lat=lat, lon=lon, mslp_hpa=1000.0, **wind(3.0, 4.0))
    data = analyse_against(guess, reports, settings)[0].data
    assert 0 < data.used.sum() < len(data)
    assert (data.fate[~data.used] == Fate.NOT_SELECTED).all()
    assert list(data.used[data.component == U]) == list(data.used[data.component == V])
