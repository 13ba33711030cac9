"""One factorisation, updated after rejections, against NumPy's solves of the data that remain."""

import numpy as np
import pytest

from helpers import HOUR, NOON, analyse, storm_reports
from oi_core.settings import settings_from_mapping
from oi_core.stages.interpolation import optimum
from oi_core.stages.interpolation.inversion import Factors
from oi_core.stages.interpolation.leave_one_out import LeaveOneOut
from oi_core.stages.interpolation.system import System

SLOTS = np.arange(12)


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(2, 12, 20))
    return root @ root.mT, rng.normal(size=(2, 12))


def test_leave_one_out_equals_real_removal(problem):
    covariance, increment = problem
    inverse = np.linalg.inv(covariance)
    check = LeaveOneOut(inverse, np.matvec(inverse, increment), np.ones((2, 12), bool))
    trusted = np.stack([~np.isin(SLOTS, [4, 9]), SLOTS != 0])
    check.distrust_all(~trusted)
    misses = check.misses()
    for volume, slot in np.ndindex(2, 12):
        own, values = covariance[volume], increment[volume]
        rest = np.flatnonzero(trusted[volume] & (slot != SLOTS))
        weights = np.linalg.solve(own[np.ix_(rest, rest)], own[rest, slot])
        assert misses.residual[volume, slot] == pytest.approx(values[slot] - weights @ values[rest])
        variance = own[slot, slot] - weights @ own[rest, slot]
        assert misses.variance[volume, slot] == pytest.approx(variance)


def test_factors_without_some_data_equal_those_of_the_rest(problem):
    covariance, increment = problem
    included = np.stack([SLOTS != 2, SLOTS < 11])
    kept = included & np.stack([~np.isin(SLOTS, [0, 7, 8]), SLOTS != 5])
    factors = Factors.of(covariance, included).keeping(kept)
    white = factors.whiten(increment[:, None])
    for volume, rest in enumerate(kept):
        expected = np.zeros(12)
        expected[rest] = np.linalg.solve(covariance[volume][rest][:, rest], increment[volume, rest])
        np.testing.assert_allclose(factors.weights(white)[volume, 0], expected, atol=1e-12)
        assert np.sum(white[volume] ** 2) == pytest.approx(expected @ increment[volume])


def test_the_trailing_block_of_the_inverse(problem):
    covariance, _ = problem
    found = Factors.of(covariance, np.ones((2, 12), bool)).inverse(start=5)
    np.testing.assert_allclose(found, np.linalg.inv(covariance)[:, 5:, 5:], atol=1e-12)


def cycle_with_a_blunder(tmp_path, monkeypatch):
    """The second cycle's analysis, and how many boxes it factorised."""
    chosen = {
        "grid": {"south": 48, "north": 56, "west": 0, "east": 12, "step": 0.5},
        "observations": [{"path": "unused"}],
        "selection": {"boxes": {"max_data": 90, "exact_data": 0, "error_points": 100}},
        "adaptation": {"disturbances": False},
    }
    settings = settings_from_mapping(chosen, tmp_path)
    reports = storm_reports(range(2), count=60)
    state = analyse(NOON, reports[reports.time == NOON], None, settings).state
    later = reports[reports.time > NOON].reset_index(drop=True)
    nearest_to_middle = np.hypot(later.lat - 52, later.lon - 6).idxmin()
    later.loc[nearest_to_middle, "mslp_hpa"] += 4

    factorised, original = [], System.of

    def counting(batch, included):
        if included.shape[1] > 8:  # not the forecast's few neighbours
            factorised.append(len(included))
        return original(batch, included)

    with monkeypatch.context() as patch:
        patch.setattr(System, "of", counting)
        return analyse(NOON + HOUR, later, state, settings), sum(factorised)


def test_a_rejection_costs_no_factorisation_and_waiting_changes_nothing(tmp_path, monkeypatch):
    waited, factorised = cycle_with_a_blunder(tmp_path, monkeypatch)
    assert (waited.feedback.flag >= 2).sum() >= 1
    assert factorised == waited.events["volumes analysed"] > 3

    monkeypatch.setattr(optimum, "_MOST_ELEMENTS_WAITING", 0)
    at_once, _ = cycle_with_a_blunder(tmp_path, monkeypatch)
    assert at_once.feedback.flag.equals(waited.feedback.flag)
    for name in ("msl", "msl_error", "u10", "v10_first_guess", "v10_first_guess_error"):
        np.testing.assert_allclose(at_once.fields[name], waited.fields[name], rtol=1e-6, atol=1e-4)
