"""The SMHI scheme of TR-30, on synthetic reports."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from helpers import (
    NOON,
    cold_analysis,
    extracted,
    make_reports,
    make_settings,
    network,
    wind,
    write_project,
)
from oi_core import open_store
from oi_core.covariance.points import Sites
from oi_core.grid import Grid, sphere
from oi_core.grid.balance import Balance
from oi_core.methods.smhi.first_guess import fill_levels, mix_with_climatology
from oi_core.methods.smhi.height import HeightMethod
from oi_core.methods.smhi.selection import A, B, C, D, Surroundings
from oi_core.values.context import CycleContext
from oi_core.values.fields import FirstGuess, Origin
from oi_core.values.outcome import Forecast


def tr30(**changes):
    return make_settings({"preset": "tr30"}, **changes)


def mass_analysis(reports, guess, error, **changes):
    """The outcome for a level first guess with an even error."""
    settings = tr30(**changes)
    context = CycleContext.of(NOON, settings)
    shape = (3, 1, *context.grid.shape)
    first = FirstGuess(np.full(shape, float(guess)), np.full(shape, float(error)), Origin.MODEL)
    method = HeightMethod(context, earlier=None)
    posed = method.pose(method.check(Forecast(extracted(reports, settings), first)))
    return method.conclude(posed, method.solve(posed))


def test_the_four_stations_of_section_4_3():
    """990 hPa is suspect beside 1023, and correct once that one is left out."""
    reports = make_reports(
        lat=[52, 54.5, 49.5, 52], lon=[6, 5, 5, 9], mslp_hpa=[990, 995, 1000, 1023.0]
    )
    data = mass_analysis(reports, 99500, 600, smhi={"height": {"sparse": 2.4}}).data
    assert list(data.flag) == [0, 0, 0, 3] and list(data.used) == [True, True, True, False]
    # With all three neighbours, by the plain formula, it would have failed.
    places = 6.371 * sphere.position(reports.lat, reports.lon)
    matrix = 36 * np.exp(-2.4 * ((places[:, None] - places) ** 2).sum(axis=2)) + np.eye(4)
    inverse = np.linalg.inv(matrix)
    assert abs(inverse[0] @ (reports.mslp_hpa - 995)) / np.sqrt(inverse[0, 0]) > 3.75


def test_a_suspect_is_used_unless_both_checks_suspect_it():
    # Alone, a datum is checked against the first guess: 4.2 deviations lie between K1 and K2.
    reports = make_reports(mslp_hpa=[1000 + 4.2 * np.hypot(2, 1)])
    assert mass_analysis(reports, 1e5, 200).data.flag.item() == 2
    lenient = mass_analysis(reports, 1e5, 200, smhi={"height": {"tolerance": 5}}).data
    assert lenient.flag.item() == 1 and lenient.used.item()


def surroundings(*offsets_km):
    offsets = np.array(offsets_km) / 111.195
    grid = Grid.from_settings(tr30().grid)
    return Surroundings.of(
        Sites.on(grid, np.zeros(1), np.zeros(1)), sphere.position(offsets.imag, offsets.real), 8
    )


def test_the_four_rules_of_selection():
    found = surroundings(
        20 + 20j, 40 + 30j, 200 + 10j, 210 + 30j, -300 + 10j, 10 - 380j, -600 - 50j
    )
    # Quadrants; then a new square; then the rest of the circle; then beyond it.
    assert found.select(500, 150, 7)[0].tolist() == [0, 4, 5, 2, 1, 3, 6]
    assert found.select(500, 150, 2)[0].tolist() == [0, 4]


@pytest.mark.parametrize(
    ("count", "spread", "method"), [(3, 6, A), (4, 1, B), (5, 6, B), (6, 3, C), (6, 6, D)]
)
def test_the_table_of_methods(count, spread, method):
    around = 200 * np.exp(1j * np.linspace(0.1, spread, count))
    assert surroundings(*around, 900).method(400).item() == method


def test_a_single_datum_and_a_weighted_mean_follow_their_formulas():
    level = {"grid": {"pressures": [500]}}
    one = mass_analysis(make_reports(pressure_hpa=[500], height_m=5540), 5500, 35, **level).analysis
    correlation = np.exp(-1.2 * 0.22239**2)  # two degrees north
    assert one.values[0, 0, 12, 12] - 5500 == pytest.approx(
        40 * correlation / (1 + (20 / 35) ** 2), rel=1e-3
    )

    turn, heights = np.exp(1j * np.linspace(0.3, 5.5, 6)), 5500 + 5.0 * np.arange(6)
    lat, lon = 52 + (1 + np.arange(6) / 5) * turn.imag, 6 + 2 * turn.real
    six = mass_analysis(
        make_reports(lat=lat, lon=lon, pressure_hpa=500, height_m=heights), 5500, 35, **level
    )
    megametres = 6.371 * np.linalg.norm(sphere.position(lat, lon) - sphere.position(52, 6), axis=1)
    assert six.analysis.values[0, 0, 8, 12] == pytest.approx(
        np.average(heights, weights=np.exp(-1.8 * megametres**2))
    )
    assert six.analysis.errors[0, 0, 8, 12] == pytest.approx(np.sqrt(0.7) * 20)


def speed(wind):
    return np.linalg.norm(wind, axis=0)


def vortex(latitude=55, depth=600.0):
    """A balance, and a Gaussian low's geopotential, radius, tangent and geostrophic speed."""
    area = {"south": latitude - 10, "north": latitude + 10, "west": -16, "east": 16, "step": 0.25}
    grid = Grid.from_settings(tr30(grid=area).grid)
    lat, lon = grid.lat_lon
    centre = sphere.position(latitude, 0)
    radius = 6371e3 * np.arccos((sphere.position(lat, lon) @ centre).clip(-1, 1))
    east, north = (axis @ centre for axis in sphere.east_and_north(lat, lon))
    geopotential = -depth * np.exp(-0.5 * (radius / 4e5) ** 2)
    tangent = np.sign(latitude) * np.stack([north, -east]) / np.hypot(east, north).clip(1e-9)
    coriolis = 2 * 7.292e-5 * np.abs(np.sin(np.radians(lat)))
    return Balance(grid, 25, 0, True), geopotential, radius, tangent, coriolis


@pytest.mark.parametrize(("latitude", "depth"), [(55, 300.0), (55, -300.0), (-55, 300.0)])
def test_gradient_wind_in_an_analytic_vortex(latitude, depth):
    balance, geopotential, radius, tangent, f = vortex(latitude, depth)
    slope = -geopotential * radius / 4e5**2
    exact = tangent * (np.sqrt((f * radius / 2) ** 2 + radius * slope) - f * radius / 2)
    ring = (radius > 2e5) & (radius < 7e5)
    misses = [
        speed(found - exact)[ring].mean()
        for found in (balance.wind(geopotential), balance.geostrophic(geopotential))
    ]
    assert misses[0] < 0.3 * misses[1] and misses[0] < 0.02 * speed(exact)[ring].mean()


def test_the_adjustment_leaves_balanced_fields_alone():
    balance, geopotential, *_ = vortex()
    ones, balanced = np.ones(geopotential.shape), balance.wind(geopotential)
    mass, wind = balance.adjust(geopotential, balanced, 100 * ones, 2 * ones)
    np.testing.assert_allclose(mass, geopotential, atol=1e-9)
    np.testing.assert_allclose(wind, balanced, atol=1e-9)


def test_the_adjustment_reduces_imbalance_and_moves_the_less_certain_field():
    balance, geopotential, *_ = vortex(depth=200.0)
    ones, winds, moved = np.ones(geopotential.shape), balance.wind(2 * geopotential), []
    imbalance = np.linalg.norm(winds - balance.wind(geopotential))
    for geopotential_error, wind_error in ((1000, 0.5), (5, 10)):
        mass, wind = balance.adjust(
            geopotential, winds, geopotential_error * ones, wind_error * ones
        )
        assert np.linalg.norm(wind - balance.wind(mass)) < 0.2 * imbalance
        assert (mass[[0, -1]] == geopotential[[0, -1]]).all()
        moved.append([np.ptp(mass - geopotential) / 200, np.linalg.norm(wind - winds) / imbalance])
    np.testing.assert_allclose(moved, [[1, 0], [0, 1]], atol=0.2)


def test_mixing_with_climatology_is_the_mean_weighted_by_inverse_variances():
    mixed, error = mix_with_climatology(*map(np.array, (5600.0, 30.0, 5500.0, 40.0)))
    assert (mixed, error) == pytest.approx((5564, 24))


def test_a_missing_level_is_filled_between_its_neighbours():
    settings = tr30(grid={"pressures": [700, 500, 400, 300]})
    anomaly = np.array([80, 110, np.nan, 160]).reshape(4, 1, 1)  # one climatic deviation each
    levels, errors = Grid.from_settings(settings.grid).levels, np.full(4, 10.0)
    filled, error = fill_levels(anomaly, errors, np.zeros((4, 1, 1)), levels, settings)
    assert filled[2].item() == pytest.approx(135, abs=4) and 5 < error[2] < 20


def test_winds_between_radiosondes_follow_the_analysed_heights():
    area = {"south": 38, "north": 66, "west": -20, "east": 32, "step": 1}
    lat, lon = network(45, area=area)
    reports = make_reports(lat=lat, lon=lon, pressure_hpa=500, height_m=5500 - 20 * (lat - 52))
    westerly = 9.81 * 20 / 111195 / 1.149e-4
    fields = cold_analysis(reports, tr30(grid=area | {"pressures": [500]})).fields
    inner = fields.sel(lat=slice(50, 54), lon=slice(2, 10))
    np.testing.assert_allclose(inner.u, westerly, rtol=0.1)
    np.testing.assert_allclose(inner.v, 0, atol=1)


@pytest.mark.parametrize("step", [0.5, 0.1, 0.025])
def test_a_step_in_the_heights_gives_the_same_weak_wind_on_any_grid(step):
    """The slope of a step, smoothed by a Gaussian, peaks at its size / (sqrt(2 pi) width)."""
    area = {"south": 44, "north": 60, "west": 0, "east": 1, "step": step}
    grid = Grid.from_settings(tr30(grid=area).grid)
    geopotential = 200.0 * (grid.lat_lon[0] < 52)
    peak = speed(Balance(grid, 25, 150, False).wind(geopotential)).max()
    assert peak == pytest.approx(200 / (np.sqrt(2 * np.pi) * 150e3) / 1.149e-4, rel=0.05)


def test_the_smoothing_has_the_same_width_in_km_at_every_latitude():
    """A Gaussian of width s damps a wave of wavenumber k by exp(-(k s)^2 / 2)."""
    for latitude in (10, 70):
        area = {"south": latitude, "north": latitude + 0.5, "west": 0, "east": 360, "step": 0.25}
        grid = Grid.from_settings(tr30(grid=area).grid)
        phase = 20 * np.radians(grid.lat_lon[1])
        wave = np.stack([np.cos(phase), np.sin(phase)])
        wavenumber = 20 / (6371 * np.cos(np.radians(latitude + 0.25)))
        smoothed = Balance(grid, 25, 150, False).smoothed(wave)
        damping = np.exp(-0.5 * (150 * wavenumber) ** 2)
        assert speed(smoothed - damping * wave)[1].max() <= 0.005


def test_wrong_heights_on_the_boundary_cannot_drag_a_well_observed_wind_along():
    balance, geopotential, *_ = vortex()
    ones = np.ones(geopotential.shape)
    calm = np.zeros((2, *geopotential.shape))
    steep = 400 * balance.grid.lat_lon[0]  # a geostrophic wind of 30 m/s
    adjusted = balance.adjust(steep, calm, 200 * ones, 2 * ones)[1]
    assert speed(adjusted).max() <= 2 * np.sqrt(2) + 1e-6


def test_the_pressure_errors_are_those_of_appendix_3():
    reports = make_reports(type=["synop", "auto", "metar", "ship"], mslp_hpa=1000.0)
    assert list(extracted(reports, tr30()).error) == [100, 100, 100, 120]
    aloft = extracted(reports, tr30(grid={"pressures": [1000]}))
    np.testing.assert_allclose(aloft.error, 8.1 * np.array([1, 1, 1, 1.2]), atol=0.05)  # eq. 28


def test_a_forecast_of_some_heights_and_a_climatology_make_the_first_guess(tmp_path, cli):
    tables = '[first_guess]\nmodel = "model.nc"\n[smhi]\nclimatology = "climate.nc"'
    config = write_project(
        tmp_path, top='preset = "tr30"', tables=tables, grid="pressures = [700, 500, 300]"
    )
    level = xr.DataArray([700, 500, 300], dims="level", attrs={"units": "hPa"})
    axes = {"time": [NOON], "level": level, "lat": np.arange(40, 60.0), "lon": np.arange(-5, 20.0)}
    climate = xr.DataArray(
        np.ones((1, 3, 20, 25)) * [[[3000]], [[5500]], [[9100]]], axes, list(axes)
    )
    climate.assign_coords(time=[pd.Timestamp("1990-03-15")]).to_dataset(name="gh").to_netcdf(
        tmp_path / "climate.nc"
    )
    (climate + 100).sel(level=[700, 300]).to_dataset(name="gh").to_netcdf(tmp_path / "model.nc")
    reports = make_reports(pressure_hpa=[500], height_m=5590, **wind(3, 0))
    reports.drop(columns=["file", "line"]).to_csv(tmp_path / "obs.csv", index=False)
    assert "No model forecast" not in cli("run", config, "--direct", "--end", NOON).out
    guess = open_store(tmp_path / "store").gh_first_guess[0, :, 3, 3].to_numpy() - [
        3000,
        5500,
        9100,
    ]
    assert guess[0] == pytest.approx(100 * 80**2 / (80**2 + 28**2), abs=0.01)
    assert 75 < guess[1] < 110
