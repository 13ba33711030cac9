"""ECMWF's boxes, successive corrections and the merging of large scales, on synthetic reports."""

import numpy as np
import pytest
from metpy.interpolate import inverse_distance_to_points

from helpers import (
    NOON,
    analyse_against,
    calm_first_guess,
    cold_analysis,
    extracted,
    make_reports,
    make_settings,
    network,
    storm_reports,
    to_select_from,
    wind,
    write_project,
)
from oi_core import open_store
from oi_core.grid import Grid
from oi_core.grid.lattice import Lattice
from oi_core.stages.interpolation.selection.ecmwf import EcmwfSelection
from oi_core.stages.interpolation.successive import NOT_CONVERGED, bratseth_weights
from oi_core.stages.postanalysis.large_scales import merge_large_scales
from twin import WORLD, misses, standard, world_reports

EQUATOR = {"south": -2, "north": 2, "west": -2, "east": 2, "step": 0.25}  # flat, for MetPy
WIDE = {"south": -8.75, "north": 8.75, "west": -8.75, "east": 8.75, "step": 0.25}  # 3 x 3 boxes


@pytest.mark.parametrize("preset", ["cressman", "barnes"])
def test_two_passes_agree_with_metpy(preset):
    lat, lon = network(60, area=EQUATOR)
    pressure = 1010 + 2 * np.sin(lon) * np.cos(lat)
    settings = standard(preset=preset, grid=EQUATOR, successive={"lengths_km": [250, 150]})
    fields = cold_analysis(make_reports(lat=lat, lon=lon, mslp_hpa=pressure), settings).fields
    stations = 111.195 * np.column_stack([lon, lat])
    points = 111.195 * np.stack(np.meshgrid(fields.lon, fields.lat), axis=-1).reshape(-1, 2)

    def mean(values, places, length):
        radius = length if preset == "cressman" else 2000
        options = {"gamma": 1, "kappa": length**2, "min_neighbors": 1, "kind": preset}
        return inverse_distance_to_points(stations, values, places, radius, **options)

    expected = mean(pressure, points, 250) + mean(
        pressure - mean(pressure, stations, 250), points, 150
    )
    np.testing.assert_allclose(fields.msl.to_numpy().ravel() / 100, expected, atol=0.005)


def test_barnes_knows_its_own_error_and_that_it_exceeds_the_ois():
    reports = make_reports(**world_reports(80, 1))
    barnes, optimal = (
        cold_analysis(reports, standard(preset=name)) for name in ("barnes", "standard")
    )
    actual, stated = (
        np.sqrt((misses(barnes, WORLD)[0] ** 2).mean()),
        np.sqrt((barnes.fields.msl_error**2).mean()),
    )
    assert 0.6 < actual / (stated / 100) < 1.6
    assert barnes.fields.msl_error.mean() > optimal.fields.msl_error.mean()


@pytest.mark.parametrize("count", [15, 300])
def test_bratseth_as_shipped_reaches_the_optimum_interpolation(count):
    reports = storm_reports([0], count=count)
    optimal = cold_analysis(reports, make_settings({"preset": "bratseth"}, solver="oi"))
    shipped = cold_analysis(reports, make_settings({"preset": "bratseth"}))
    gap = np.abs(shipped.fields - optimal.fields).max()
    assert gap.msl < 1 and gap.u10 < 0.01  # Pa and m/s
    assert NOT_CONVERGED not in shipped.events


def test_bratseths_first_pass_divides_each_departure_by_the_density_of_the_data():
    covariance = np.array([[1.1, 0.8, 0.1], [0.8, 1.1, -0.2], [0.1, -0.2, 1.1]])
    departures = np.array([1.0, 2.0, -1.0])
    weights, converged = bratseth_weights(covariance, departures, most_passes=1)
    np.testing.assert_allclose(weights / weights[0], departures / [2.0, 2.1, 1.4] * 2)
    assert not converged


def test_bratseth_records_that_it_was_cut_short():
    settings = make_settings({"preset": "bratseth"}, successive={"iterations": 3})
    assert cold_analysis(storm_reports([0]), settings).events[NOT_CONVERGED] == 1


@pytest.mark.parametrize(("stations", "correlation"), [("AA", 0.5), ("AB", 0)])
def test_ecmwf_box_correlates_the_height_errors_of_one_radiosonde(stations, correlation):
    """WR 78-7 eq. 2, with the tables of TR-30 appendices II and III."""
    settings = make_settings({"preset": "ecmwf-box"}, grid={"pressures": [500, 300]})
    guess = calm_first_guess(settings, 0.25)
    departures = np.array([30.0, -10.0])
    heights = guess.values[0, :, 8, 12] + departures
    reports = make_reports(station=list(stations), pressure_hpa=[500, 300], height_m=heights)
    analysis = analyse_against(guess, reports, settings)[0].analysis

    of_guess = np.outer([27.5, 40], [27.5, 40]) * [[1, 0.77], [0.77, 1]]
    of_reports = np.outer([20, 30], [20, 30]) * [[1, correlation], [correlation, 1]]
    gain = of_guess @ np.linalg.inv(of_guess + of_reports)
    increments = (analysis.values - guess.values)[0, :, 8, 12]
    np.testing.assert_allclose(increments, gain @ departures, atol=0.01)
    errors = np.sqrt(np.diag(of_guess - gain @ of_guess))
    np.testing.assert_allclose(analysis.errors[0, :, 8, 12], errors, rtol=0.01)


def boxes_of(reports, **rules):
    settings = make_settings(
        {"preset": "ecmwf-box"}, grid=WIDE | {"pressures": [1000]}, selection={"ecmwf": rules}
    )
    data, grid = extracted(reports, settings), Grid.from_settings(settings.grid)
    return data, EcmwfSelection(grid, settings).select(to_select_from(data)), grid


def test_a_box_takes_its_own_data_then_radiosondes_then_the_rest_of_its_neighbours():
    reports = make_reports(
        station=["far", "near", "own", "sonde"],
        lat=[7, 1, -7, -7],
        lon=[7, -7, -7, 0],
        type=["temp", "synop", "synop", "temp"],
        mslp_hpa=1000.0,
    )
    data, volumes, _ = boxes_of(reports)
    southwest = 6
    assert list(data.station[volumes.data[southwest, :4]]) == ["own", "sonde", "near", "far"]


@pytest.mark.parametrize("rules", [{}, {"overlap_km": 400}, {"remedy": True, "overlap_km": 100}])
def test_boxes_hold_at_most_151_data_and_their_weights_sum_to_one(rules):
    lat, lon = network(900, area=WIDE)
    _, volumes, grid = boxes_of(make_reports(lat=lat, lon=lon, mslp_hpa=1000.0), **rules)
    assert (volumes.data >= 0).sum(axis=1).max() == 151
    cover, total = (
        volumes.layout.cover(volumes.centre, Lattice(*map(np.arange, grid.shape))),
        np.zeros(grid.shape),
    )
    np.add.at(total, (cover.rows[:, :, None], cover.columns[:, None]), cover.weight)
    np.testing.assert_allclose(total, 1)
    assert (len(volumes.centre) > 9) == ("remedy" in rules)
    assert (set(np.unique(cover.weight)) <= {0, 1}) == (not rules)


def test_the_remedy_turns_to_the_direction_with_least_information():
    # East of the middle box: one station within reach, and one beyond. West: one further off.
    reports = make_reports(
        station=["east", "far east", "own", "west"],
        lat=0.5,
        lon=[4, 6.5, 0.5, -8.5],
        mslp_hpa=1000.0,
    )
    data, volumes, _ = boxes_of(reports, remedy=True, max_data=3)
    assert set(data.station[volumes.data[4]]) == {"own", "east", "west"}


def test_correlated_errors_make_a_cluster_count_little_more_than_one_datum():
    reports = make_reports(
        lat=52 + np.arange(9) * 1e-3, type="satob", pressure_hpa=500, **wind(5, 0)
    )
    for length, share in ((0, 0), (300, 0.7)):
        errors = {"satob": {"correlation_km": length, "isobaric_wind_ms": 20}}
        settings = make_settings(grid={"pressures": [500]}, errors=errors)
        guess = calm_first_guess(settings, 0.2)
        variance = guess.errors[1, 0, 8, 12] ** 2
        of_mean = 400 * (share + (1 - share) / 9)
        found = analyse_against(guess, reports, settings)[0].analysis.values[1, 0, 8, 12]
        assert found == pytest.approx(5 * variance / (variance + of_mean), rel=0.002)


def test_long_waves_come_from_the_coarse_analysis_and_short_ones_from_the_fine():
    grid = Grid.from_settings(make_settings(grid=WIDE).grid)
    long, short = (np.cos(np.linspace(0, n * np.pi, 71)) * np.ones((71, 1)) for n in (1, 20))
    merged = merge_large_scales(long + short, 3 * long + 5, grid, 900)
    np.testing.assert_allclose(merged, 3 * long + 5 + short, atol=0.01)


def test_a_store_serves_as_the_coarse_analysis(tmp_path, cli):
    cli("run", write_project(tmp_path / "coarse", [0]), "--direct", "--end", NOON)
    config = write_project(tmp_path / "fine", tables='[large_scales]\npath = "../coarse/store"')
    reports = storm_reports([0, 1])
    reports.assign(mslp_hpa=reports.mslp_hpa + 4).drop(columns=["file", "line"]).to_csv(
        config.with_name("obs.csv"), index=False
    )
    cli("run", config, "--direct", "--end", "2001-03-04T13:00")
    coarse, fine = (open_store(tmp_path / name / "store").msl for name in ("coarse", "fine"))
    assert np.abs(fine[0] - coarse[0]).max() < 5
    assert (fine[1] - coarse[0]).mean() > 300  # which has no second cycle
