"""The replay of 12 May 1983, on its synthetic reconstruction."""

import numpy as np
import pandas as pd
import pytest

from helpers import oicycle
from oi_core import load_settings, open_feedback, open_store, read_observations
from oi_core.grid.exposure import mask_roughness, potential_gain
from oi_core.replay import storm
from oi_core.replay.network import BAD_SHIP
from oi_core.replay.published_fit import replay_fit
from oi_core.replay.replay import prepare_replay


@pytest.fixture(scope="module")
def fields(replay):
    series = open_store(replay.store).load()
    return series.assign_coords(time=series.time.dt.hour)


@pytest.fixture(scope="module")
def feedback(replay):
    return open_feedback(replay.store)


def actual_wind(replay, hour, lat, lon):
    exposure = load_settings(replay.store / "input/replay.toml").exposure
    gain = potential_gain(mask_roughness(lat, lon, exposure), exposure)
    potential = storm.wind(hour, lat, lon)
    return storm.Wind(potential.u / gain, potential.v / gain)


def rms(field):
    return np.sqrt(np.mean(field.to_numpy() ** 2))


def test_the_output_says_what_it_is_and_where_the_report_is(replay, fields):
    assert "synthetic reconstruction" in replay.output
    assert "synthetic reconstruction" in fields.attrs["comment"]
    assert replay.output.endswith(f"Report: {replay.store}/report/index.html\n")
    assert "TR-46 table 9.5.1" in replay.output
    assert (replay.store / "report/map.png").read_bytes().startswith(b"\x89PNG")
    assert dict(fields.sizes) == {"time": 14, "level": 3, "lat": 21, "lon": 21}


def test_the_low_enters_from_the_southwest_and_reaches_the_north_sea(fields):
    def lowest(hour):
        msl = fields.msl.sel(time=hour, lat=slice(49, 53.5))
        point = msl.isel(msl.argmin(...))
        return point.lat.item(), point.lon.item(), point.item()

    lat, lon, pressure = lowest(6)
    assert lat < 50 and lon < -0.5 and pressure < lowest(2)[2] - 200
    lat, lon, _ = lowest(12)
    assert 52 <= lat <= 53 and 2 <= lon <= 4


def test_first_guess_errors_drop_after_the_three_hourly_reports(fields):
    for lat, lon in ((49.6, 2.8), (54.7, 3.4)):  # North France, the North Sea
        error = fields.msl_first_guess_error.sel(lat=lat, lon=lon)
        assert error[10] < error[11] < error[12] and error[13] < 0.9 * error[12]


def test_the_gross_errors_are_rejected_and_little_else(feedback):
    rejected = feedback[feedback.flag >= 2]
    (ship,) = rejected[rejected.station == BAD_SHIP].itertuples()
    assert (ship.cycle.hour, ship.value, ship.first_guess_flag) == (12, 99500, 0)
    assert ship.reason.startswith("OI check") and ship.final
    assert {"SYN-05", "SYN-21", "SYN-33", "SYN-40"} <= set(rejected.station)
    assert len(rejected) < 15


@pytest.fixture(scope="module")
def distance_to_truth(replay, fields):
    """RMS errors by hour after the warm-up, of (pressure, vector wind) x (analysis, guess)."""
    lat, lon = np.meshgrid(fields.lat, fields.lon, indexing="ij")
    errors = {}
    for hour in range(6, 14):
        at = fields.sel(time=hour)
        pressure = 100 * storm.sea_level_pressure(hour, lat, lon)
        wind = actual_wind(replay, hour, lat, lon)
        for kind in ("", "_first_guess"):
            wind_error = np.hypot(at["u10" + kind] - wind.u, at["v10" + kind] - wind.v)
            errors[hour, "msl" + kind] = rms(at["msl" + kind] - pressure)
            errors[hour, "wind" + kind] = rms(wind_error)
    return pd.Series(errors).unstack()


def test_pressure_is_closer_to_the_truth_than_its_first_guess_every_hour(distance_to_truth):
    assert (distance_to_truth.msl < distance_to_truth.msl_first_guess).all()


def test_wind_is_closer_to_the_truth_than_its_first_guess_on_average(distance_to_truth):
    assert distance_to_truth.wind.mean() < 0.9 * distance_to_truth.wind_first_guess.mean()


@pytest.mark.xfail(strict=True, reason="not at 08 and 13 UTC; see docs/replay.md")
def test_wind_is_closer_to_the_truth_than_its_first_guess_every_hour(distance_to_truth):
    assert (distance_to_truth.wind < distance_to_truth.wind_first_guess).all()


def test_the_network_has_the_counts_of_table_9_5_1(feedback):
    np.testing.assert_allclose(
        replay_fit(feedback).N, [124, 126, 115, 18, 18, 134, 182, 182, 119, 119, 7, 7], rtol=0.04
    )
    ships = feedback.query("type == 'ship' and variable == 'msl'")
    assert list(ships.groupby("cycle").size()[9:13]) == [18, 3, 3, 18]


def test_the_reconstruction_depends_on_its_seed_alone(replay, tmp_path):
    for seed, same in ((1983, True), (1, False)):
        made = prepare_replay(tmp_path / str(seed), seed=seed).observations[0].path
        assert (made.read_text() == (replay.store / "input/reports.csv").read_text()) == same


def test_a_users_own_reports_replace_the_reconstruction(replay, tmp_path, cli):
    own = tmp_path / "own.csv"
    own.write_text("station,time,lat,lon,mslp_hpa\nA,1983-05-12T00:00Z,52,5,997.5\n")
    settings = prepare_replay(tmp_path / "store", own)
    assert "synthetic" not in settings.note
    assert list(read_observations(settings.observations[0].path).station) == ["A"]
    refusal = cli("demo", "--store", replay.store, "--observations", own, status=2).err
    assert "holds other analyses" in refusal


def test_the_storm_matches_that_days_extremes(replay, real_data):
    daily = pd.read_csv(real_data / "daily-1983-05-12/etmgeg_19830512.txt", skipinitialspace=True)
    # De Kooy, De Bilt, Eelde, Vlissingen, Maastricht.
    lat = np.array([52.92, 52.10, 53.12, 51.44, 50.91])
    lon = np.array([4.78, 5.18, 6.59, 3.60, 5.76])
    hours = np.arange(18)[:, None]
    lowest = storm.sea_level_pressure(hours, lat, lon).min(axis=0)
    np.testing.assert_allclose(lowest, daily.PN / 10, atol=1.5)
    wind = actual_wind(replay, hours, lat, lon)
    strongest = np.hypot(wind.u, wind.v).max(axis=0)
    np.testing.assert_allclose(strongest, daily.FHX / 10, atol=3)


@pytest.mark.slow
def test_the_replay_through_prefect(replay, tmp_path):
    output = oicycle("demo", "--store", tmp_path).stdout
    assert output.replace(str(tmp_path), str(replay.store)) == replay.output
