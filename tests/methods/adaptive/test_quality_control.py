import numpy as np
import pandas as pd
import pytest

from helpers import HOUR, NOON, low, make_reports, network, wind
from twin import WORLD, cycles, of_station, world_reports

VICTIM = "S00007"


def with_victim(hours):
    """The reports, and a mask of those from the third hour on at a station amid the others."""
    lat, lon = network(70)
    lat[7], lon[7] = 52.0, 6.0
    reports = WORLD.reports(lat, lon, range(hours))
    return reports, (reports.station == VICTIM) & (reports.time >= NOON + 2 * HOUR)


def others_rejected(analyses):
    table = pd.concat([analysis.feedback for analysis in analyses])
    return (table[table.station != VICTIM].flag >= 2).mean()


def in_a_gale(reports):
    angle = np.radians(reports.wind_dir_deg)
    u, v = -reports.wind_speed_ms * np.sin(angle), -reports.wind_speed_ms * np.cos(angle)
    return reports.assign(**wind(u + 7, v))


@pytest.mark.parametrize(
    ("column", "spoil"),
    [
        ("wind_dir_deg", lambda direction: (direction + 179) % 360 + 1),
        ("wind_speed_ms", lambda speed: speed * 1.944),
    ],
    ids=["reversed", "knots"],
)
def test_a_wrong_wind_is_rejected_and_its_pressure_kept(column, spoil):
    reports, faulty = with_victim(5)
    reports = in_a_gale(reports)
    reports.loc[faulty, column] = spoil(reports[column][faulty])
    analyses = list(cycles(reports))[2:]
    assert all(of_station(a, VICTIM, name).flag >= 2 for a in analyses for name in ("u10", "v10"))
    assert all(of_station(a, VICTIM).used for a in analyses)
    assert others_rejected(analyses) < 0.003


def test_a_stuck_barometer_is_dropped_once_the_weather_leaves_it():
    reports, faulty = with_victim(14)
    reports.loc[faulty, "mslp_hpa"] = reports.mslp_hpa[faulty].iloc[0]
    analyses = list(cycles(reports))
    rows = pd.DataFrame([of_station(analysis, VICTIM) for analysis in analyses])
    truth = 100 * np.array([WORLD.at(52.0, 6.0, hour)[0] for hour in range(14)])
    far = np.abs(rows.value - truth) > 300
    assert far.sum() >= 3 and (rows.flag[far] >= 2).all()
    assert np.abs(rows.analysis - truth).max() < 150
    assert others_rejected(analyses) < 0.003


def test_a_misplaced_station_is_rejected():
    reports, _ = with_victim(3)
    candidates = network(50, seed=9)
    away = np.abs(WORLD.at(*candidates, 1)[0] - WORLD.at(52.0, 6.0, 1)[0])
    far = np.argmin(np.abs(away - 5))
    elsewhere = WORLD.reports(*(axis[[far]] for axis in candidates), range(3))
    reports.loc[reports.station == VICTIM, "mslp_hpa"] = elsewhere.mslp_hpa.to_numpy()
    analyses = list(cycles(reports))
    assert all(of_station(analysis, VICTIM).flag >= 2 for analysis in analyses)
    assert others_rejected(analyses) < 0.003


@pytest.mark.parametrize(("depth", "radius"), [(40, 200), (15, 90)])
def test_the_station_in_a_storm_centre_survives(depth, radius):
    lat, lon = network(90, seed=3)
    lat[0], lon[0] = 52.0, 6.0
    tables = []
    for hour in range(4):
        pressure, u, v = low(lat, lon, (52, 4.5 + 0.75 * hour), depth, radius)
        at = {"time": NOON + hour * HOUR, "lat": lat, "lon": lon}
        tables.append(make_reports(mslp_hpa=pressure, **at, **wind(u, v)))
    analyses = list(cycles(pd.concat(tables)))
    assert all(analysis.feedback.query("variable == 'msl'").used.all() for analysis in analyses)
    assert analyses[2].fields.msl.min() / 100 == pytest.approx(1012 - depth, abs=1)


def test_a_lone_station_at_the_edge_survives():
    lat, lon = network(40, area={"south": 48, "north": 51, "west": 7, "east": 12})
    reports = WORLD.reports(np.append(55.9, lat), np.append(0.1, lon), range(3))
    reports.loc[reports.station == "S00000", "mslp_hpa"] -= 6  # a low that only it sees
    assert all(of_station(analysis, "S00000").used for analysis in cycles(reports))


def test_a_station_bias_is_learnt_and_taken_off():
    reports, _ = with_victim(16)
    reports.loc[reports.station == VICTIM, "mslp_hpa"] += 1.2
    learning, plain = (
        of_station(list(cycles(reports, adaptation={"learn_stations": choice}))[-1], VICTIM)
        for choice in (True, False)
    )
    truth = 100 * WORLD.at(52.0, 6.0, 15)[0]
    assert 20 < learning.bias < 120 and plain.bias == 0
    assert abs(learning.analysis - truth) < abs(plain.analysis - truth)


def test_an_erratic_station_gets_a_larger_error_and_its_neighbours_do_not():
    reports, _ = with_victim(16)
    reports.loc[reports.station == VICTIM, "mslp_hpa"] += 0.9 * (-1) ** np.arange(16)
    *_, last = cycles(reports)
    error = last.feedback[last.feedback.variable == "msl"].set_index("station").error
    others = error.drop(VICTIM)
    assert error[VICTIM] > 1.3 * others.median() and others.max() < 1.2 * others.median()


def test_blacklisted_and_monitored_stations_change_nothing():
    reports = world_reports(30, 2)
    aside = ["S00003", "S00004"]
    lists = {"blacklist": aside[:1], "monitor": aside[1:]}
    *_, marked = cycles(reports, stations=lists)
    *_, absent = cycles(reports[~reports.station.isin(aside)])
    np.testing.assert_array_equal(marked.fields.msl, absent.fields.msl)
    rows = [of_station(marked, station) for station in aside]
    assert [row.reason for row in rows] == ["blacklisted", "monitored only"]
    assert not any(row.used for row in rows) and abs(rows[1].analysis - rows[1].value) < 200
