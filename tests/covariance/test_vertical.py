import numpy as np
import pytest

from helpers import make_settings
from oi_core.covariance.climate import climate_errors
from oi_core.covariance.vertical import level_correlations, with_thickness_layers
from oi_core.grid import Grid


def correlations(**levels):
    settings = make_settings(grid=levels)
    return level_correlations(Grid.from_settings(settings.grid).levels, settings.covariance)


def test_standard_levels_take_the_values_of_tr30_appendix_2():
    height, wind = correlations(pressures=[1000, 500, 300, 100])
    np.testing.assert_allclose(height[1], [0.40, 1, 0.77, 0.36])
    np.testing.assert_allclose(wind[1], [0.18, 1, 0.61, 0.15])


def test_levels_between_and_above_the_table_are_distinct():
    height, _ = correlations(pressures=[1000, 925, 850, 100, 50])
    assert 0.74 < height[0, 1] < 1
    assert height[3, 4] == pytest.approx(0.5)


def test_thickness_correlations_match_sampled_differences():
    correlation, errors = correlations(pressures=[850, 700, 500])[0], np.array([20.0, 25, 40])
    rng = np.random.default_rng(0)
    heights = rng.multivariate_normal(np.zeros(3), correlation, 200_000) * errors
    sampled = np.corrcoef(np.hstack([heights, np.diff(heights)]).T)
    np.testing.assert_allclose(with_thickness_layers(correlation, errors), sampled, atol=0.01)


@pytest.mark.parametrize("south", [45, -50])
def test_wind_errors_follow_equation_8_3_3(south):
    area = {"south": south, "north": south + 5}
    coriolis = 2 * 7.292e-5 * np.sin(np.radians(abs(south)))
    aloft = make_settings(grid=area | {"pressures": [500]})
    height, u, v = climate_errors(Grid.from_settings(aloft.grid), aloft)[:, 0, 0, 0]
    assert u == v == pytest.approx(9.80665 * height / (coriolis * 200e3))
    surface = make_settings(grid=area)
    pressure, u, _ = climate_errors(Grid.from_settings(surface.grid), surface)[:, 0, 0, 0]
    assert pressure == 400
    assert u == pytest.approx(0.7 * 400 / (1.2607 * coriolis * 200e3), rel=1e-3)
