import numpy as np
import pandas as pd
import pytest

from helpers import NOON, cold_analysis, extracted, make_reports, make_settings
from oi_core.values.fate import Fate

SETTINGS = make_settings()
NAN, MINUTE = np.nan, pd.Timedelta(minutes=1)


@pytest.mark.parametrize(
    ("direction", "speed", "u", "v"),
    [
        (270, 10, 10, 0),
        (360, 10, 0, -10),
        (135, 2**0.5, -1, 1),
        (0, 0, 0, 0),
        (NAN, 0, 0, 0),
        (990, 2, 0, 0),
    ],
)
def test_wind_components_calm_and_variable(direction, speed, u, v):
    data = extracted(make_reports(wind_dir_deg=direction, wind_speed_ms=speed), SETTINGS)
    assert list(data.quantity) == ["u10", "v10"] and data.usable.all()
    np.testing.assert_allclose(data.value, [u, v], atol=1e-12)


@pytest.mark.parametrize(
    ("direction", "speed", "fate"),
    [
        (NAN, 5, Fate.WIND_INCOMPLETE),
        (90, NAN, Fate.WIND_INCOMPLETE),
        (-10, 5, Fate.WIND_NEGATIVE),
        (90, -1, Fate.WIND_NEGATIVE),
        (90, 0, Fate.CALM_WITH_DIRECTION),
        (0, 5, Fate.DIRECTION_ZERO),
        (370, 5, Fate.DIRECTION_ABOVE_360),
        (990, 2.1, Fate.VARIABLE_WIND_STRONG),
        (90, 121, Fate.WIND_ABOVE_LIMIT),
    ],
)
def test_coding_checks_of_section_3_2_2(direction, speed, fate):
    reports = make_reports(wind_dir_deg=direction, wind_speed_ms=speed, mslp_hpa=1000.0)
    data = extracted(reports, SETTINGS)
    assert list(data.flag) == [0, 3, 3] and list(data.usable) == [True, False, False]
    assert list(data.fate[1:]) == [fate, fate]


def test_direction_0_can_be_declared_north():
    settings = make_settings(extraction={"zero_is_north": True})
    data = extracted(make_reports(wind_dir_deg=0.0, wind_speed_ms=5.0), settings)
    assert data.usable.all() and data.value[1] == -5


def test_climatological_limits_of_pressure():
    data = extracted(make_reports(mslp_hpa=[939.9, 940, 1080, 1080.1]), SETTINGS)
    assert list(data.flag) == [3, 0, 0, 3]


def test_errors_by_report_type():
    reports = make_reports(mslp_hpa=1000.0, type=["", "ship", "auto", "kite", "ship"])
    reports.loc[4, "mslp_error_hpa"] = 2.0
    assert list(extracted(reports, SETTINGS).error) == [40, 60, 60, 40, 200]
    assert any("'kite'" in event for event in cold_analysis(reports, SETTINGS).events)


def test_of_repeats_the_nearest_valid_one_is_kept_per_variable():
    reports = make_reports(
        station="A",
        time=[NOON - 20 * MINUTE, NOON - 5 * MINUTE, NOON],
        mslp_hpa=[1001.0, 1002.0, 10.0],
        wind_dir_deg=[270, NAN, NAN],
        wind_speed_ms=[4, NAN, NAN],
    )
    data = extracted(reports, SETTINGS)
    kept = data[data.usable].as_frame().set_index("quantity").value
    assert kept.round(6).to_dict() == {"msl": 100200, "u10": 4, "v10": 0}
    assert (data.fate == Fate.REPEATED).sum() == 1


def test_ships_that_share_a_call_sign_are_not_repeats():
    reports = make_reports(station="SHIP", lat=[52.0, 52.1, 55.0], mslp_hpa=1000.0)
    assert list(extracted(reports, SETTINGS).usable) == [True, False, True]


def test_every_datum_has_one_row_and_a_reason():
    reports = make_reports(
        lat=[52, 53, 10, 52],
        mslp_hpa=[1000, 5, 1000, NAN],
        pressure_hpa=[NAN, NAN, NAN, 500],
        height_m=[NAN, NAN, NAN, 5500],
    )
    feedback = cold_analysis(reports, SETTINGS).feedback
    assert list(feedback.reason.str.split(":").str[0]) == ["used", "climatology", "area", "level"]
    assert list(feedback.value) == [100000, 500, 100000, 5500]
    assert list(feedback.analysis.notna()) == [True, True, False, False]
