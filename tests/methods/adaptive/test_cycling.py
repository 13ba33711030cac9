from itertools import pairwise

import numpy as np
import pytest

from helpers import HOUR, NOON, analyse, make_reports
from synthetic import World
from twin import cycles, misses, rms, standard, world_reports


@pytest.fixture(scope="module")
def cycled():
    return list(cycles(world_reports(60, 10)))


def learnt_statistics(analysis):
    return analysis.state.mass_and_wind.adaptive.learnt.statistics


@pytest.mark.slow
def test_cycling_beats_a_cold_start_each_hour():
    """Over six worlds, since the gain is an expectation: about one map in ten is worse."""
    errors = []
    for world in (World(seed=seed) for seed in range(6)):
        reports = world_reports(60, 10, world)
        cold = cycles(reports[reports.time >= NOON + 2 * HOUR], cold=True)
        pairs = zip(list(cycles(reports))[2:], cold, strict=True)
        errors.append([[rms(misses(analysis, world)) for analysis in pair] for pair in pairs])
    warm, cold = np.linalg.norm(errors, axis=0).swapaxes(0, 1)
    ratios = warm / cold
    assert (ratios < 1).all() and (ratios.mean(axis=0) < 0.95).all()


def test_the_first_guess_beats_persistence_and_the_analysis_beats_both(cycled):
    errors = []
    for before, now in pairwise(cycled[3:]):
        change = np.stack([now.fields[n][0] - before.fields[n][0] for n in ("msl", "u10", "v10")])
        persistence = misses(now) - change / np.reshape([100, 1, 1], (3, 1, 1))
        errors.append([rms(misses(now)), rms(misses(now, kind="_first_guess")), rms(persistence)])
    assert (np.diff(np.mean(errors, axis=0), axis=0) > 0).all()


def test_predicted_errors_match_the_actual_ones(cycled):
    scores = [
        misses(a)[index] / a.fields[f"{name}_error"][0] * scale
        for a in cycled[3:]
        for index, (name, scale) in enumerate([("msl", 100), ("u10", 1), ("v10", 1)])
    ]
    assert 0.83 < np.mean(np.abs(scores) < 1.645) < 0.97


@pytest.mark.parametrize("motion", [(14.0, 0.0), (-6.0, -12.0)])
def test_the_motion_is_found_from_the_reports(motion):
    *_, last = cycles(world_reports(60, 5, World(motion_ms=motion)))
    assert np.hypot(*np.subtract(learnt_statistics(last)["motion_ms"], motion)) < 5


def test_noisier_reports_are_trusted_less(cycled):
    reports = world_reports(60, 5)
    reports["mslp_hpa"] += np.random.default_rng(5).normal(0, 0.45, len(reports))
    *_, noisy = cycles(reports)
    found = [0.4 * learnt_statistics(a)["pressure_noise"] for a in (cycled[4], noisy)]
    assert found == pytest.approx([0.15, np.hypot(0.15, 0.45)], rel=0.3)


def test_an_hour_without_reports_publishes_the_forecast_with_larger_errors(cycled):
    last = cycled[-1]
    none = make_reports(mslp_hpa=[1000.0]).iloc[:0]
    silent = analyse(last.state.time + HOUR, none, last.state, standard())
    assert (silent.fields.msl_increment == 0).all()
    assert silent.fields.msl_error.mean() > 1.2 * last.fields.msl_error.mean()
    assert rms(misses(silent))[0] < 3 * rms(misses(last))[0]


def test_the_southern_hemisphere_is_a_mirror_of_the_northern(cycled):
    reports = world_reports(60, 3)
    turned = 360 - (reports.wind_dir_deg - 180) % 360
    mirrored = reports.assign(lat=-reports.lat, wind_dir_deg=turned)
    *_, south = cycles(mirrored, grid={"south": -56, "north": -48})
    for name, sign, tolerance in (("msl", 1, 2), ("u10", 1, 0.03), ("v10", -1, 0.03)):
        flipped = sign * south.fields[name][0, ::-1].to_numpy()
        np.testing.assert_allclose(flipped, cycled[2].fields[name][0], atol=tolerance)


@pytest.mark.slow
def test_a_month_of_cycles_neither_drifts_nor_gathers_noise():
    errors = np.array([misses(analysis) for analysis in cycles(world_reports(30, 720))])
    weeks = errors[48:].reshape(4, 168, *errors.shape[1:]).swapaxes(1, 2)
    size = np.array([rms(week) for week in weeks])
    roughness = np.array([rms(np.diff(week, 2, axis=-1)) for week in weeks])
    print("RMS by week", size.round(2).tolist(), "roughness", roughness.round(3).tolist())
    assert (size.max(axis=0) < 1.15 * size.min(axis=0)).all()
    assert (roughness[-1] < 1.1 * roughness[0]).all()
    assert (np.abs(weeks.mean(axis=(2, 3, 4))) < 0.1).all()
