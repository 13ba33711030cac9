"""The terms that feel the ground, against the same formulas in plain NumPy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from oi_core.base.components import MASS, U, V
from oi_core.covariance import mountains
from oi_core.covariance.points import Points, Sites
from oi_core.covariance.term_sum import TermSum
from oi_core.grid import Grid
from oi_core.grid.landscape import ELEVATION, WATER
from twin import standard

SETTINGS = standard()
DESCRIPTORS = mountains.SCALAR_DESCRIPTORS + mountains.MASS_AND_WIND_DESCRIPTORS
PARTS = {
    "scalar": mountains.scalar_terms(SETTINGS.temperature.terrain, 1.5),
    "wind": mountains.wind_terms(SETTINGS.mountain_wind, 2.5),
    "pressure": mountains.pressure_terms(SETTINGS.mountain_pressure),
}


def random_points(stations, seed):
    """Each station has pressure, u and v, now and two hours ago."""
    random = np.random.default_rng(seed)
    names = [ELEVATION, WATER, *(one.name for one in DESCRIPTORS)]
    ground = np.zeros(stations, [(name, "f4") for name in names])
    for name in names:
        ground[name] = random.uniform(-1, 1, stations)
    grid = Grid.from_settings(SETTINGS.grid)
    sites = Sites.on(grid, random.uniform(46, 48, stations), random.uniform(6, 10, stations))
    age, station, component = np.indices((2, stations, 3)).reshape(3, -1)
    return Points.of(sites[station], component, 0 * age, 1, 2.0 * age, ground[station])


def plain(part, first, second):
    km = 6371 * cdist(first.position, second.position)
    height = first.ground[ELEVATION][:, None] - second.ground[ELEVATION]
    squares = [(first.ground[name][:, None] - second.ground[name]) ** 2 for name in part.alike_by]
    total = 0
    for term in part.terms:
        lengths = term.correlation
        r2 = (km / lengths.horizontal_km) ** 2 + (height / lengths.vertical_km) ** 2
        r2 += sum(squares) / lengths.unlikeness**2
        correlation = np.exp(-np.sqrt(r2) - (km / lengths.gaussian_km) ** 2 / 2)
        shares = np.outer(term.share(first.ground), term.share(second.ground))
        total += term.amplitude**2 * shares * correlation
    is_felt = np.isin(first.component, [U, V] if part.of_wind else [MASS])
    is_same = first.component[:, None] == second.component
    return total * part.memory(np.abs(first.age[:, None] - second.age)) * is_same * is_felt[:, None]


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_the_kernel_gives_the_plain_covariances(part):
    model = TermSum((), (part,))
    data, targets = random_points(25, seed=1), random_points(7, seed=2)
    expected = plain(part, data, data)
    np.testing.assert_allclose(model.between(data, data), expected, atol=1e-4)
    np.testing.assert_allclose(model.between(targets, data), plain(part, targets, data), atol=1e-4)
    np.testing.assert_allclose(sum(model.anchor(data).by_term()), expected, atol=1e-4)
    np.testing.assert_allclose(model.variance(data), np.diag(expected), atol=1e-4)
    assert np.linalg.eigvalsh(model.between(data, data)).min() > -1e-4

    stacked = np.arange(24).reshape(4, 6)
    in_blocks = expected[stacked[:, :, None], stacked[:, None, :]]
    np.testing.assert_allclose(model.between(data[stacked], data[stacked]), in_blocks, atol=1e-4)


@pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)
def test_spreading_equals_the_matrix_times_the_weights(part):
    data, targets = random_points(25, seed=1), random_points(7, seed=2)
    weights = np.random.default_rng(3).normal(size=(2, len(data.age)))
    for component in part.components:
        own = targets[(targets.age == 0) & (targets.component == component)]
        found = part.anchor(data[None]).spread(weights[None], own[None])[0, :, component]
        np.testing.assert_allclose(found, weights @ plain(part, own, data).T, atol=1e-3)
