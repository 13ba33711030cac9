"""Unusual weather, reported without a fault. The analysis must follow it, or own up."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import extremes
from extremes import heat_burst, reports_of, sharp_front, squall_line, stations, vortex
from helpers import HOUR, NOON, analyse, cold_analysis, make_reports, make_settings, network, wind
from oi_core.settings.loading import preset_names
from oi_core.stages.interpolation.disturbance_search import likelihood_with_blunders
from twin import cycles, standard, world_reports

HURRICANE = vortex(83, 20)
EYE_AND_WALL = (0, 13 - 10j, -15 + 14j)
EYE_ALONE = (0, 3 + 5j, 6 - 4j)
SUPEROBSERVATION = (0, 0.3j, 0.4)
AT_CENTRE = {"lat": extremes.CENTRE[0], "lon": extremes.CENTRE[1]}
SETTINGS = {"grid": extremes.AREA, "selection": {"boxes": {"error_points": 600}}}
WITHOUT_SCALARS = {"temperature": {"analyse": False}, "humidity": {"analyse": False}}


def analysed(reports, **changes):
    return list(cycles(reports, **SETTINGS | changes))


def share_beyond_three_errors(analysis, event):
    """Of the gridpoints, for the worst variable."""
    pairs = extremes.misses_and_errors(analysis, event).values()
    return max((miss > 3 * error).mean() for miss, error in pairs)


@pytest.mark.parametrize("core", [EYE_AND_WALL, EYE_ALONE, SUPEROBSERVATION])
@pytest.mark.parametrize("hours", [[0], [-1, 0]], ids=["cold", "cycled"])
def test_a_hurricane_is_drawn(core, hours):
    reports = reports_of(HURRICANE, *stations(8, 1, core), hours)
    analysis = analysed(reports, **WITHOUT_SCALARS)[-1]
    assert analysis.feedback.used.all()
    assert analysis.fields.msl.sel(AT_CENTRE).item() / 100 == pytest.approx(1010 - 83, abs=3)
    assert share_beyond_three_errors(analysis, HURRICANE) < 0.02
    assert analysis.fields.msl_error[0, 3, 3] < 300  # and far from it, little is in doubt


@pytest.mark.parametrize(
    ("event", "side", "core"),
    [
        (vortex(15, 25), 8, EYE_AND_WALL),
        (heat_burst, 9, (0, 13 - 10j, -12 + 11j)),
        (squall_line, 11, ()),
        (sharp_front, 9, ()),
    ],
    ids=["small low", "heat burst", "squall line", "front"],
)
def test_its_kin_survive_the_checks_and_their_errors_are_honest(event, side, core):
    analysis = analysed(reports_of(event, *stations(side, 1, core), [-1, 0]))[-1]
    assert analysis.feedback.used.mean() > 0.995
    assert share_beyond_three_errors(analysis, event) < 0.05
    temperature = analysis.feedback.query("variable == 't2m'")
    assert (temperature.analysis - temperature.value).abs().max() < 3


@pytest.mark.parametrize("preset", preset_names())
def test_no_preset_is_sure_of_a_hurricane_that_it_does_not_draw(preset):
    reports = reports_of(HURRICANE, *stations(8, 1, EYE_AND_WALL), [0])
    centre = analysed(reports, preset=preset, **WITHOUT_SCALARS)[0].fields.sel(AT_CENTRE)
    assert abs(centre.msl - 92_700).item() < max(500, 3 * centre.msl_error.item())


@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_stations_cannot_prove_a_storm(count):
    reports = reports_of(vortex(0, 100), *stations(8, 1, EYE_AND_WALL), [0])
    sound = analysed(reports, **WITHOUT_SCALARS)[0].fields.sel(AT_CENTRE)
    reports.loc[: count - 1, "mslp_hpa"] -= 20
    (analysis,) = analysed(reports, **WITHOUT_SCALARS)
    assert list(analysis.feedback.query("not used").station) == list(reports.station[:count])
    centre = analysis.fields.sel(AT_CENTRE)
    assert abs(centre.msl - sound.msl) < 50
    # Two that agree may yet be right, and the stated error says so.
    assert centre.msl_error > 2000 / 3 if count == 2 else centre.msl_error < 50


def test_three_blunders_that_disagree_prove_nothing():
    reports = reports_of(vortex(0, 100), *stations(8, 1, EYE_AND_WALL), [0])
    reports.loc[:2, "mslp_hpa"] += [9, -8, 7]
    (analysis,) = analysed(reports, **WITHOUT_SCALARS)
    assert list(analysis.feedback.query("not used").station) == list(reports.station[:3])


def test_a_hurricane_outlasts_its_stations_and_then_fades():
    resting = vortex(83, 20, speed_kmh=0)
    (first,) = analysed(reports_of(resting, *stations(8, 1, EYE_AND_WALL), [0]), **WITHOUT_SCALARS)
    settings = standard(**SETTINGS, **WITHOUT_SCALARS)
    nothing = make_reports(mslp_hpa=[1000.0]).iloc[:0]
    silent = analyse(NOON + HOUR, nothing, first.state, settings)
    centre = silent.fields.sel(AT_CENTRE)
    assert centre.msl < 99_000 and abs(centre.msl - 92_700) < 3 * centre.msl_error

    state = silent.state
    for hour in range(2, 9):
        calm = reports_of(vortex(0, 100), *stations(8, 1, EYE_AND_WALL), [hour])
        analysis = analyse(NOON + hour * HOUR, calm, state, settings)
        state = analysis.state
    assert analysis.feedback.used.all() and not state.mass_and_wind.adaptive.disturbances
    assert analysis.fields.msl_error.sel(AT_CENTRE) < 50


def test_ordinary_weather_has_no_disturbances():
    found = [a.events["local disturbances found"] for a in cycles(world_reports(60, 6))]
    assert sum(found) <= 1


def test_the_likelihood_is_that_of_a_normal_law_in_which_the_blunder_has_a_wider_variance():
    covariance = np.exp(-np.abs(np.subtract.outer(range(4), range(4))) / 2)
    departure = np.array([0.3, 12.0, -0.2, 0.5])
    widened = [
        multivariate_normal(cov=covariance + np.diag([0, extra, 0, 0])).logpdf(departure)
        for extra in np.geomspace(50, 300, 200)
    ]
    constant = 2 * np.log(2 * np.pi)
    for cost, expected in (
        (6, max(widened) - 6),
        (1e3, multivariate_normal(cov=covariance).logpdf(departure)),
    ):
        found = likelihood_with_blunders(covariance[None], departure, np.full(4, cost))
        assert found.item() - constant == pytest.approx(expected, abs=1e-3)


def across_the_pole(lat, lon):
    """A steady 10 m/s that crosses a pole, as u and v."""
    return -10 * np.sin(np.radians(lon)) * np.sin(np.radians(lat)), -10 * np.cos(np.radians(lon))


@pytest.mark.parametrize("preset", preset_names())
@pytest.mark.parametrize("pole", [90, -90])
def test_an_even_flow_over_the_pole(preset, pole):
    y, x = network(25, area={"south": -3, "north": 3, "west": -3.5, "east": 0.5})
    lat = np.sign(pole) * (90 - np.hypot(x, y))
    lon = np.degrees(np.arctan2(y, x))
    south, north = sorted([pole, pole * 85 / 90])
    grid = {"south": south, "north": north, "west": -180, "east": 180, "step": [1, 5]}
    settings = make_settings({"preset": preset, "exposure": {"method": "none"}}, grid=grid)
    reports = make_reports(lat=lat, lon=lon, **wind(*across_the_pole(lat, lon)))
    fields = cold_analysis(reports, settings).fields.where(lambda f: abs(f.lat) > 88.9, drop=True)
    u, v = across_the_pole(fields.lat, fields.lon)
    miss = np.hypot(fields.u10 - u, fields.v10 - v)
    assert (miss < np.maximum(1, 3 * np.hypot(fields.u10_error, fields.v10_error))).all()
    assert preset != "standard" or miss.max() < 1
