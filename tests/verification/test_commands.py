import json
import tomllib
import zlib

import numpy as np
import pandas as pd
import pytest

from helpers import HOUR, NOON, storm_reports, write_project, write_reports
from oi_core import load_settings, open_store
from oi_core.verification.withheld import scores

COARSE = "[selection.boxes]\nerror_points = 100\n"


@pytest.mark.slow
def test_verify_equals_real_runs_without_the_stations_and_reaches_the_report(tmp_path, cli):
    config = write_project(tmp_path, range(2), tables=COARSE)
    found = json.loads(cli("verify", config, "--folds", 2, "--json").out)[0]

    reports, squares = storm_reports(range(2)), []
    fold = reports.station.map(lambda name: zlib.crc32(name.encode()) % 2)
    for number in (0, 1):
        other = write_project(tmp_path / str(number), tables=COARSE)
        write_reports(other.with_name("obs.csv"), reports[fold != number])
        cli("run", other, "--direct")
        withheld = reports[(fold == number) & (reports.time == NOON + HOUR)].to_xarray()
        field = open_store(other.with_name("store")).msl[-1].load().astype(float) / 100
        at = field.interp(lat=withheld.lat, lon=withheld.lon, method="cubic")
        squares += list((at - withheld.mslp_hpa).to_numpy() ** 2)
    assert (found["variable"], found["count"]) == ("msl", 40)
    assert found["rmse"] == pytest.approx(np.sqrt(np.mean(squares)), rel=0.05)

    cli("run", config, "--direct")
    cli("report", tmp_path / "store")
    page = (tmp_path / "store/report/index.html").read_text()
    assert f"<td>msl (hPa)<td>0<td>40<td>{found['rmse']:.2f}" in page


def test_scores_by_hand():
    columns = {
        "variable": ["u10", "v10", "u10", "v10", "msl", "msl", "msl"],
        "level": [10, 10, 10, 10, 0, 0, 0],
        "value": [3, 4, 0, 1, 1e5, 1e5, 1e5],
        "analysis": [6, 8, 0, 1, 100_100, 99_700, 95_000],
        "blunder": [False, False, False, False, False, False, True],
        "standard": [0, 0, 0, 0, 101_325, 101_325, 101_325],
        "error": [1, 1, 1, 1, 60, 60, 60],
    }
    table = pd.DataFrame(columns)
    pressure, wind = scores(
        table.assign(first_guess=table.value, analysis_error=table.error * 4 / 3)
    )
    assert (pressure.count, pressure.blunders, pressure.coverage) == (2, 1, 0.5)
    assert (pressure.rmse, pressure.bias) == pytest.approx((5**0.5, -1))
    assert (wind.rmse, wind.bias, wind.coverage) == pytest.approx((12.5**0.5, 2.5, 0.5))


def test_tune_writes_a_usable_configuration_and_keeps_the_comments(tmp_path, cli):
    tables = COARSE + "[statistics]\nturning_deg = 20\n"
    config = write_project(tmp_path, range(3), top="# mine", tables=tables)
    assert "case.tuned.toml" in cli("tune", config).out
    text = (tmp_path / "case.tuned.toml").read_text()
    fitted = load_settings(tmp_path / "case.tuned.toml").statistics
    assert "# mine" in text and "pressure_hpa" in tomllib.loads(text)["statistics"]
    # The reports have noise of 0.2 hPa, and a wind that is not turned.
    assert 0.4 * fitted.pressure_noise == pytest.approx(0.2, rel=0.3)
    assert abs(fitted.turning_deg) < 8


@pytest.mark.parametrize(
    ("arguments", "top", "message"),
    [
        (["tune"], 'preset = "tr46"', 'preset "tr46" has none'),
        (["verify", "--start=1999-01-01", "--end=1999-01-01"], "", "no withheld report"),
        (["verify", "--start=2002-01-01"], "", "no cycle time"),
    ],
)
def test_mistakes(tmp_path, cli, arguments, top, message):
    assert message in cli(*arguments, write_project(tmp_path, [0], top), status=2).err
