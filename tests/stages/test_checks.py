"""The first-guess check (TR-46 4.3) and the OI check (5.4)."""

import numpy as np
import pytest

from helpers import (
    NOON,
    analyse_against,
    calm_first_guess,
    extracted,
    make_reports,
    make_settings,
    network,
    wind,
)
from oi_core.stages.first_guess_check import check_against_first_guess
from oi_core.values.context import CycleContext
from oi_core.values.problem import Departures

SETTINGS = make_settings()
GUESS = calm_first_guess(SETTINGS)


def checked(**columns):
    data = extracted(make_reports(**columns), SETTINGS)
    limits = SETTINGS.checks.first_guess_limits
    return check_against_first_guess(data, GUESS, limits, CycleContext.of(NOON, SETTINGS))


def test_table_4_3_1():
    d = np.array([3.99, -4.01, 4.99, 5.01, -5.99, 6.01])
    data = checked(mslp_hpa=1000 + d * np.hypot(4, 0.4))
    assert list(data.flag) == [0, 1, 1, 2, 2, 3]
    assert list(data.where_set) == [0, 2, 2, 2, 2, 2]
    assert list(data.usable) == [True] * 5 + [False]
    np.testing.assert_allclose(Departures.from_first_guess(data).error_ratio, 0.1)


def test_a_datum_with_a_large_error_is_dropped():
    assert list(checked(mslp_hpa=1000.0, mslp_error_hpa=[63.0, 65.0]).flag) == [0, 3]


def test_both_wind_components_get_the_higher_flag():
    assert list(checked(mslp_hpa=1000.0, **wind(0.1, 80.0)).flag) == [0, 3, 3]


@pytest.mark.parametrize(
    ("q", "flag"), [(2.9, 0), (3.1, 1), (3.9, 1), (4.1, 2), (4.9, 2), (5.1, 3)]
)
def test_flags_follow_equation_5_4_1(q, flag):
    # Four exact data at the same place leave an analysis variance of 0.01 / 4.01.
    departure = 4 * q * np.sqrt(0.01 / 4.01 + 0.01 + 0.1)
    reports = make_reports(mslp_hpa=[1000 + departure, 1000, 1000, 1000, 1000])
    data = analyse_against(GUESS, reports, SETTINGS)[0].data
    assert list(data.flag) == [flag, 0, 0, 0, 0]
    assert list(data.used) == [flag < 2, True, True, True, True]
    assert (data.where_set == 3).all() and data.is_final.all()


def test_the_worst_datum_goes_first_and_its_neighbour_is_cleared():
    outcome, _ = analyse_against(GUESS, make_reports(mslp_hpa=[1015.0, 1000.0]), SETTINGS)
    assert list(outcome.data.flag) == [3, 0]
    np.testing.assert_allclose(outcome.analysis.values, GUESS.values, atol=1e-6)


def test_neighbours_clear_a_datum_that_the_first_guess_doubts():
    reports = make_reports(lon=[6.0, 5.9, 6.1], mslp_hpa=[979.5, 980.5, 980.5])
    data = analyse_against(GUESS, reports, SETTINGS)[0].data
    assert list(data.first_guess_flag) == [2, 1, 1]
    assert data.used.all() and (data.flag == 0).all()


def test_a_bad_wind_component_takes_the_other_with_it():
    lat, lon = network(60)
    v = np.where(np.arange(60) == 7, 30.0, 0.1)
    data = analyse_against(GUESS, make_reports(lat=lat, lon=lon, **wind(0.1, v)), SETTINGS)[0].data
    assert list(data.station[~data.used]) == ["S0007", "S0007"]
