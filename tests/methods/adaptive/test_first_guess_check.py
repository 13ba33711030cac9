"""The default preset's forecast stage, and its check of the data against that forecast."""

import numpy as np
import pytest

import extremes
from helpers import HOUR, NOON, analyse, make_reports, network
from oi_core.methods.choice import mass_and_wind_method
from oi_core.stages.extraction.extraction import extract
from oi_core.values.context import CycleContext
from oi_core.values.reports import report_table
from twin import WORLD, cycles, of_station, standard

VICTIM = "S00007"


def with_last_report_changed(column, by):
    reports = WORLD.reports(*network(70), range(3))
    reports.loc[(reports.station == VICTIM) & (reports.time == NOON + 2 * HOUR), column] += by
    return reports


@pytest.mark.parametrize(
    ("column", "by", "variable"),
    [("mslp_hpa", 35, "msl"), ("mslp_hpa", -35, "msl"), ("wind_speed_ms", 30, "u10")],
)
def test_a_gross_error_is_rejected_and_leaves_no_trace(column, by, variable):
    *_, spoilt = cycles(with_last_report_changed(column, by))
    row = of_station(spoilt, VICTIM, variable)
    assert (row.first_guess_flag, row.flag, row.reason) == (3, 3, "first guess: too far from it")
    others = spoilt.feedback[spoilt.feedback.station != VICTIM]
    assert others.used.all() and (others.first_guess_flag <= 1).all()

    # The statistics are those of a cycle that never had the datum.
    reports = with_last_report_changed(column, np.nan)
    *_, without = cycles(reports)
    estimates = [one.state.mass_and_wind.adaptive.learnt.estimate for one in (spoilt, without)]
    np.testing.assert_allclose(estimates[0].vector, estimates[1].vector, atol=0.01)


def test_a_hurricane_that_comes_unannounced_is_spared():
    lat, lon = extremes.stations(8, 1, (0, 13 - 10j, -15 + 14j))
    settings = standard(grid=extremes.AREA)
    calm = extremes.reports_of(extremes.vortex(0, 100), lat, lon, [-1])
    storm = extremes.reports_of(extremes.vortex(83, 20), lat, lon, [0])
    before = analyse(NOON - HOUR, calm, None, settings)
    pressures = analyse(NOON, storm, before.state, settings).feedback.query("variable == 'msl'")
    eye = pressures.loc[pressures.value.idxmin()]
    assert eye.value < 93_000 and eye.first_guess_flag == 1
    assert pressures.used.all()


def test_the_forecast_beats_persistence_and_its_error_grows():
    lat, lon = network(70)
    *_, last = cycles(WORLD.reports(lat, lon, range(4)))
    stated = []
    for lead in (1, 2, 4):
        context = CycleContext.of(last.state.time + lead * HOUR, standard())
        truth = WORLD.at(lat, lon, 3 + lead)[0]
        reports = make_reports(time=context.time, lat=lat, lon=lon, mslp_hpa=truth)
        data = extract(report_table(reports), last.state, context).mass_and_wind
        method = mass_and_wind_method(data, last.state.mass_and_wind, context)
        prediction = method.forecast(data).prediction

        miss = np.sqrt(np.mean((prediction.value - data.value) ** 2))
        persistence = 100 * np.sqrt(np.mean((WORLD.at(lat, lon, 3)[0] - truth) ** 2))
        stated.append(np.sqrt(np.mean(prediction.error**2)))
        assert miss < persistence
        assert miss < 1.5 * stated[-1]
    assert stated[0] < stated[1] < stated[2]
