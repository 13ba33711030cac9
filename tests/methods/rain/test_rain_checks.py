"""A blocked gauge, a day's total and a lone shower are told apart. The rain is synthetic."""

import pandas as pd
import pytest
from showers import cycled, gauge_reports, rain_settings, steady

HOURS = 7
# Gauges that lie well apart, and away from the edges.
BLOCKED, AFTER_ZEROS, AFTER_GAPS, OWN_SUM, SHOWER = (f"S{n:04}" for n in (0, 1, 7, 8, 14))


def faulty_reports():
    """Steady rain, which ends before the last hour."""
    reports = pd.concat(gauge_reports(steady, hour) for hour in range(HOURS)).reset_index(drop=True)
    is_last = reports.time == reports.time.max()
    reports.loc[is_last, "precip_mm"] = 0.0
    totals = reports.groupby("station").precip_mm.transform("sum")
    reports.loc[reports.station.isin([BLOCKED, AFTER_ZEROS]), "precip_mm"] = 0.0
    is_dump = is_last & reports.station.isin([AFTER_ZEROS, AFTER_GAPS, OWN_SUM])
    reports.loc[is_dump, "precip_mm"] = totals
    reports.loc[is_last & (reports.station == SHOWER), "precip_mm"] = 35.0
    return reports[is_last | (reports.station != AFTER_GAPS)]


def feedback_of(reports, **precipitation):
    hours = (hour for _, hour in reports.groupby("time"))
    analyses = cycled(hours, rain_settings(precipitation=precipitation))
    return pd.concat(analysis.feedback for analysis in analyses).set_index("station")


@pytest.fixture(scope="module")
def feedback():
    return feedback_of(faulty_reports())


def test_a_blocked_gauge_is_rejected_while_it_rains_and_leaves_no_hole(feedback):
    in_rain = feedback.loc[BLOCKED].iloc[1:-1]
    assert set(in_rain.reason) == {"rain check: stays dry in widespread rain, as if blocked"}
    true = [steady(row.lat, row.lon, row.time) for row in in_rain.itertuples()]
    assert in_rain.analysis.to_numpy() == pytest.approx(true, rel=0.2)


@pytest.mark.parametrize("station", [AFTER_ZEROS, AFTER_GAPS, OWN_SUM])
def test_a_total_of_many_hours_is_rejected(feedback, station):
    last = feedback.loc[[station]].iloc[-1]
    assert last.reason == "rain check: looks like the total of many hours"
    assert (last.flag, last.where_set, last.used) == (2, 3, False)


def test_a_lone_shower_is_marked_but_drawn(feedback):
    last = feedback.loc[SHOWER].iloc[-1]
    assert (last.flag, last.used) == (1, True)
    assert last.analysis == pytest.approx(35, rel=0.1)


def test_no_sound_gauge_is_rejected(feedback):
    assert feedback.drop([BLOCKED, AFTER_ZEROS, AFTER_GAPS, OWN_SUM]).used.all()


def test_a_gauge_is_trusted_again_once_it_has_rain():
    reports = pd.concat(gauge_reports(steady, hour) for hour in range(4))
    reports.loc[(reports.station == BLOCKED) & (reports.time < reports.time.max()), "precip_mm"] = 0
    assert list(feedback_of(reports).used[BLOCKED][-2:]) == [False, True]


@pytest.mark.parametrize(
    ("amount", "check", "is_used"), [(40, True, True), (150, True, False), (150, False, True)]
)
def test_only_a_cloudburst_among_dry_gauges_is_too_much(amount, check, is_used):
    reports = gauge_reports(steady, 0)
    reports["precip_mm"] = 1.0 * amount * (reports.station == SHOWER)
    assert feedback_of(reports, check=check).used[SHOWER] == is_used
