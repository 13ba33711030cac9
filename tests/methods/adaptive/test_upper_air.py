import numpy as np
import pytest

import upper_air
from helpers import cold_analysis, extracted, make_reports
from oi_core import read_observations
from oi_core.base.components import U
from oi_core.grid.levels import standard_height
from twin import standard

LEVELS = {"pressures": [850, 700, 500, 300]}


def test_aircraft_winds_go_to_the_nearest_level_and_an_ascent_gives_each_level_one():
    reports = make_reports(
        station=["A", "B", "P", "P"],
        type=["aircraft", "aircraft", "pilot", "pilot"],
        lat=[50, 51, 52, 52],
        pressure_hpa=[330, 150, 520, 560],
        wind_dir_deg=270,
        wind_speed_ms=30,
    )
    data = extracted(reports, standard(grid=LEVELS))
    data = data[data.usable & (data.component == U)]
    assert list(data.observed_level) == [330, 520] and list(data.level) == [3, 2]
    assert data.offset[0] == pytest.approx(-np.log(330 / 300) / np.log(500 / 300))


def test_the_hydrostatic_check_finds_the_one_wrong_height():
    pressure = np.array(LEVELS["pressures"])
    height = standard_height(pressure)
    reports = make_reports(
        station="A",
        pressure_hpa=pressure,
        height_m=height + np.array([0, 0, 100, 0]),
        temp_c=15 - 0.0065 * height,
    )
    feedback = cold_analysis(reports, standard(grid=LEVELS)).feedback
    assert list(feedback.level[~feedback.used]) == [500]
    assert feedback.reason[~feedback.used].item().startswith("hydrostatic")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*impossible position")
@pytest.mark.parametrize("name", ["global-2008", "global-2020"])
@pytest.mark.parametrize("choose", [upper_air.in_area, upper_air.with_surroundings])
def test_real_radiosondes_are_predicted_better_than_by_a_spline(real_data, name, choose):
    everywhere = read_observations(real_data / "upper_air" / name / "levels.csv")
    reports = choose(upper_air.without_blunders(everywhere))
    rmse, temperature_coverage = upper_air.ours(reports)
    assert rmse < 0.95 * upper_air.best_spline(reports)
    assert 0.87 <= temperature_coverage <= 0.93
