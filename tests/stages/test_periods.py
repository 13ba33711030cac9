"""From synthetic reports over any periods to one total and one gust for each station."""

import itertools

import numpy as np
import pandas as pd
import pytest

from helpers import NOON, make_reports, make_settings
from oi_core.base.errors import OicycleError
from oi_core.base.variables import GUST, PRECIPITATION, TEMPERATURE
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.extraction.spans import Spans, covered_seconds, is_in_tiling
from oi_core.values.context import NO_EXTERNAL_FIELDS, CycleContext, ExternalFields
from oi_core.values.fate import Fate
from oi_core.values.fields import Origin
from oi_core.values.periods import belongs_to_cycle, counted_reports, reports_of_cycle
from oi_core.values.rain import RainGuess
from oi_core.values.sites import SiteList

MINUTE = pd.Timedelta(minutes=1)
SIX = [-50, -40, -30, -20, -10, 0]


def at(ends, station="A", **columns):
    """Reports whose periods end so many minutes after noon."""
    times = NOON + np.atleast_1d(ends) * MINUTE
    return make_reports(time=times, station=station, **columns)


def rain(ends, minutes, mm=1.0, **columns):
    return at(ends, precip_minutes=minutes, precip_mm=mm, **columns)


def gusts(ends, minutes, speed, **columns):
    return at(ends, gust_minutes=minutes, gust_ms=speed, **columns)


def extraction(*tables, time=NOON, external=NO_EXTERNAL_FIELDS, **changes):
    settings = make_settings(**changes)
    reports = reports_of_cycle(pd.concat(tables, ignore_index=True), time, settings)
    return extract(reports, None, CycleContext.of(time, settings, external))


def totals(*tables, **options):
    return extraction(*tables, **options).scalars[PRECIPITATION]


def maxima(*tables, **options):
    return extraction(*tables, **options).scalars[GUST]


def usable_values(data):
    return data.value[data.usable].tolist()


def fates(data):
    return [Fate(fate) for fate in data.fate[np.argsort(data.time, kind="stable")]]


@pytest.mark.parametrize(
    ("interval", "minutes"), [(60, 10), (60, 1), (180, 60), (360, 60), (30, 10), (10, 1), (10, 10)]
)
def test_the_parts_of_the_interval_become_one_datum(interval, minutes):
    ends = np.arange(-2 * interval, interval, minutes)
    mm = 0.01 * np.arange(len(ends))
    data = totals(rain(ends, minutes, mm), cycle={"interval_minutes": interval})
    assert data.value == pytest.approx([mm[(ends > -interval) & (ends <= 0)].sum()])
    assert data.usable.all() and data.covered == [1] and data.observed_level == [0]
    assert data.time == [NOON] and data.line == [2 + list(ends).index(0)]


def test_parts_may_differ_in_length_and_a_spare_one_is_set_aside():
    # The 45 minutes lead nowhere: nothing covers the quarter before them.
    data = totals(rain([-30, -10, 0, 0], [30, 20, 10, 45], [1, 2, 4, 8]))
    assert usable_values(data) == [7]
    assert data.fate[data.value == 8] == [Fate.PERIOD_NOT_NEEDED]


def test_a_report_of_the_whole_interval_is_preferred():
    data = totals(rain(SIX, 10), rain(-7, np.nan, 5.5))
    assert usable_values(data) == [5.5]
    assert fates(data).count(Fate.PERIOD_NOT_NEEDED) == 6


@pytest.mark.parametrize("minutes", [[37, 42, 54, 60], [0, 0, 0, 60], 60])
def test_specials_leave_the_routine_metar_alone(minutes):
    data = totals(rain([-30, -25, -13, -7], minutes, [1, 2, 3, 4]))
    assert usable_values(data) == [4] and len(data) == 4


@pytest.mark.parametrize(("interval", "expected"), [(60, 100), (180, 300)])
def test_of_running_totals_only_those_in_step_count(interval, expected):
    ends = np.arange(-240, 60, 10)
    reports = rain(ends, 60, np.where(ends % 60 == 0, 100, 1))
    cycle = {"interval_minutes": interval}
    assert usable_values(totals(reports, cycle=cycle)) == [expected]
    assert not totals(reports[ends != 0], cycle=cycle).usable.any()


@pytest.mark.parametrize(
    ("reports", "fate"),
    [
        (rain(SIX[1:], 10), Fate.PERIOD_INCOMPLETE),
        (rain([*SIX[1:], 10], 10), Fate.PERIOD_INCOMPLETE),  # an hour, but partly the next cycle's
        (rain([-20, 0], [40, 30]), Fate.PERIOD_INCOMPLETE),  # they overlap
        (rain(0, 360, 0.0), Fate.PERIOD_TOO_LONG),
        (rain(0, 1e300), Fate.PERIOD_TOO_LONG),
        (rain(0, 0), Fate.PERIOD_UNKNOWN),
        (rain(0, -10), Fate.PERIOD_UNKNOWN),
        (rain(-16, 60), Fate.PERIOD_OFF_TIME),
        (rain(16, 60), Fate.PERIOD_OFF_TIME),
    ],
)
def test_an_unsuitable_period_is_set_aside(reports, fate):
    data = totals(reports, stations={"monitor": ["A"]})
    assert set(fates(data)) == {fate}
    assert data.is_out_of_reach.all() and not data.flag.any()


def test_the_tolerance_follows_the_interval_and_can_be_widened():
    assert totals(rain(15, 60)).usable.all()
    assert totals(rain(-2, 10), cycle={"interval_minutes": 10}).usable.all()
    assert not totals(rain(-3, 10), cycle={"interval_minutes": 10}).usable.any()
    half_hours = rain([-30, 30], 60, [1, 2])
    assert usable_values(totals(half_hours, cycle={"period_tolerance_minutes": 30})) == [1]
    narrow = {"window_minutes": 5}
    assert usable_values(totals(rain(10, 60), cycle=narrow)) == [1]
    with pytest.raises(OicycleError, match="half of interval_minutes"):
        make_settings(cycle={"period_tolerance_minutes": 31})


@pytest.mark.parametrize("interval", [10, 30, 60, 180, 360])
@pytest.mark.parametrize("window", [2, 30, 200])
def test_every_value_is_read_by_exactly_one_cycle(interval, window):
    settings = make_settings(cycle={"interval_minutes": interval, "window_minutes": window})
    lengths = [0, 1, 10, 27, 30, 60, 180, 1440]
    ends, minutes = np.transpose(list(itertools.product(np.arange(0, interval, 0.5), lengths)))
    reports = rain(ends, minutes)
    lines = []
    for time in pd.date_range(NOON - interval * MINUTE, periods=4, freq=interval * MINUTE):
        read = reports_of_cycle(reports, time, settings)
        lines += list(read.line[belongs_to_cycle(read, PRECIPITATION, time, settings)])
    assert sorted(lines) == list(reports.line)


def test_parts_that_straddle_the_hour_count_once():
    ends = np.arange(-115, 125, 10)
    reports = rain(ends, 10, np.where(np.abs(ends) == 5, 7.0, 0.0))
    hours = [usable_values(totals(reports, time=NOON + hour * 60 * MINUTE)) for hour in (0, 1)]
    assert hours == [[7], [7]]


def test_resent_and_corrected_parts_count_once():
    data = totals(rain(SIX, 10), rain(-40, 10), rain(-50, 10, 3.0, correction=1))
    assert usable_values(data) == [8]
    assert fates(data) == [Fate.CORRECTED, Fate.REPEATED, Fate.PENDING]


def test_a_correction_without_rain_withdraws_an_early_part():
    result = extraction(rain(SIX, 10), at(-50, temp_c=5.0, correction=1))
    assert fates(result.scalars[PRECIPITATION]) == [Fate.CORRECTED] + 5 * [Fate.PERIOD_INCOMPLETE]
    assert TEMPERATURE not in result.scalars


def test_routes_and_namesakes():
    first_half = rain(SIX[:3], 10, source="a")
    second_half = rain(SIX[3:], 10, source="b", lat=52.01)
    assert usable_values(totals(first_half, second_half)) == [6]
    assert not totals(first_half, second_half.assign(lat=54.0)).usable.any()

    other_name = rain(-7, 60, station="B", source="b")
    assert fates(totals(rain(SIX, 10, source="a"), other_name)) == [Fate.SITE_TAKEN, Fate.PENDING]
    monitored = {"monitor_types": ["metar"]}
    mixed = totals(first_half.assign(type="metar"), second_half, stations=monitored)
    assert not mixed.usable.any()


def test_sums_are_admitted_like_other_data():
    tables = [rain(SIX, 10, station=name) for name in "ABC"] + [rain(SIX, 10, station="D", lat=20)]
    data = totals(*tables, stations={"blacklist": ["A"], "monitor": ["B"]})
    assert list(data.fate) == [Fate.BLACKLISTED, Fate.MONITORED, Fate.PENDING, Fate.OUTSIDE_GRID]
    assert list(data.value) == 4 * [6]


@pytest.mark.parametrize("mm", [-0.1, 250, np.inf])
def test_an_impossible_part_spoils_its_own_sum_only(mm):
    data = totals(rain(SIX, 10, [mm, 1, 1, 1, 1, 1]), rain(SIX, 10, station="B"))
    assert usable_values(data) == [6]
    assert fates(data[data.station == "A"])[:2] == [Fate.SCALAR_IMPOSSIBLE, Fate.PERIOD_INCOMPLETE]


def test_world_records_pass_and_more_does_not():
    assert usable_values(totals(rain(0, 60, 305))) == [305]  # Holt, Missouri
    assert fates(totals(rain(0, 60, 500))) == [Fate.SCALAR_IMPOSSIBLE]
    assert fates(totals(rain(SIX, 10, 100))) == [Fate.SCALAR_IMPOSSIBLE]
    assert usable_values(totals(rain(0, 360, 500), cycle={"interval_minutes": 360})) == [500]


@pytest.mark.parametrize(
    ("reports", "value", "covered"),
    [
        (gusts(SIX, 10, [9, 20, 9, 9, 9, 9]), 20, 1),
        (gusts(SIX[:5], 10, [20, 9, 9, 9, 9]), 20, 5 / 6),
        (gusts(-7, 10, 12), 12, 1 / 6),
        (gusts([-40, -36, -7], 10, [12, 15, 11]), 15, 24 / 60),
        (gusts([0, 0], [10, 60], [12, 15]), 15, 1),
        (gusts([-60, 0, 10], 10, [30, 12, 30]), 12, 1 / 6),
    ],
)
def test_a_gust_is_the_greatest_of_its_parts(reports, value, covered):
    data = maxima(reports)
    data = data[data.usable]
    assert list(data.value) == [value] and data.covered == pytest.approx([covered])
    assert data.observed_level == [10] and data.wind_gain == [1] and data.quantity == ["fg10"]


@pytest.mark.parametrize(
    ("reports", "fate"),
    [
        (gusts(0, 180, 20), Fate.PERIOD_TOO_LONG),
        (gusts(0, 60, 8, wind_speed_ms=10), Fate.GUST_BELOW_MEAN),
        (gusts(-50, 10, 8, wind_speed_ms=10), Fate.GUST_BELOW_MEAN),
        (gusts(0, 60, 10, wind_speed_ms=10.3), Fate.PENDING),
        (gusts(0, 60, 10, wind_speed_ms=999), Fate.PENDING),
        (gusts(0, 60, 200), Fate.SCALAR_IMPOSSIBLE),
        (gusts(0, 60, 20, sensor_height_m=80), Fate.NOT_ON_A_LEVEL),
        (gusts(0, 60, 20, sensor_height_m=20, type="mast"), Fate.NOT_ON_A_LEVEL),
        (gusts(0, 60, 20, sensor_height_m=12), Fate.PENDING),
        (gusts(0, 60, 20, pressure_hpa=850), Fate.NOT_ON_A_LEVEL),
    ],
)
def test_the_fate_of_one_gust(reports, fate):
    assert fates(maxima(reports)) == [fate]


def test_of_two_routes_to_a_site_the_fuller_gust_is_used():
    data = maxima(gusts(0, 10, 12, source="a"), gusts(-7, 60, 15, station="B", source="b"))
    assert usable_values(data) == [15]


def test_earlier_reports_add_nothing_to_other_variables():
    weather = {"mslp_hpa": 1000 + np.arange(6), "temp_c": 5, "type": "odd"}
    plain = at(SIX, wind_dir_deg=270, wind_speed_ms=5, **weather)
    without = extraction(plain)
    result = extraction(plain.assign(precip_mm=1.0, precip_minutes=10, gust_ms=9, gust_minutes=10))
    assert usable_values(result.scalars[PRECIPITATION]) == [6]
    assert result.events == without.events
    pd.testing.assert_frame_equal(result.mass_and_wind.as_frame(), without.mass_and_wind.as_frame())
    temperatures = [each.scalars[TEMPERATURE].as_frame() for each in (result, without)]
    pd.testing.assert_frame_equal(*temperatures)


def test_the_order_of_the_reports_does_not_matter():
    reports = pd.concat([rain(SIX, 10), rain(SIX, 10, 2.0), rain(SIX[1:], 10, station="B")])
    pd.testing.assert_frame_equal(totals(reports).as_frame(), totals(reports[::-1]).as_frame())


def test_pressure_levels_have_neither_variable():
    reports = rain(SIX, 10, gust_ms=9.0)
    result = extraction(reports, grid={"pressures": [850, 500]})
    assert not result.scalars and len(result.reports) == 4


@pytest.mark.parametrize("interval", [10, 60, 360])
def test_sites_get_their_rows(interval):
    one = np.ones(1)
    sites = SiteList(site=["farm"], lat=52 * one, lon=6 * one, elev_m=one, height_m=80 * one)
    reports = rain(0, interval, gust_ms=9.0, gust_minutes=interval)
    cycle = {"interval_minutes": interval}
    result = extraction(reports, external=ExternalFields(sites=sites), cycle=cycle)
    for scalar, level in ((PRECIPITATION, 0), (GUST, 10)):
        data = result.scalars[scalar]
        assert list(data.is_site) == [False, True] and not data.is_out_of_reach.any()
        assert list(data.covered) == [1, 1] and list(data.observed_level) == [level, level]


@pytest.mark.parametrize(("origin", "is_wanted"), [(Origin.RADAR, True), (Origin.MODEL, False)])
def test_a_radar_needs_no_gauges(origin, is_wanted):
    external = ExternalFields(rain=(RainGuess(origin, np.zeros((17, 25)), np.minimum),))
    result = extraction(at(0, temp_c=5.0), external=external)
    assert (PRECIPITATION in result.scalars) == is_wanted


def test_a_gauge_counts_once_towards_the_size_limit():
    reports = pd.concat([rain(SIX, 10), at([-10, 0], station="B", temp_c=5.0)])
    assert counted_reports(reports, NOON, make_settings()) == 3


def fewest_parts(periods, start, end):
    """By trying every way."""
    if start == end:
        return 0
    onward = [fewest_parts(periods, last, end) for first, last in periods if first == start]
    return 1 + min(onward, default=np.inf)


def test_tilings_and_cover_agree_with_a_plain_search():
    rng = np.random.default_rng(0)
    interval, tolerance, stations = 8, 2, 300
    possible = [(end - length, end) for end in range(-8, 3) for length in (1, 2, 3, 5)]
    by_station = [rng.permutation(possible)[:11].tolist() for _ in range(stations)]
    start, end = np.concatenate(by_station).T
    spans = Spans(station=np.repeat(np.arange(stations), 11), start=start, end=end)
    is_chosen = is_in_tiling(spans, interval, tolerance)
    covered = covered_seconds(spans)

    assert 50 < len(set(spans.station[is_chosen])) < 280
    for station, periods in enumerate(by_station):
        assert covered[station] == len({second for period in periods for second in range(*period)})
        chosen = spans[is_chosen & (spans.station == station)]
        seconds = sorted(np.concatenate([[], *map(np.arange, chosen.start, chosen.end)]))
        counts = {last: fewest_parts(periods, last - interval, last) for last in (0, -1, 1, -2, 2)}
        best = next((last for last, count in counts.items() if count < np.inf), None)
        assert seconds == ([] if best is None else list(range(best - interval, best)))
        assert len(chosen) == counts.get(best, 0)
