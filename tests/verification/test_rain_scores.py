"""The scores of precipitation and gusts, on synthetic reports."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from helpers import NOON, make_reports, make_settings, network, write_project
from oi_core.report.page import write_report
from oi_core.verification.rain_scores import equitable_threat_score
from oi_core.verification.record import save_scores
from oi_core.verification.reference import reference_of_cycle
from oi_core.verification.withheld import scores
from oi_flows.commands.tables import score_lines
from synthetic_rain import gauges, publish

REPORTED = [0, 0, 0, 0, 0, 0, 0.1, 1.0, 2.0, 4.9]
ANALYSED = [0, 0, 0, 0, 0.2, 1.0, 0, 0.5, np.nan, 3.3]  # the stand-in for the NaN is 0


def score_of(reported, analysed):
    """The 90% interval is 1.645 * hypot(0.3, 0.4) = 0.82 mm to either side."""
    columns = {"variable": "tp", "level": 0, "blunder": False, "standard": 0.0, "first_guess": 0.0}
    errors = {"error": 0.3, "analysis_error": 0.4}
    (score,) = scores(pd.DataFrame({"value": reported, "analysis": analysed} | columns | errors))
    return score


def test_scores_by_derivation():
    plain = score_of(REPORTED, ANALYSED).as_plain()
    # At 0.1 mm: 2 hits, 2 misses, 2 false alarms; 4 * 4 / 10 hits by chance.
    # At 1 mm: 1 hit, 2 misses, 1 false alarm; 3 * 2 / 10 hits by chance.
    assert plain["ets"] == pytest.approx({"0.1": 0.4 / 4.4, "1": 0.4 / 3.4, "5": None})
    assert plain["bias_ratio"] == pytest.approx(5 / 8)
    assert (plain["missing"], plain["coverage"]) == (1, 0.7)
    assert (plain["wet_count"], plain["wet_coverage"]) == (6, 0.5)


def test_a_dry_period_has_undefined_scores():
    score = score_of([0.0, 0.0], [0.0, 0.05])
    plain = json.loads(json.dumps(score.as_plain(), allow_nan=False))
    assert [plain["bias_ratio"], plain["wet_coverage"], *plain["ets"].values()] == [None] * 5
    assert "\n".join(score_lines([score], [NOON], 5)).count("undefined") == 5


@pytest.mark.parametrize(
    ("analysed", "reported", "expected"),
    [
        ([2, 2], [3, 3], None),
        ([2, 0], [0, 0], 0),
        ([2, 0], [0, 2], -1 / 3),
        ([np.nextafter(np.float32(1), np.float32(0)), 0], [np.cumsum([0.1] * 10)[-1], 0], 1),
        ([0.999, 0], [1, 0], 0),
    ],
)
def test_the_threat_score_at_its_edges(analysed, reported, expected):
    found = equitable_threat_score(np.array(analysed, float), np.array(reported, float), 1.0)
    assert found == pytest.approx(expected)


def test_a_lone_downpour_and_its_downburst_are_no_blunders():
    lat, lon = network(100)
    rain = np.zeros(100)
    gust = np.full(100, 9.0)
    rain[:2] = 120, -3
    gust[:2] = 55, 99
    reports = make_reports(lat=lat, lon=lon, precip_mm=rain, gust_ms=gust)
    reference = reference_of_cycle(NOON, reports, make_settings())
    blunders = reference[reference.blunder]
    assert sorted(zip(blunders.variable, blunders.value, strict=True)) == [("fg10", 99), ("tp", -3)]
    assert len(reference) == 200
    assert set(reference.standard[reference.variable == "tp"]) == {0}


@pytest.mark.parametrize(("interval", "scored"), [(60, "hour"), (180, "three hours")])
def test_only_reports_of_the_cycles_interval_are_scored(interval, scored):
    minutes = [10, 60, 180, 1440]
    reports = make_reports(
        station=["ten minutes", "hour", "three hours", "day"],
        lon=[2.0, 4.0, 6.0, 8.0],
        precip_mm=1.0,
        precip_minutes=minutes,
        gust_ms=9.0,
        gust_minutes=minutes,
    )
    settings = make_settings(cycle={"interval_minutes": interval})
    reference = reference_of_cycle(NOON, reports, settings)
    assert reference[["station", "variable"]].to_numpy().tolist() == [
        [scored, "tp"],
        [scored, "fg10"],
    ]


def test_the_report_shows_the_saved_scores(tmp_path):
    settings = make_settings(folder=tmp_path)
    publish(settings, gauges())
    trial = SimpleNamespace(times=[NOON], settings=settings)
    save_scores(trial, 5, [score_of(REPORTED, ANALYSED)])
    page = write_report(settings.store).read_text()
    assert 'at 1 mm<td class="number">0.12' in page
    assert 'at 5 mm<td class="number">undefined' in page


@pytest.mark.slow
def test_the_commands_cope_with_gauges_alone(tmp_path, cli):
    config = write_project(tmp_path)
    lat, lon = network(30)
    reports = make_reports(lat=lat, lon=lon, precip_mm=np.maximum(lon - 5, 0).round(1))
    reports[["station", "time", "lat", "lon", "precip_mm"]].to_csv(
        tmp_path / "obs.csv", index=False
    )

    assert "RMS fit of tp" in cli("run", config, "--direct").out
    cli("status", tmp_path / "store", "--verify")
    (score,) = json.loads(cli("verify", config, "--folds", 2, "--json").out)
    assert (score["variable"], score["count"], score["missing"]) == ("tp", 30, 0)
    assert list(score["ets"]) == ["0.1", "1", "5"]
    options = ["--folds", 2, "--without-station", "S0003", "--out", tmp_path / "compare.html"]
    assert "tp (mm)" in cli("compare", config, *options).out
    assert "this period has neither" in cli("tune", config, status=2).err
