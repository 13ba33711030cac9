"""The fitted plane, at a cold start and in data voids. The reports are synthetic."""

import numpy as np
import pytest

from helpers import HOUR, NOON, analyse, cold_analysis, make_reports, make_settings, network
from oi_core.stages.forecast.plane import Plane

TR46 = {"preset": "tr46"}


def test_a_blunder_does_not_tilt_the_plane():
    lat, lon = network(60)
    pressure = 1010 - 2 * (lat - 52)
    pressure[lat.argmax()] += 80
    found = Plane.fitted(lat, lon, pressure).at(np.array([50.0, 52, 54]), np.full(3, 6.0))
    np.testing.assert_allclose(found, [1014, 1010, 1006], atol=0.2)


def test_a_small_networks_gradient_is_not_continued_over_a_continent():
    lat, lon = network(30, area={"south": 51, "north": 53, "west": 4, "east": 7})
    plane = Plane.fitted(lat, lon, 1000 - 5 * (lat - 52))
    far = np.array([20.0, 80.0]), np.full(2, 5.0)
    # The data's range, and 250 km of their slope.
    assert np.abs(plane.at(*far) - 1000).max() < 5 + 5 * 250 / 111
    assert plane.doubt(*far).min() > 15 and plane.doubt(52.0, 5.0) == 0


def test_a_few_stations_give_a_level_field():
    plane = Plane.fitted(*network(4), np.array([1000.0, 1001, 1002, 1040]))
    np.testing.assert_allclose(plane.at(*network(10, seed=1)), 1001.5)


def test_heights_alone_start_with_the_coupled_share_of_their_geostrophic_wind():
    lat, lon = network(60)
    reports = make_reports(lat=lat, lon=lon, pressure_hpa=500, height_m=5500 - 20 * (lat - 52))
    fields = cold_analysis(reports, make_settings(TR46, grid={"pressures": [500]})).fields
    middle = fields.sel(lat=52, lon=6).squeeze()
    assert middle.gh_first_guess == pytest.approx(5500, abs=2)
    assert middle.u_first_guess == pytest.approx(0.9 * 9.81 * 20 / 111195 / 1.149e-4, rel=0.02)


@pytest.mark.parametrize("preset", ["tr46", "tr30", "bratseth", "ecmwf-box"])
def test_a_void_follows_the_network_as_pressure_falls_everywhere(preset):
    area = {"south": 48, "north": 60, "west": 0, "east": 30, "step": 1}
    settings = make_settings({"preset": preset}, grid=area)
    lat, lon = network(30, area={"south": 49, "north": 52, "west": 1, "east": 5})
    state = None
    for hour in range(12):
        reports = make_reports(time=NOON + hour * HOUR, lat=lat, lon=lon, mslp_hpa=1010 - 2 * hour)
        analysis = analyse(NOON + hour * HOUR, reports, state, settings)
        state = analysis.state
    miss = np.abs(analysis.fields.msl - 98_800)
    assert miss.sel(lon=slice(25, 30)).max() < 20  # persistence would be 22 hPa off there
    assert (miss < 1.645 * analysis.fields.msl_error).mean() > 0.85
