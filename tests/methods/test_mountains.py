"""Synthetic weather over synthetic ridges and valleys."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from helpers import HOUR, NOON, analyse, make_reports, network, wind
from oi_core import OicycleError
from oi_core.inputs.external import ExternalLibrary
from oi_core.stages.interpolation import own_places
from twin import standard

AREA = {"south": 48, "north": 50, "west": 8, "east": 11, "step": [0.1, 0.025]}


def ground(lat, lon):
    """Floors at 300 m and ridges at 1,700 m, some 36 km apart."""
    return 300 + 1400 * np.sin(2 * np.pi * lon) ** 2 + 0 * lat


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    path = tmp_path_factory.mktemp("terrain") / "dem.nc"
    lat = xr.DataArray(np.arange(47.5, 50.5, 0.01), dims="lat")
    lon = xr.DataArray(np.arange(7.5, 11.5, 0.01), dims="lon")
    heights = ground(lat, lon).transpose("lat", "lon")
    xr.Dataset({"elevation": heights}, {"lat": lat, "lon": lon}).to_netcdf(path)
    return str(path)


def run(reports, previous=None, time=NOON, **changes):
    settings = standard(**{"grid": AREA, "exposure": {"method": "roughness"}} | changes)
    external = ExternalLibrary(settings).at(time)
    return analyse(time, reports.assign(time=time), previous, settings, external)


def inversion(lat, lon, height):
    """In Celsius. Cold air lies 600 m deep in the north, and is all but absent in the south."""
    pool = 12 * np.clip((900 - height) / 600, 0, 1) * (lat - 48) / 2
    return 5 - 0.0065 * height - pool


def stations(count, **of_place):
    lat, lon = network(count, area=AREA)
    height = ground(lat, lon)
    columns = {name: value(lat, lon, height) for name, value in of_place.items()}
    return make_reports(lat=lat, lon=lon, elev_m=height, **columns)


def cold_pool_reports(count):
    reports = stations(count, temp_c=inversion)
    return reports.assign(temp_c=reports.temp_c + np.random.default_rng(1).normal(0, 0.3, count))


def temperature_miss(analysis):
    fields = analysis.fields.isel(time=0)
    return fields.t2m - 273.15 - inversion(fields.lat, fields.lon, fields.t2m_elevation)


def rms(values):
    return float(np.sqrt((values**2).mean()))


def test_a_cold_pool_of_one_region_is_drawn_and_its_errors_are_honest(dem):
    reports = cold_pool_reports(80)
    analysis = run(reports, terrain=dem)
    miss = temperature_miss(analysis)
    by_lapse_rate = run(reports, terrain=dem, temperature={"terrain": {"use": False}})
    assert rms(miss) < 0.6 < 1.5 < rms(temperature_miss(by_lapse_rate))
    assert (np.abs(miss) < 1.645 * analysis.fields.t2m_error).mean() > 0.85
    assert analysis.fields.t2m_error.median() < 1
    assert analysis.feedback.used.all()


def test_a_blunder_in_a_cold_pool_is_rejected(dem):
    reports = cold_pool_reports(80)
    coldest = reports.temp_c.idxmin()
    reports.loc[coldest, "temp_c"] += 10  # what the lapse rate alone would expect there
    feedback = run(reports, terrain=dem).feedback
    assert list(feedback.station[~feedback.used]) == [reports.station[coldest]]


def test_the_first_guess_remembers_the_cold_pool(dem):
    first = run(cold_pool_reports(80), terrain=dem)
    on_ridges = cold_pool_reports(80).query("elev_m > 1100")
    assert rms(temperature_miss(run(on_ridges, first.state, NOON + HOUR, terrain=dem))) < 1
    assert rms(temperature_miss(run(on_ridges, terrain=dem))) > 3


@pytest.mark.parametrize(
    "count", [40, pytest.param(700, marks=pytest.mark.slow)], ids=["one box", "several boxes"]
)
def test_a_monitored_station_on_a_gridpoint_gets_that_gridpoints_values(dem, count):
    reports = cold_pool_reports(count)
    reports = reports.assign(mslp_hpa=1010 + reports.lat - 49, **wind(reports.elev_m / 200, 1.0))
    fields = run(reports, terrain=dem).fields.isel(time=0)
    chosen = fields.isel(lat=xr.DataArray(np.arange(1, 20)), lon=xr.DataArray(np.arange(3, 117, 6)))
    names = [f"M{number:02}" for number in range(19)]
    places = {"lat": chosen.lat, "lon": chosen.lon, "elev_m": chosen.t2m_elevation}
    places = {name: values.to_numpy() for name, values in places.items()}
    monitored = make_reports(station=names, temp_c=0, mslp_hpa=1000, **places, **wind(1.0, 1.0))
    both = pd.concat([reports, monitored], ignore_index=True)
    feedback = run(both, terrain=dem, stations={"monitor": names}).feedback
    for name, tolerance in {"t2m": 0.01, "u10": 0.01, "v10": 0.01, "msl": 1}.items():
        rows = feedback[feedback.station.isin(names) & (feedback.variable == name)]
        np.testing.assert_allclose(rows.analysis, chosen[name], atol=tolerance)
        np.testing.assert_allclose(rows.analysis_error, chosen[f"{name}_error"], atol=tolerance)


def test_errors_from_the_stations_around_are_little_above_those_from_all(dem, monkeypatch):
    reports = cold_pool_reports(200)
    local = run(reports, terrain=dem).fields.t2m_error
    monkeypatch.setattr(own_places, "_NEAREST_STATIONS", 1000)
    ratio = local / run(reports, terrain=dem).fields.t2m_error
    assert ratio.min() > 0.999
    assert 1.001 < ratio.mean() < 1.1


def test_close_stations_at_different_heights_are_not_merged(dem):
    lon = np.linspace(9.0, 9.02, 6)
    heights = np.array([300, 310, 320, 900, 1200, 1500])
    reports = make_reports(lat=49.03, lon=lon, elev_m=heights, temp_c=5.0)
    assert run(reports, terrain=dem).events["data merged into superobservations"] == 3


def test_the_default_terrain_knows_the_alps():
    area = {"south": 45, "north": 47, "west": 6.5, "east": 9, "step": 0.1}
    reports = make_reports(lat=[45.07, 45.47], lon=[7.68, 8.9], elev_m=[240, 130], temp_c=15.0)
    t2m = run(reports, grid=area).fields.isel(time=0)
    monte_rosa = t2m.sel(lat=45.95, lon=7.85, method="nearest")
    turin = t2m.sel(lat=45.1, lon=7.7, method="nearest")
    assert monte_rosa.t2m < turin.t2m - 12
    assert monte_rosa.t2m_error > 3 * turin.t2m_error


def test_an_inversion_above_all_stations_is_within_the_stated_error(dem):
    reports = stations(300, temp_c=lambda lat, lon, height: 5 - 0.0065 * height)
    fields = run(reports.query("elev_m < 700"), terrain=dem).fields.isel(time=0)
    on_ridges = fields.t2m_error.where(fields.t2m_elevation > 1650)
    assert 3 * on_ridges.min() > 4  # K: a common strength of an inversion


def speeds(analysis):
    """On the valleys' floors, and on the ridges."""
    fields = analysis.fields.isel(time=0)
    speed = np.hypot(fields.u10, fields.v10)
    height = ground(fields.lat, fields.lon)
    return float(speed.where(height < 400).mean()), float(speed.where(height > 1600).mean())


def test_a_gale_on_the_summits_leaves_the_valleys_calm(dem):
    reports = stations(90)
    reports = reports.assign(**wind(1 + 17 * np.clip((reports.elev_m - 1000) / 700, 0, 1), 0.0))
    analysis = run(reports, terrain=dem)
    in_valleys, on_ridges = speeds(analysis)
    assert in_valleys == pytest.approx(1, abs=0.5)
    assert on_ridges == pytest.approx(17.5, abs=1.5)
    assert analysis.feedback.used.all()
    in_valleys, _ = speeds(run(reports, terrain=dem, mountain_wind={"use": False}))
    assert in_valleys > 2


def test_ridges_without_stations_are_windier_and_less_certain(dem):
    reports = stations(90).query("elev_m < 500").assign(**wind(5.0, 0.0))
    analysis = run(reports, terrain=dem)
    in_valleys, on_ridges = speeds(analysis)
    assert in_valleys == pytest.approx(5, abs=0.3)
    assert on_ridges > 1.15 * in_valleys
    error = analysis.fields.u10_error.sel(lat=49)
    assert error.sel(lon=9.25) > 2 * error.sel(lon=9.5)


def test_with_the_default_terrain_the_wind_feels_mountains_once_a_station_stands_in_them():
    area = {"south": 45, "north": 47, "west": 6.5, "east": 9, "step": 0.1}
    places = {"lat": [45.07, 45.47, 45.93], "lon": [7.68, 8.9, 7.7], "elev_m": [240, 130, 3480]}
    reports = make_reports(**places, **wind(np.array([1.0, 1.0, 12.0]), 0.0))

    def feels_mountains(analysis):
        return "mountain_wind" in analysis.state.mass_and_wind.adaptive.learnt.statistics

    first = run(reports, grid=area)
    assert feels_mountains(first)
    assert feels_mountains(run(reports[:2], first.state, NOON + HOUR, grid=area))
    assert not feels_mountains(run(reports[:2], grid=area))


def test_the_calms_of_a_file_without_directions_make_no_wind_analysis():
    reports = stations(20, temp_c=inversion).assign(wind_speed_ms=np.arange(20.0) // 2)
    analysis = run(reports)
    assert "u10" not in analysis.fields
    assert not analysis.feedback.query("variable == 'u10'").used.any()


PLAIN = {"south": 52, "north": 53, "west": 20, "east": 22, "step": 0.05}


def write_map(path, west_value, east_value, dtype):
    values = np.full((150, 300), west_value, dtype)
    values[:, 150:] = east_value
    transform = rasterio.Affine(0.01, 0, 19.5, 0, -0.01, 53.25)
    layout = {"height": 150, "width": 300, "count": 1, "crs": "EPSG:4326", "transform": transform}
    with rasterio.open(path, "w", driver="GTiff", dtype=dtype, **layout) as file:
        file.write(values, 1)
    return str(path)


@pytest.mark.parametrize(
    ("grass", "forest", "dtype", "classes"),
    [
        (0.03, 1.0, "float32", {}),
        (30, 10, "uint8", {"classes": "worldcover"}),
        (231, 312, "int16", {"classes": {"231": 0.03, "312": 1}}),
    ],
)
def test_wind_over_a_forest_follows_the_log_profile(tmp_path, grass, forest, dtype, classes):
    roughness = {"path": write_map(tmp_path / "map.tif", grass, forest, dtype), **classes}
    lat, lon = network(15, area=PLAIN | {"east": 20.8})
    reports = make_reports(lat=lat, lon=lon, **wind(10.0, 0.0))
    u10 = run(reports, grid=PLAIN, roughness=roughness).fields.u10.sel(lat=52.5)
    at_300_m = 10 * np.log(300 / 0.03) / np.log(10 / 0.03)
    assert u10.sel(lon=20.5).item() == pytest.approx(10, abs=0.01)
    assert u10.sel(lon=21.5).item() == pytest.approx(at_300_m * np.log(10) / np.log(300), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "set roughness.classes"),
        ({"classes": "worldcover"}, "class 231"),
        ({"classes": "corine"}, "lengths in m by class"),
        ({"classes": {"231": "low"}}, "lengths in m by class"),
        ({"path": "absent.tif"}, "no such file"),
    ],
)
def test_a_wrong_map_of_roughness_is_named(tmp_path, changes, message):
    roughness = {"path": write_map(tmp_path / "map.tif", 231, 312, "int16")} | changes
    with pytest.raises(OicycleError, match=message):
        ExternalLibrary(standard(grid=PLAIN, roughness=roughness))
