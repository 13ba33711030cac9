"""The report's selection (TR-46 5.3), against its tables and a literal, looping reading."""

import numpy as np
import pandas as pd
import pytest

from helpers import (
    analyse_against,
    calm_first_guess,
    extracted,
    make_reports,
    make_settings,
    to_select_from,
    wind,
)
from oi_core.base.components import MASS, THICKNESS, U, V
from oi_core.grid import Grid
from oi_core.stages.interpolation.selection.posteriority import (
    Candidates,
    posteriority,
    select_observations,
)
from oi_core.stages.interpolation.selection.scan import EAST, MASKS, NORTH
from oi_core.stages.interpolation.selection.squares import SquareSelection

BASE = {
    "preset": "tr46",
    "exposure": {"method": "none"},
    "covariance": {"length_km": 150, "lower_length_km": 75},
    "selection": {"squares": {"max_mass_per_level": 4, "max_wind_per_level": 3}},
}
RULES = make_settings(BASE).selection.squares


def test_the_scan_starts_east_and_north_and_repeats_each_quarter_turn():
    assert [(NORTH[n], EAST[n]) for n in (0, 1, 2, 5, 68)] == [
        (0, 0),
        (0, 1),
        (1, 0),
        (1, 1),
        (-2, 4),
    ]
    assert (np.ptp((NORTH**2 + EAST**2)[1:].reshape(-1, 4), axis=1) == 0).all()


@pytest.mark.parametrize(
    ("square", "masking"),
    [
        (8, []),
        (11, [3, 6, 7]),
        (20, [8, 9]),
        (28, [8, 19, 20]),
        (36, [9, 20, 21, 28]),
        (43, [19, 28, 35]),
        (47, [11, 16, 17, 23, 32, 33]),
        (52, [19, 20, 28, 43, 44]),
        (58, [18, 24, 34, 42, 48]),
        (60, [20, 21, 36, 44, 45]),
        (63, range(1, 63)),
    ],
)
def test_rows_of_table_5_3_1(square, masking):
    assert list(np.flatnonzero(MASKS[square])) == list(masking)


def literal_posteriority(items):
    """The appendix, one observation at a time. Items are (square, distance, inner, important)."""
    scores = []
    for n, (square, distance, inner, important) in enumerate(items):
        if square == 0:
            scores.append(0 if important else 1)
            continue
        score = square + (100 if square > 8 else 10 * distance + (0 if inner else 50))
        score += 20 * any(other[0] == square for other in items[:n]) + 400 * (not important)
        masking = [other[3] for other in items if MASKS[square, other[0]]]
        score += 800 * (True in masking) + 200 * (not important and False in masking)
        near = [k for k, other in enumerate(items) if other[3] and 1 <= other[0] <= square <= 8]
        same = [k for k, other in enumerate(items) if other[3] and other[0] == square]
        scores.append(score + 20 * bool(near and near[0] != n) + 800 * bool(same and same[0] != n))
    return scores


def literal_selection(items, limit):
    items = items[:100]
    scores = literal_posteriority(items)
    ranked = sorted(range(len(items)), key=scores.__getitem__)
    central = [n for n in ranked if items[n][0] == 0][:4]
    for last in (8, 20, 44, 68):
        found = central + [n for n in ranked if 0 < items[n][0] <= last]
        if last == 8 and len(found) > 0.7 * limit:
            found = found[:limit]
            break
        if last > 8 and len(found) >= 21:
            found = found[:21]
            break
    return sorted(found, key=lambda n: [items[n][0] > edge for edge in (0, 20, 44)])


def test_all_centres_at_once_against_the_literal_rules():
    rng = np.random.default_rng(0)
    counts = rng.integers(1, 260, 60)
    squares = [np.sort(rng.integers(0, rng.choice([9, 30, 69]), count)) for count in counts]
    total = counts.sum()
    pairs = Candidates(
        centre=np.repeat(np.arange(60), counts),
        observation=np.concatenate([np.arange(count) for count in counts]),
        square=np.concatenate(squares),
        distance=rng.uniform(0.5, 2, total),
        inner=rng.random(total) < 0.5,
        important=rng.random(total) < 0.1,
    )
    scores, selected = posteriority(pairs), select_observations(pairs, np.full(60, 30), RULES)
    for centre in range(60):
        own = pairs[pairs.centre == centre]
        items = list(zip(own.square, own.distance, own.inner, own.important, strict=True))
        np.testing.assert_allclose(scores[pairs.centre == centre], literal_posteriority(items))
        assert list(selected.observation[selected.centre == centre]) == literal_selection(items, 30)


def volumes_at_52n_6e(reports, **changes):
    """For each slab of that centre: its data, with `eligible`, and its level weights."""
    settings = make_settings(BASE, **changes)
    grid, data = Grid.from_settings(settings.grid), extracted(reports, settings)
    selection = SquareSelection(grid, settings)
    volumes = selection.select(to_select_from(data))
    rows, columns = selection.centres.points()
    slabs = np.flatnonzero(((grid.y[rows] == 52) & (grid.x[columns] == 6))[volumes.centre])
    filled = volumes.data >= 0
    table = data.as_frame("component", "level")
    return [
        (
            table.iloc[volumes.data[k, filled[k]]].assign(eligible=volumes.eligible[k, filled[k]]),
            list(volumes.level_weight[k]),
        )
        for k in slabs
    ]


@pytest.mark.parametrize(("spacing", "rows"), [(1, range(17)), (2, range(0, 17, 2))])
def test_centres_are_every_gridpoint_or_every_second(spacing, rows):
    settings = make_settings(BASE, selection={"squares": {"centre_spacing": spacing}})
    centres = SquareSelection(Grid.from_settings(settings.grid), settings).centres
    assert list(centres.rows) == list(rows)


def ring(count, **columns):
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return make_reports(lat=52 + 0.4 * np.sin(turn), lon=6 + 0.4 * np.cos(turn), **columns)


def test_the_scan_can_stop_early():
    reports = make_reports(lon=[6.5, 7.0, 7.5, 8.0, 8.5], mslp_hpa=1000.0)
    for last, expected in {8: 1, 20: 2, 44: 3, 68: 4}.items():
        ((data, _),) = volumes_at_52n_6e(reports, selection={"squares": {"last_square": last}})
        assert list(data.eligible) == [False] * expected and len(data) == expected


def test_few_data_make_one_slab_with_limits_per_level():
    reports = ring(6, mslp_hpa=1000.0, **wind(3.0, 4.0))
    ((data, weights),) = volumes_at_52n_6e(reports, grid={"heights": [10, 70, 200]})
    assert data.component.value_counts().to_dict() == {MASS: 4, U: 3, V: 3}
    assert weights == [1, 1, 1] and data.eligible.all()


def test_many_low_data_make_two_overlapping_slabs():
    mast = make_reports(station="M", sensor_height_m=[70.0, 200.0], **wind(5.0, 5.0))
    reports = pd.concat([ring(7, mslp_hpa=1000.0, **wind(3.0, 4.0)), mast])
    (upper, upper_weights), (lower, lower_weights) = volumes_at_52n_6e(
        reports, grid={"heights": [10, 70, 200]}
    )
    assert (lower_weights, upper_weights) == ([1, 0.5, 0], [0, 0.5, 1])
    assert list(lower.level) == [0] * 10 + [1, 1]
    assert list(upper.level) == [1, 1, 2, 2] + [0] * 10
    assert list(upper.eligible) == [True] * 4 + [False] * 10


def test_an_ascent_gives_bottom_top_and_inner_levels_up_to_twenty_data():
    levels = [850.0, 700, 500, 400, 300, 250, 200]
    heights = [1450.0, 3000, 5570, 7180, 9160, 10360, 11780]
    reports = make_reports(station="T", pressure_hpa=levels, height_m=heights, **wind(9.0, 1.0))
    ((data, _),) = volumes_at_52n_6e(reports, grid={"pressures": levels})
    assert list(data.level) == [*np.repeat([0, 6, 1, 2, 3, 4], 3), 5]


def test_thickness_is_never_taken_from_outside_the_slab():
    thickness = make_reports(station="S", pressure_hpa=850.0, top_hpa=700.0, thickness_m=1550.0)
    reports = pd.concat([ring(7, pressure_hpa=850.0, height_m=1450.0, **wind(3.0, 4.0)), thickness])
    (upper, _), (lower, _) = volumes_at_52n_6e(reports, grid={"pressures": [850, 700]})
    assert THICKNESS in set(lower.component) and THICKNESS not in set(upper.component)


def test_the_lower_slab_takes_the_shorter_scale():
    reports = ring(7, mslp_hpa=997.0, wind_speed_ms=0.0)
    dips = []
    for lower in (75, 150):
        settings = make_settings(
            BASE, grid={"heights": [10, 70, 200]}, covariance={"lower_length_km": lower}
        )
        guess = calm_first_guess(settings)
        outcome, _ = analyse_against(guess, reports, settings)
        dips.append((guess.values - outcome.analysis.values)[MASS, :, 9, 13])
    assert dips[0][0] < dips[1][0] - 5
    assert dips[0][2] == pytest.approx(dips[1][2])


def test_an_observation_that_its_own_volume_passes_over_is_used_nowhere():
    settings = make_settings(BASE)
    reports = make_reports(lat=52 + np.arange(6) / 100, mslp_hpa=1000.0)
    data = analyse_against(calm_first_guess(settings), reports, settings)[0].data
    assert list(data.used) == list(data.is_final) == [True] * 4 + [False] * 2
    assert list(data.where_set) == [3] * 4 + [0] * 2
