import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import make_settings
from oi_core.base.components import MASS, THICKNESS, U, V
from oi_core.covariance.points import Points, Sites
from oi_core.covariance.single_scale import correlation_model
from oi_core.grid import Grid

RADIUS, LENGTH, MU = 6371.0, 200.0, 0.9


def model_and_grid(**grid):
    chosen = make_settings(grid=grid)
    grid = Grid.from_settings(chosen.grid)
    return correlation_model(grid.levels, chosen), grid


def points(grid, lat, lon, variable, level=0):
    lat, lon, variable, level = np.broadcast_arrays(np.atleast_1d(lat), lon, variable, level)
    return Points.of(Sites.on(grid, lat, lon), variable, level, len(grid.levels))


def test_mass_correlation_is_equation_8_2_1():
    model, grid = model_and_grid()
    distance = np.array([0, 100, 200, 500])
    others = points(grid, 50 + np.degrees(distance / RADIUS), 5.0, MASS)
    found = model.between(points(grid, 50.0, 5.0, MASS), others)[0]
    np.testing.assert_allclose(found, np.exp(-0.5 * (distance / LENGTH) ** 2), atol=1e-4)


@pytest.mark.parametrize(
    ("a", "b"),
    [((52, 5), (53.2, 3.1)), ((-41, 179.4), (-40, -179)), ((88.5, 10), (89, 130))],
)
@pytest.mark.parametrize("first", [MASS, U, V])
@pytest.mark.parametrize("second", [U, V])
def test_wind_correlations_are_derivatives_of_the_mass_correlation(a, b, first, second):
    model, grid = model_and_grid()

    def stencil(lat, lon, variable, step=0.2):
        """u = -b d/dy and v = b d/dx, as central differences over `step` km."""
        dlat = np.degrees(step / RADIUS)
        dlon = dlat / np.cos(np.radians(lat))
        weights = np.array([1, -1]) * LENGTH / (2 * step)
        if variable == U:
            return points(grid, [lat - dlat, lat + dlat], lon, MASS), weights
        if variable == V:
            return points(grid, lat, [lon + dlon, lon - dlon], MASS), weights
        return points(grid, lat, lon, MASS), np.array([MU * np.sign(lat)])

    (left, left_weights), (right, right_weights) = stencil(*a, first), stencil(*b, second)
    expected = left_weights @ model.between(left, right) @ right_weights
    found = model.between(points(grid, *a, first), points(grid, *b, second)).item()
    assert abs(expected) > 0.01
    assert found == pytest.approx(expected, abs=1e-5)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    centre=st.sampled_from([(52, 0), (0, 180), (-35, -60), (85, 0), (20, 90)]),
    spread=st.sampled_from([0.05, 1, 5]),
    levels=st.sampled_from([{"heights": [10, 70, 200]}, {"pressures": [925, 500, 100, 30]}]),
)
def test_matrices_are_symmetric_and_positive_on_random_networks(seed, centre, spread, levels):
    model, grid = model_and_grid(**levels)
    rng = np.random.default_rng(seed)
    lat, lon = centre[0] + rng.uniform(-spread, spread, 120), centre[1] + rng.normal(0, spread, 120)
    variable = rng.choice([MASS, U, V, THICKNESS], 120)
    level = rng.integers(0, len(grid.levels) - (variable == THICKNESS))
    data = points(grid, lat, lon, variable, level)
    matrix = model.between(data, data)
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-9)
    np.testing.assert_allclose(np.diag(matrix), 1, atol=1e-9)
    assert np.linalg.eigvalsh(matrix).min() > -1e-8


def test_coupling_fades_out_smoothly_at_the_equator():
    model, grid = model_and_grid()
    lat = np.linspace(-40, 40, 161)
    one_length_south = points(grid, lat - np.degrees(LENGTH / RADIUS), 0.0, MASS)
    found = np.diag(model.between(points(grid, lat, 0.0, U), one_length_south))
    assert found[80] == 0
    np.testing.assert_allclose(found[[0, -1]], np.array([-MU, MU]) * np.exp(-0.5), atol=1e-3)
    assert np.abs(np.diff(found)).max() < 0.02


def test_spread_equals_the_plain_matrix_product():
    model, grid = model_and_grid(pressures=[850, 700, 500])
    rng = np.random.default_rng(1)
    data = points(
        grid,
        rng.uniform(8, 14, 50),
        rng.uniform(0, 6, 50),
        rng.integers(0, 4, 50),
        rng.integers(0, 2, 50),
    )
    weights, lat, lon = rng.normal(size=50), rng.uniform(8, 14, 9), rng.uniform(0, 6, 9)
    plain = [
        [
            model.between(points(grid, lat, lon, variable, level), data) @ weights
            for level in range(3)
        ]
        for variable in (MASS, U, V)
    ]
    fast = model.anchor(data).spread(weights[None], [Sites.on(grid, lat, lon)], 3)[0]
    np.testing.assert_allclose(fast, plain, atol=1e-9)
