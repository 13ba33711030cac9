"""Gusts as a factor on the analysed wind. The storm is synthetic."""

import numpy as np
import pytest

from helpers import HOUR, NOON, analyse, make_settings, storm_reports
from oi_core.inputs.external import ExternalLibrary

NO_EXPOSURE = {"exposure": {"method": "none"}}


def gusty(factor=lambda reports: 1.5, hour=0):
    reports = storm_reports([hour], count=60)
    return reports.assign(gust_ms=factor(reports) * reports.wind_speed_ms)


def gust_rows(reports, **changes):
    feedback = analyse(NOON, reports, None, make_settings(NO_EXPOSURE, **changes)).feedback
    return feedback[feedback.variable == "fg10"].set_index("station")


def speed(fields, ending=""):
    return np.hypot(fields[f"u10{ending}"], fields[f"v10{ending}"])


def test_the_factor_follows_the_reports_from_place_to_place():
    settings = make_settings(NO_EXPOSURE)
    state = None
    for hour in range(3):
        reports = gusty(lambda reports: 1.3 + 0.05 * reports.lon, hour)
        analysis = analyse(NOON + hour * HOUR, reports, state, settings)
        state = analysis.state
    fields = analysis.fields.isel(time=0)
    factor = (fields.fg10 / speed(fields)).where(speed(fields) > 8)
    for west, east in [(1, 4), (8, 11)]:
        found = factor.sel(lon=slice(west, east))
        assert float((found - 1.3 - 0.05 * found.lon).mean()) == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize("preset", ["standard", "tr46", "tr30"])
def test_a_gust_is_never_below_the_wind(preset, tmp_path):
    (tmp_path / "sites.csv").write_text("site,lat,lon\nsea,54.1,4.3\nland,51.3,8.1\n")
    settings = make_settings({"preset": preset}, tmp_path, sites="sites.csv")
    external = ExternalLibrary(settings).at(NOON)
    analysis = analyse(NOON, gusty(lambda reports: 1.0), None, settings, external)
    fields = analysis.fields
    assert (fields.fg10 >= speed(fields)).all()
    assert (fields.fg10_first_guess >= speed(fields, "_first_guess")).all()
    assert (analysis.sites.fg10 >= analysis.sites.si10).all()
    assert (analysis.sites.fg10 < 1.3 * analysis.sites.si10 + 1).all()
    assert not analysis.faults


def test_rough_ground_has_a_higher_factor_than_the_sea():
    reports = gusty().assign(mslp_hpa=np.nan, wind_dir_deg=270.0, wind_speed_ms=15.0, gust_ms=24.0)
    reports = reports[(reports.lat < 52) & (reports.lon > 5)]  # on land alone
    fields = analyse(NOON, reports, None, make_settings({})).fields.isel(time=0)
    factor = fields.fg10 / speed(fields)
    assert factor.sel(lat=52, lon=3) < 0.9 * factor.sel(lat=51, lon=6)


def test_gusts_without_any_wind_are_interpolated_as_they_are():
    reports = gusty().assign(wind_speed_ms=np.nan, wind_dir_deg=np.nan, mslp_hpa=np.nan)
    rows = gust_rows(reports.assign(gust_ms=20 + reports.lon), stations={"monitor": ["S0000"]})
    assert rows.analysis["S0000"] == pytest.approx(rows.value["S0000"], abs=1)


def test_the_hours_maximum_exceeds_that_of_ten_minutes():
    hourly = gust_rows(gusty())
    brief = gust_rows(gusty().assign(gust_minutes=10.0))
    assert (brief.value == hourly.value).all()
    assert (brief.bias < 0).all()
    assert 1.1 < brief.analysis.mean() / hourly.analysis.mean() < 1.17


@pytest.mark.parametrize(("times", "is_used"), [(1.8, True), (6, False)])
def test_a_squall_is_kept_and_a_blunder_is_not(times, is_used):
    reports = gusty()
    row = (reports.gust_ms - 12).abs().idxmin()
    reports.loc[row, "gust_ms"] *= times
    rows = gust_rows(reports)
    assert rows.used[reports.station[row]] == is_used
    assert rows.used.drop(reports.station[row]).all()
