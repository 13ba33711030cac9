"""Data on and between levels, exposure and bogus winds (TR-46 3.2 to 3.5 and 4.2)."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from helpers import (
    analyse_against,
    calm_first_guess,
    cold_analysis,
    extracted,
    make_reports,
    make_settings,
    storm_reports,
    wind,
)
from oi_core.base.components import MASS, U
from oi_core.grid.exposure import potential_gain
from oi_core.stages.extraction.surface_layer import (
    solar_elevation_sine,
    speed_ratio,
    stability_correction,
)
from oi_core.values.fate import Fate

TR46 = {"preset": "tr46"}
HEIGHTS, PRESSURES = {"heights": [10, 70, 200]}, {"pressures": [1000, 850, 500, 400]}


def test_sea_level_pressure_becomes_the_1000_hpa_height():
    reports = make_reports(mslp_hpa=[1010.0, 990.0], type=["synop", "ship"])
    data = extracted(reports, make_settings(grid=PRESSURES))
    np.testing.assert_allclose(data.value, [81.55, -82.37], atol=0.01)  # R 280 K / g ln(p / 1000)
    assert list(data.error) == [15, 17.5] and set(data.quantity) == {"gh"}


@pytest.mark.parametrize(("lat", "direction"), [(52, 290), (-52, 250)])
def test_friction_correction_at_listed_stations_alone(lat, direction):
    settings = make_settings(grid=PRESSURES | {"south": lat - 4, "north": lat + 4})
    reports = make_reports(station=["C7L", "X"], lat=float(lat), **wind(10.0, 0.0))
    data = extracted(reports, settings)
    assert list(data.usable) == [True, True, False, False] and data.error[0] == 3
    found = wind(data.value[0], data.value[1])
    assert list(found.values()) == pytest.approx([direction, 15])
    assert cold_analysis(reports, settings).feedback.value[0] == pytest.approx(10)


@pytest.mark.parametrize("preset", ["tr30", "bratseth", "ecmwf-box"])
def test_a_radiosondes_1000_hpa_wind_is_kept_as_it_is(preset):
    """TR-30 6.2 corrects surface winds alone for friction, and takes only some of those."""
    reports = make_reports(pressure_hpa=[1000, np.nan], **wind(10.0, 0.0))
    data = extracted(reports, make_settings({"preset": preset}, grid=PRESSURES))
    assert list(data.usable) == [True, True, False, False]
    assert list(data.value[:2]) == pytest.approx([10, 0])


def test_tr46_treats_a_radiosondes_1000_hpa_wind_as_a_surface_wind():
    """Its section 3.3.2."""
    reports = make_reports(station=["C7L", "X"], pressure_hpa=1000, **wind(10.0, 0.0))
    data = extracted(reports, make_settings(TR46, grid=PRESSURES))
    assert list(data.usable) == [True, True, False, False]
    assert np.hypot(*data.value[:2]) == pytest.approx(15)


def test_soundings_on_analysis_levels_with_the_errors_of_table_3_3_1():
    reports = make_reports(
        station="T",
        pressure_hpa=[700.0, 500, 400],
        height_m=[3000.0, 5500, 7100],
        **wind(140.0, 0.0),
    )
    data = extracted(reports, make_settings(grid=PRESSURES))
    assert list(data.error[data.usable]) == [20, 2.5, 2.5, 25, 3, 3]
    assert set(data.observed_level[~data.usable]) == {700}


def test_the_hydrostatic_check_is_recorded_and_not_acted_on():
    # At -20 C the layer from 850 to 500 hPa is 3932 m thick.
    reports = make_reports(
        station=["A", "A", "B", "B"],
        pressure_hpa=[850.0, 500] * 2,
        height_m=[1400.0, 5332, 1400, 5532],
        temp_c=-20.0,
    )
    analysis = cold_analysis(reports, make_settings(grid=PRESSURES))
    assert analysis.events["layers that fail the hydrostatic check"] == 1
    assert not analysis.feedback.reason.str.contains("hydrostatic").any()


def test_one_thickness_datum_against_the_closed_form():
    settings = make_settings(grid={"pressures": [850, 500]})
    guess = calm_first_guess(settings)
    thickness = np.diff(guess.values[MASS, :, 0, 0]).item()
    reports = make_reports(pressure_hpa=850.0, top_hpa=500.0, thickness_m=thickness + 50)
    outcome, _ = analyse_against(guess, reports, settings)
    increment = (outcome.analysis.values - guess.values)[MASS, :, 8, 12]
    covariance = np.array([[70**2, 0.66 * 70 * 110], [0.66 * 70 * 110, 110**2]])
    operator = np.array([-1, 1])
    expected = covariance @ operator * 50 / (operator @ covariance @ operator + 30**2)
    np.testing.assert_allclose(increment, expected)


def test_winds_between_levels():
    settings = make_settings(grid=HEIGHTS)
    heights = [20.0, 50, 120, 160, 300, 500]
    reports = make_reports(sensor_height_m=heights, roughness_m=0.1, type="riv", **wind(10.0, 0.0))
    guess = calm_first_guess(settings)
    guess.values[U] = np.reshape([4, 7, 20], (3, 1, 1))
    data = analyse_against(guess, reports, settings)[0].data
    data = data[data.component == U]
    assert data.fate[-1] == Fate.ABOVE_THE_LEVELS
    data = data[:-1]
    assert list(data.level) == [0, 1, 1, 2, 2]
    np.testing.assert_allclose(data.value[:2], 10 * np.log([100, 700]) / np.log([200, 500]))
    w = np.array([0, 0, 50 / 130, -40 / 130, 0])  # eq. 3.4.1
    np.testing.assert_allclose(data.offset, w)
    np.testing.assert_allclose(data.first_guess, [4, 7, 12, 16, 20])
    np.testing.assert_allclose(data.error, 1.5 * (1 + 4 * w**2))


def test_potential_wind():
    exposure = make_settings(TR46).exposure
    roughness = np.array([exposure.sea_roughness_m, 0.03, 0.25, 1.1])
    sea, open_land, rough, north_france = potential_gain(roughness, exposure)
    # The actual winds of TR-46 9.4.
    assert sea == pytest.approx(18 / 20, abs=0.01)
    assert 28 / north_france == pytest.approx(17.5, abs=0.1)
    assert open_land == 1 and 0.8 < 1 / rough < 0.9
    constant = make_settings(TR46, exposure={"method": "constant"})
    assert extracted(make_reports(**wind(10.0, 0.0)), constant).value[0] == pytest.approx(12)


def test_the_exported_wind_is_the_actual_one():
    inland = make_reports(lat=51.0, lon=9.0, **wind(10.0, 0.0))
    analysis = cold_analysis(inland, make_settings(TR46))
    u10 = analysis.fields.u10.isel(time=0)
    assert u10.sel(lat=51, lon=9) == pytest.approx(10)
    assert analysis.feedback.analysis[0] == pytest.approx(10)
    over_land, over_sea = (np.log(300 / z0) / np.log(10 / z0) for z0 in (0.25, 0.003))
    assert u10.sel(lat=55, lon=3) == pytest.approx(10 * over_land / over_sea, rel=1e-3)


def test_bogus_winds_and_the_conditions_for_them():
    reports = make_reports(
        type=["synop", "synop", "ship", "synop", "synop"],
        wind_speed_ms=[20, 1.9, 20, 20, 20],
        wind_dir_deg=270.0,
        cloud_octas=[8, 8, 8, np.nan, 9],
        roughness_m=0.03,
    )
    data = extracted(reports, make_settings(TR46, grid=HEIGHTS))
    bogus = data[data.is_bogus]
    assert list(bogus.station) == ["S0000"] * 2 and list(bogus.level) == [1, 1]
    ratio = np.log(70 / 0.03) / np.log(10 / 0.03)  # a gale under cloud is neutral
    np.testing.assert_allclose(bogus.value, [20 * ratio, 0], rtol=0.01, atol=1e-9)
    np.testing.assert_allclose(bogus.error, 2 * (ratio + 1), rtol=0.01)  # eq. 3.2.2.1
    assert not extracted(reports, make_settings(TR46, grid={"heights": [10, 81]})).is_bogus.any()


def test_shear_is_weak_on_a_sunny_day_and_strong_on_a_clear_night():
    def ratio(sun):
        return speed_ratio(70, *map(np.atleast_1d, (4.0, 0.03, sun, 0.0, np.nan))).item()

    assert 1.1 < ratio(0.8) < np.log(70 / 0.03) / np.log(10 / 0.03) < 1.6 < ratio(-0.3) < 3


def test_the_stability_correction_integrates_the_flux_profile_relation():
    expected = quad(lambda zeta: (1 - (1 - 16 * zeta) ** -0.25) / zeta, 0, -2)[0]
    assert stability_correction(np.array(-2.0)) == pytest.approx(expected)


def test_the_sun_at_midsummer():
    time = pd.Series(pd.to_datetime(["2001-06-21 11:00", "2001-06-21 23:00"]))
    elevation = np.degrees(np.arcsin(solar_elevation_sine(time, 52.0, 15.0)))
    np.testing.assert_allclose(elevation, [90 - 52 + 23.4, 52 + 23.4 - 90], atol=0.2)


@pytest.mark.parametrize(
    "grid",
    [
        {"staggered": True},
        {"pole": [30, 180], "south": -13, "north": -2, "west": -2, "east": 10, "step": 0.25},
        {"pole": [5, 100], "south": -4, "north": 7, "west": 32, "east": 44, "step": 0.25},
    ],
)
def test_staggered_and_rotated_grids_give_the_same_analysis_at_the_stations(grid):
    reports = storm_reports([0])
    plain = cold_analysis(reports, make_settings(grid={"step": 0.25})).feedback
    other = cold_analysis(reports, make_settings(grid={"step": 0.25} | grid))
    assert other.feedback.used.all()
    np.testing.assert_allclose(other.feedback.value, plain.value, atol=1e-9)
    assert np.abs((other.feedback.analysis - plain.analysis) / plain.error).max() < 0.5
    # The exported wind at the gridpoint nearest to each station is relative to true north too.
    fields, u = other.fields.isel(time=0), plain[plain.variable == "u10"]
    lat, lon = (fields[name].broadcast_like(fields.u10).values.ravel() for name in ("lat", "lon"))
    nearest = np.hypot(lat - u.lat.values[:, None], 0.6 * (lon - u.lon.values[:, None])).argmin(
        axis=1
    )
    assert np.abs(fields.u10.values.ravel()[nearest] - u.analysis).mean() < 0.4
