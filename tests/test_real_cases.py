"""Whole runs on real reports."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from helpers import oicycle
from oi_core import open_feedback

pytestmark = pytest.mark.slow


def configure(case, folder, source):
    area = json.loads((case / "case.json").read_text())
    grid = "".join(f"{key} = {area[key]}\n" for key in ("south", "north", "west", "east", "step"))
    (folder / "c.toml").write_text(f'store = "store"\n[grid]\n{grid}[[observations]]\n{source}\n')
    return folder / "c.toml"


def run_case(case, folder, source, *period):
    oicycle("run", configure(case, folder, source), "--direct", *period)
    feedback = open_feedback(folder / "store")
    return feedback[feedback.variable == "msl"]


@pytest.mark.parametrize(
    "source",
    [
        "path = '{0}/obs.csv'",
        "path = '{0}/raw/knmi_uurgeg_excerpt.txt'\nstations = '{0}/raw/knmi_stations.csv'",
    ],
)
def test_storm_friederike(real_data, tmp_path, source):
    case = real_data / "cases/friederike-2018"
    msl = run_case(
        case, tmp_path, source.format(case), "--start=2018-01-17", "--end=2018-01-19T23:00"
    )
    assert msl.cycle.nunique() == 72
    used = msl[msl.used]
    assert np.sqrt(np.mean((used.value - used.analysis) ** 2)) < 73  # TR-46 table 9.5.1
    assert (msl.flag >= 2).mean() < 0.003


def test_gross_errors_in_a_real_time_feed_are_rejected(real_data, tmp_path):
    case = real_data / "cases/us-1995"
    msl = run_case(case, tmp_path, f"path = '{case}/obs.csv'")
    assert msl.cycle.nunique() == 24
    # A spike stands 5 hPa off the same station's reports of both the hour before and after.
    near = msl[msl.analysis.notna()]
    series = near.pivot_table("value", "cycle", "station")
    before, after = (series.shift(hours).stack().rename("other") for hours in (1, -1))
    off = [(near.value - near.join(s, ["cycle", "station"]).other).abs() for s in (before, after)]
    spikes = near[np.minimum(*off) > 500]
    repeat = spikes.reason.str.startswith("repeat")  # set aside before any check
    assert not spikes.used.any() and (~repeat).sum() >= 4 and (spikes.flag[~repeat] >= 2).all()
    assert (msl.flag >= 2).mean() < 0.003


def test_planted_pressure_errors_are_caught_and_little_else(real_data, tmp_path):
    case, rng = real_data / "cases/us-1995", np.random.default_rng(0)
    reports = pd.read_csv(case / "obs.csv", dtype={"station": str})
    planted = rng.random(len(reports)) < 0.03
    reports["mslp_hpa"] += (
        planted * rng.choice([-1, 1], len(reports)) * rng.uniform(3, 10, len(reports))
    )
    reports.to_csv(tmp_path / "obs.csv", index=False)
    msl = run_case(case, tmp_path, "path = 'obs.csv'")
    msl = msl[msl.inside & ~msl.reason.str.startswith("repeat")]
    is_bad, rejected = planted[msl.line - 2], msl.flag >= 2
    print(f"caught {rejected[is_bad].mean():.2%}, false {rejected[~is_bad].mean():.3%}")
    assert rejected[is_bad].mean() >= 0.98 and rejected[~is_bad].mean() <= 0.002


@pytest.mark.parametrize(
    ("name", "ratio"),
    [("friederike-2018", 0.92), ("ciara-2020", 0.92), ("may-2018", 0.92), ("eunice-2022", 0.98)],
)
def test_withheld_stations_are_predicted_better_than_by_any_peer(real_data, tmp_path, name, ratio):
    case = real_data / "cases" / name
    area, peers = (json.loads((case / f).read_text()) for f in ("case.json", "peers.json"))
    config = configure(case, tmp_path, f"path = '{case}/obs.csv'")
    period = f"--start={area['start']}", f"--end={area['end']}"
    for score in json.loads(oicycle("verify", config, "--json", *period).stdout):
        if score["variable"] in ("msl", "wind"):
            assert score["rmse"] < ratio * min(peer[score["variable"]] for peer in peers.values())
            assert 0.85 <= score["coverage"] <= 0.95


def test_typhoon_rain_at_withheld_gauges(real_data, tmp_path):
    """Every fifth gauge is withheld. The peer is inverse distance, on the same gauges."""
    case = real_data / "cases/japan-lan-2023"
    reports = pd.read_csv(case / "obs.csv", dtype={"station": str})
    withheld = sorted(set(reports.station))[::5]
    source = f"path = '{case}/obs.csv'\n[stations]\nmonitor = {withheld}\n"
    source += "[temperature]\nanalyse = false"
    oicycle("run", configure(case, tmp_path, source), "--direct", "--end=2023-08-14T23:00")
    rain = open_feedback(tmp_path / "store")
    given = rain[~rain.station.isin(withheld)]
    assert (given.flag[given.value > 0] >= 2).mean() < 0.005
    assert given.used[given.groupby("cycle").value.idxmax()].all()

    scored = rain[rain.station.isin(withheld)]
    peer = []
    for cycle, wanted in scored.groupby("cycle"):
        known = given[given.cycle == cycle]
        tree = KDTree(np.column_stack([known.lat, 0.82 * known.lon]))
        distance, nearest = tree.query(np.column_stack([wanted.lat, 0.82 * wanted.lon]), 8)
        peer += list(np.average(known.value.to_numpy()[nearest], axis=1, weights=distance**-2))
    assert np.linalg.norm(scored.analysis - scored.value) < np.linalg.norm(peer - scored.value)
    assert scored.analysis.sum() == pytest.approx(scored.value.sum(), rel=0.1)
