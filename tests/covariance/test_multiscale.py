import numpy as np
import pytest

from oi_core.base.components import MASS, U, V
from oi_core.covariance.multiscale import WIND_UNIT_MS, multiscale_model
from oi_core.covariance.points import Points, Sites
from oi_core.grid import Grid
from twin import standard

DEGREE_KM = 111.195
ONE_SCALE = {
    "lengths_km": [200],
    **dict.fromkeys(["pressure_hpa", "wind_ms", "pressure_hours", "wind_hours"], (2,)),
    "geostrophic_fraction": [0.4],
    "anchored_hpa": 0,
}


def model_and_points(grid=None, **statistics):
    settings = standard(statistics=statistics, grid=grid or {})
    grid = Grid.from_settings(settings.grid)

    def points(lat, lon, variable, level=0, age=0.0):
        lat, lon, variable, level = np.broadcast_arrays(np.atleast_1d(lat), lon, variable, level)
        return Points.of(Sites.on(grid, lat, lon), variable, level, len(grid.levels), age)

    return multiscale_model(settings.statistics, grid.levels, settings), points, grid


@pytest.mark.parametrize("latitude", [50, -50])
def test_the_wind_that_goes_with_a_low_is_weakened_and_turned_inwards(latitude):
    model, points, _ = model_and_points(**ONE_SCALE, turning_deg=30)
    # One length to the north of a unit low, which in the north has an easterly there.
    centre, there = points(latitude - 200 / DEGREE_KM, 0.0, MASS), points(latitude, 0.0, [U, V])
    u, v = -WIND_UNIT_MS * model.between(there, centre)[:, 0] / 2**2
    geostrophic = 100 * np.exp(-0.5) / 200e3 / (1.225 * 2 * 7.292e-5 * np.sin(np.radians(50)))
    assert np.hypot(u, v) == pytest.approx(0.4 * geostrophic, rel=0.04)
    assert np.degrees(np.arctan2(-v, -np.sign(latitude) * u)) == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("divergent", [0, 0.3, 1])
def test_wind_correlations_along_and_across_follow_the_divergent_share(divergent):
    """Second derivatives of a Gaussian stream function and velocity potential."""
    free = ONE_SCALE | {"geostrophic_fraction": [0], "divergent_fraction": divergent}
    model, points, _ = model_and_points(**free)
    here, north = (points(50 + km / DEGREE_KM, 3.0, [V, U]) for km in (0, 150))
    found = np.diag(model.between(here, north)) / model.variance(here)
    ratio = (150 / 200) ** 2
    expected = np.exp(-ratio / 2) * (1 - ratio * np.array([divergent, 1 - divergent]))
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_anchored_pressure_stays_in_place_and_drives_no_wind():
    anchored = {"anchored_hpa": 3, "anchored_km": 50, "anchored_hours": 2}
    moving, points, _ = model_and_points(**ONE_SCALE, motion_ms=[0, 10])
    both = model_and_points(**ONE_SCALE | anchored, motion_ms=[0, 10])[0]
    earlier = points(50.0, 0.0, MASS, age=2)
    present = points(50 + np.array([0, 50, 50]) / DEGREE_KM, 0.0, np.array([MASS, MASS, U]))
    added = (both.between(earlier, present) - moving.between(earlier, present))[0]
    in_place = 9 * (1 + 3**0.5) * np.exp(-(3**0.5))
    np.testing.assert_allclose(added, [in_place, in_place * np.exp(-0.5), 0], atol=1e-3)


def test_an_earlier_report_speaks_for_where_its_air_has_gone():
    model, points, _ = model_and_points(**ONE_SCALE, motion_ms=[0, 10])
    lat = 50 + np.arange(-100, 200) / DEGREE_KM
    found = model.between(points(50.0, 0.0, MASS, age=2), points(lat, 0.0, MASS))[0]
    assert found.argmax() - 100 == 72
    assert found.max() == pytest.approx(4 * (1 + 3**0.5) * np.exp(-(3**0.5)), rel=1e-4)


@pytest.mark.parametrize("grid", [{"heights": [10, 200]}, {"pressures": [850, 300]}])
@pytest.mark.parametrize("latitude", [-60, 0, 24, 87])
def test_matrices_are_positive_with_the_variances_on_their_diagonal(grid, latitude):
    model, points, grid = model_and_points(grid, motion_ms=[15, -8])
    rng = np.random.default_rng(2)
    lat, lon = (np.repeat(rng.uniform(-2, 2, 70) + mean, 3) for mean in (latitude, 179))
    level, age = (np.repeat(rng.integers(0, top, 70), 3) for top in (2, 4))
    data = points(lat, lon, np.tile([MASS, U, V], 70), level, age)
    matrix = model.between(data, data)
    np.testing.assert_allclose(np.diag(matrix), model.variance(data), rtol=1e-9)
    assert np.linalg.eigvalsh(matrix).min() > -1e-8
