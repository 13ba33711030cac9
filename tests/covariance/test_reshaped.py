import numpy as np
import pytest
from scipy.special import j0, jn_zeros

from helpers import HOUR, NOON, analyse, cold_analysis, make_settings, network, storm_reports
from oi_core.base.components import MASS, U, V
from oi_core.covariance.bessel import bessel_series
from oi_core.covariance.multiscale import multiscale_model
from oi_core.covariance.points import Points, Sites
from oi_core.covariance.reshaped import reshape
from oi_core.covariance.single_scale import correlation_model
from oi_core.grid import Grid
from oi_core.stages.interpolation.batch import Batch
from twin import standard

OPTIONS = [{"shape": "bessel"}, {"flow_stretch": 3}, {"tilt": [-60, -40]}]
OPTIONS.append(OPTIONS[0] | OPTIONS[1] | OPTIONS[2])
PAIRWISE = {"flow_stretch": 1 + 1e-9}  # no effect but to take the path in double precision
GLOBE = {"south": -89, "north": 89, "west": -180, "east": 180}


def models(options, multiscale=False, **grid):
    settings = standard(covariance=options, grid={"pressures": [850, 500, 300]} | grid)
    grid = Grid.from_settings(settings.grid)
    plain = correlation_model(grid.levels, settings)
    plain = multiscale_model(settings.statistics, grid.levels, settings) if multiscale else plain
    westerlies = np.broadcast_to(5500 - 20 * grid.lat_lon[0], (3, *grid.shape))
    return plain, reshape(plain, settings.covariance, grid, westerlies), grid


def points(grid, lat, lon, variable=MASS, level=0, age=0.0):
    lat, lon, variable, level = np.broadcast_arrays(np.atleast_1d(lat), lon, variable, level)
    return Points.of(Sites.on(grid, lat, lon), variable, level, 3, age)


def random_points(grid, area):
    rng = np.random.default_rng(0)
    return points(grid, *network(300, area=area), *rng.integers(0, 3, (3, 300)))


@pytest.mark.parametrize("multiscale", [False, True])
@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("area", [GLOBE, {"south": 48, "north": 56, "west": 0, "east": 12}])
def test_every_option_is_symmetric_and_positive_semidefinite(options, multiscale, area):
    _, model, grid = models(PAIRWISE | options, multiscale, **area, step=2)
    data = random_points(grid, area)
    matrix = model.between(data, data)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-8)
    np.testing.assert_allclose(np.diag(matrix), model.variance(data), rtol=0.01)
    assert np.linalg.eigvalsh(matrix).min() > -1e-8


def test_correlated_observation_errors_are_positive_definite():
    model, _, grid = models({})
    data, ones = (
        random_points(grid, {"south": 50, "north": 53, "west": 0, "east": 4})[None],
        np.ones((1, 300)),
    )
    batch = Batch(
        model, data, ones, ones, ones > 0, 0 * ones, 400 * ones, 0.9 * ones, np.arange(300)[None]
    )
    pairs, values = batch.error_pairs()
    matrix = np.zeros((1, 300, 300))
    matrix[pairs] = values
    eigenvalues = np.linalg.eigvalsh(matrix)
    assert eigenvalues.min() > 0.0999 and eigenvalues.max() > 5


@pytest.mark.parametrize("tilt", [[0, 0], [-60, -40]])
def test_the_pairwise_path_agrees_with_the_fast_one(tilt):
    _, plain, grid = models({"tilt": tilt}, multiscale=True)
    _, model, _ = models(PAIRWISE | {"tilt": tilt}, multiscale=True)
    data = random_points(grid, {"south": 48, "north": 56, "west": 0, "east": 12})
    np.testing.assert_allclose(model.between(data, data), plain.between(data, data), atol=2e-4)
    sites = Sites.on(grid, *(axis[None] for axis in network(20)))
    weights = np.random.default_rng(1).normal(size=(1, 1, 300))
    slow, fast = (m.anchor(data[None]).spread(weights, [sites], 3) for m in (model, plain))
    np.testing.assert_allclose(slow, fast, atol=2e-3)


def test_a_pole_has_one_value_however_much_the_model_leans():
    _, model, grid = models({"tilt": [-100, 50]})
    pole = points(grid, 90, np.arange(0, 360, 30), level=2)
    assert np.ptp(model.between(pole, points(grid, 85, 6))) < 1e-6


def test_the_series_is_that_of_the_bessel_functions_and_by_default_the_gaussians():
    km, amplitudes = np.linspace(0, 2000, 41), np.array([0.1, 0.3, 0.3, 0.2, 0.1])
    chosen = make_settings(covariance={"bessel_amplitudes": amplitudes.tolist()}).covariance
    expected = j0(np.outer(km, np.append(0, jn_zeros(1, 4))) / 3000) @ amplitudes
    np.testing.assert_allclose(bessel_series(500, chosen)(np.cos(km / 6371)), expected, atol=0.005)
    default = bessel_series(500, make_settings().covariance)(np.cos(km / 6371))
    np.testing.assert_allclose(default, np.exp(-0.5 * (km / 500) ** 2), atol=0.005)


def test_bessel_winds_are_derivatives_of_the_heights():
    _, model, grid = models({"shape": "bessel", "bessel_terms": 4, "coupling": 1})
    step, length = 1e-3, model.terms[0].length_km
    for other in (MASS, U, V):
        there = points(grid, 55, 11, other)
        south, north = model.between(points(grid, [52 - step, 52 + step], 6), there)[:, 0]
        expected = -length * (north - south) / (2 * step * 111.195)
        assert model.between(points(grid, 52, 6, U), there).item() == pytest.approx(
            expected, rel=1e-3
        )


def test_stretching_shortens_the_correlation_across_the_flow_alone():
    plain, model, grid = models({"flow_stretch": 2})
    here, along, across, twice = (
        points(grid, *place) for place in ((50, 6), (50, 10), (52, 6), (54, 6))
    )
    assert model.between(here, along) == pytest.approx(plain.between(here, along))
    assert model.between(here, across) == pytest.approx(plain.between(here, twice), rel=0.001)


def test_the_maximum_leans_with_height():
    _, model, grid = models({"tilt": [0, -50]})
    lat = np.arange(48, 56, 0.01)
    aloft = model.between(points(grid, lat, 6, level=1), points(grid, 52, 6))
    km = 50 * (5.574 - 1.457) * np.tanh(3 * np.cos(np.radians(50.2)))
    assert lat[aloft.argmax()] == pytest.approx(52 - km / 111.2, abs=0.02)


@pytest.mark.parametrize("preset", ["standard", "tr46"])
def test_a_cycle_with_all_options_stays_near_the_plain_one(preset):
    options = OPTIONS[-1] | {"bessel_radius_km": 1000, "flow_stretch": 1.3}
    first = cold_analysis(storm_reports([0], 25), standard(preset=preset))
    plain, reshaped = (
        analyse(
            NOON + HOUR,
            storm_reports([1], 25),
            first.state,
            standard(preset=preset, covariance=chosen),
        )
        for chosen in ({}, options)
    )
    assert 1 < np.abs(reshaped.fields.msl - plain.fields.msl).mean() < 100
