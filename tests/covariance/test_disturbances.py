import numpy as np
import pytest

from helpers import network
from oi_core.base.components import MASS
from oi_core.covariance.disturbances import Disturbance, Disturbed
from oi_core.covariance.multiscale import multiscale_model
from oi_core.covariance.points import Points, Sites, by_variable, every_variable
from oi_core.grid import Grid, sphere
from twin import standard

SETTINGS = standard(grid={"heights": [10, 100]})
GRID = Grid.from_settings(SETTINGS.grid)
CENTRE = sphere.position(52, 6)


def test_the_covariance_of_two_pressures_follows_its_formula():
    places = Sites.on(GRID, 52 + np.array([0, 30]) / 111.195, np.full(2, 6.0))
    points = Points.of(places, np.full(2, MASS), np.zeros(2, dtype=int), 2)
    found = Disturbance(CENTRE, 60, 40, 5, is_wind=False).between(points, points)[0, 1]
    matern = (1 + 3**0.5 * 30 / 40) * np.exp(-(3**0.5) * 30 / 40)
    assert found == pytest.approx(25 * np.exp(-0.5 * (30 / 60) ** 2) * matern, rel=0.005)


def test_it_is_positive_definite_and_spreads_weights_as_its_matrix_does():
    random = np.random.default_rng(0)
    sites = Sites.on(GRID, *(axis.reshape(2, 40) for axis in network(80)))
    variable, level, age = (random.integers(0, count, (2, 40)) for count in (3, 2, 2))
    data = Points.of(sites, variable, level, 2, age)
    disturbances = (
        Disturbance(CENTRE, 200, 60, 5, is_wind=False),
        Disturbance(CENTRE, 50, 90, 7, is_wind=True, age=1, lingering=0.5),
        Disturbance(CENTRE, 40, 40, 3, True, stretch=6, axis=sphere.east_and_north(52, 6)[1]),
    )
    local = Disturbed(None, disturbances).anchor(data).towards(data)
    assert local.max() > 5 and np.linalg.eigvalsh(local).min() > -1e-9

    model = Disturbed(multiscale_model(SETTINGS.statistics, GRID.levels, SETTINGS), disturbances)
    anchor = model.anchor(data)
    diagonal = np.diagonal(anchor.towards(data), axis1=1, axis2=2)
    np.testing.assert_allclose(model.variance(data), diagonal, rtol=1e-4)
    weights = random.normal(size=(2, 1, 40))
    plain = by_variable(weights @ anchor.towards(every_variable(sites, 2, 3)).mT, 2, 3)
    np.testing.assert_allclose(anchor.spread(weights, [sites], 2), plain, atol=2e-3)
