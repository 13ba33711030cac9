"""Precipitation from gauges, through whole cycles. The rain is synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import griddata
from showers import REGION, cycled, gauge_reports, km, on_grid, rain_settings, rmse, showers, steady

import oi_core
from helpers import HOUR, NOON, make_reports, network
from oi_core.grid import Grid
from oi_core.grid.terrain import Raster, Terrain
from oi_core.methods.rain import boxes
from oi_core.methods.rain.statistics import RainStatistics
from oi_core.values.context import ExternalFields
from oi_core.values.reports import no_reports

SHOWERS = showers()
HOURS = 6


def dry(lat, lon, time):
    return 0 * lat


@pytest.fixture(scope="module")
def showery():
    return cycled(gauge_reports(SHOWERS, hour) for hour in range(HOURS))


def mean_rmse(analyses):
    return np.mean([rmse(one.fields.tp, on_grid(SHOWERS, one.fields)) for one in analyses[2:]])


def test_showers_beat_linear_interpolation_and_keep_their_total(showery):
    linear, found, true = [], [], []
    for analysis in showery[2:]:
        gauges = analysis.feedback
        lon, lat = np.meshgrid(analysis.fields.lon, analysis.fields.lat)
        linear.append(griddata(km(gauges.lat, gauges.lon), gauges.value, km(lat, lon)))
        found.append(analysis.fields.tp[0])
        true.append(on_grid(SHOWERS, analysis.fields))
    between = np.isfinite(linear)
    linear, found, true = (np.array(fields)[between] for fields in (linear, found, true))
    assert rmse(found, true) < 0.8 * rmse(linear, true)
    assert found.sum() == pytest.approx(true.sum(), rel=0.1)


def test_the_motion_is_learnt_and_the_hour_before_helps(showery):
    estimate = showery[-1].state.scalars["precipitation"].rain.estimate
    assert RainStatistics.at(estimate.vector).covariance.motion_kmh == pytest.approx([30, 0], abs=6)
    settings = rain_settings(precipitation={"earlier_hours": 0})
    alone = cycled((gauge_reports(SHOWERS, hour) for hour in range(HOURS)), settings)
    assert mean_rmse(showery) < 0.9 * mean_rmse(alone)


def test_errors_and_chances_are_honest(showery):
    fields = xr.concat([analysis.fields for analysis in showery[2:]], "time", data_vars="all")
    true = np.array([on_grid(SHOWERS, analysis.fields) for analysis in showery[2:]])
    tp, error, chance = (fields[name].to_numpy() for name in ("tp", "tp_error", "tp_probability"))
    assert tp.min() == 0
    assert 0.5 < rmse(tp, true) / rmse(error, 0) < 1.2
    assert error[tp > 4].mean() > 2 * error[tp < 0.5].mean()
    assert (true[chance > 0.9] >= 0.1).mean() > 0.9
    assert (true[chance < 0.1] >= 0.1).mean() < 0.1


def test_the_analysis_returns_a_gauges_own_amount(showery):
    gauges = showery[-1].feedback
    assert gauges.used.all()
    assert gauges.analysis.to_numpy() == pytest.approx(gauges.value, rel=0.1, abs=0.15)


def test_a_dry_hour_is_exactly_zero_even_after_rain():
    before, _, after = cycled(gauge_reports(rain, n) for n, rain in enumerate([dry, steady, dry]))
    for analysis in (before, after):
        assert not analysis.fields.tp.any()
        assert not analysis.feedback.analysis.any()
        assert analysis.fields.tp_probability.median() < 0.1
        assert analysis.fields.tp_error.min() > 0
        assert not analysis.faults


def test_rain_is_not_drawn_just_because_gauges_are_lacking():
    reports = gauge_reports(lambda lat, lon, time: 20.0 * (lon < 5), 0, count=200)
    fields = cycled([reports[reports.lon < 6]])[0].fields.sel(lon=slice(7, None))
    assert not fields.tp.any()
    assert fields.tp_probability.min() > 0.1
    assert fields.tp_error.min() > 1


def test_an_hour_without_reports_gets_the_forecast_and_a_long_gap_nothing():
    thermometer = [make_reports(time=NOON + hour * HOUR, temp_c=10.0) for hour in (2, 3)]
    first, gap, _, late = cycled([gauge_reports(steady, 0), no_reports(), *thermometer])
    assert gap.fields.tp.mean() == pytest.approx(3, rel=0.3)
    assert gap.fields.tp_error.mean() > 1.5 * first.fields.tp_error.mean()
    assert "tp" not in late.fields


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_few_gauges_on_one_spot_suffice(count):
    reports = make_reports(precip_mm=np.linspace(3.8, 4.2, count))
    analyses = cycled([reports, reports.assign(time=NOON + HOUR)])
    assert analyses[-1].fields.tp.sel(lat=52, lon=6).item() == pytest.approx(4, rel=0.1)
    assert not analyses[-1].faults


def test_six_dry_hours_give_a_dry_hour_only_at_an_hourly_gauge():
    hourly = make_reports(station=["dry", "wet"], lon=[5.0, 6.0], precip_mm=[0.0, 1.0])
    six_hours = make_reports(
        station=["dry", "dry", "wet", "six-hourly"],
        time=NOON + HOUR,
        lon=[5.0, 5.0, 6.0, 7.0],
        precip_mm=[0.0, 0.0, 3.0, 0.0],
        precip_minutes=360.0,
    )
    feedback = cycled([hourly, six_hours])[1].feedback
    assert list(feedback.station[feedback.used]) == ["dry"]
    assert set(feedback.reason[~feedback.used]) == {"period: longer than the cycle's interval"}


def test_a_monitored_gauge_has_no_say():
    settings = rain_settings(stations={"monitor": ["S0003"]})
    reports = gauge_reports(SHOWERS, 0)
    other = reports.assign(precip_mm=reports.precip_mm.mask(reports.station == "S0003", 50))
    xr.testing.assert_identical(*(cycled([one], settings)[0].fields for one in (reports, other)))


def test_small_boxes_join_without_a_seam(monkeypatch):
    reports = [gauge_reports(SHOWERS, 0, count=200)]
    whole = cycled(reports)[0]
    monkeypatch.setattr(boxes, "_ROOM", 100)
    in_boxes = cycled(reports)[0]
    assert in_boxes.feedback.used.all()
    assert 0 < rmse(in_boxes.fields.tp, whole.fields.tp[0]) < 0.1 * whole.fields.tp.std()


def test_rain_on_windward_slopes_is_learnt():
    def elevation(lat, lon):
        return 700 + 600 * np.sin(km(lat, lon)[0] / 9)

    def upslope(lat, lon, time):
        return np.square(2 + np.cos(km(lat, lon)[0] / 9))

    settings = rain_settings()
    lon, lat = np.meshgrid(np.arange(4, 8, 0.02), np.arange(50.5, 53.5, 0.02))
    raster = Raster(50.5, 4, (0.02, 0.02), elevation(lat, lon))
    terrain = Terrain(raster.averaged_to(Grid.from_settings(settings.grid)), (raster,), "ridges")
    external = replace(ExternalFields(), terrain=terrain)
    reports = [gauge_reports(upslope, 0, 40, elev_m=elevation(*network(40, area=REGION)))]
    errors = []
    for use_terrain in (True, False):
        settings = rain_settings(precipitation={"use_terrain": use_terrain})
        fields = cycled(reports, settings, lambda time: external)[0].fields
        errors.append(rmse(fields.tp, on_grid(upslope, fields)))
    assert errors[0] < 0.5 * errors[1]


def test_a_run_that_is_resumed_gives_the_same_rain_and_its_sites(tmp_path, cli, showery):
    reports = pd.concat(gauge_reports(SHOWERS, hour) for hour in range(3))
    reports[["station", "time", "lat", "lon", "precip_mm"]].to_csv(tmp_path / "o.csv", index=False)
    (tmp_path / "sites.csv").write_text("site,lat,lon\nmiddle,52,6\n")
    area = ", ".join(f"{key} = {value}" for key, value in REGION.items())
    (tmp_path / "case.toml").write_text(
        f'store = "store"\nsites = "sites.csv"\ngrid = {{ {area} }}\n'
        'observations = [{ path = "o.csv" }]\nprecipitation.use_terrain = false'
    )
    cli("run", tmp_path / "case.toml", "--direct", "--end", NOON + HOUR)
    cli("run", tmp_path / "case.toml", "--direct", "--end", NOON + 2 * HOUR)

    stored = oi_core.open_store(tmp_path / "store").isel(time=-1)
    site = oi_core.open_sites(tmp_path / "store").iloc[-1]
    for name in ("tp", "tp_error", "tp_probability"):
        np.testing.assert_allclose(stored[name], showery[2].fields[name][0], atol=1e-3)
        assert site[name] == pytest.approx(stored[name].sel(lat=52, lon=6).values, abs=1e-3)
