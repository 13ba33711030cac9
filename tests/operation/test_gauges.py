"""Synthetic gauges, from their files to the store."""

import numpy as np
import pandas as pd
import pytest

import oi_core
from helpers import AREA, HOUR, NOON, make_reports, make_settings, network
from oi_core.inputs.observations.sources import Sources
from oi_core.inputs.observations.window import Window
from oi_core.values.context import window_around
from oi_core.verification.trial import Trial

MINUTE = pd.Timedelta(minutes=1)
GAUGES = 8
SIX = range(-50, 1, 10)
RAIN_COLUMNS = ["precip_mm", "precip_minutes", "gust_ms", "gust_minutes"]
AT_NOON = ("--direct", "--start", NOON.isoformat(), "--end", NOON.isoformat())


def write_files(folder, ends, **columns):
    """One for each time, so many minutes after noon."""
    (folder / "in").mkdir(exist_ok=True)
    lat, lon = network(GAUGES)
    for end in ends:
        reports = make_reports(time=NOON + end * MINUTE, lat=lat, lon=lon, **columns)
        reports[["station", "time", "lat", "lon", *columns]].to_csv(
            folder / f"in/{end}.csv", index=False
        )


def write_config(folder, top=""):
    area = "".join(f"{key} = {value}\n" for key, value in (AREA | {"step": 1}).items())
    path = folder / "case.toml"
    path.write_text(f'{top}\nstore = "store"\n[grid]\n{area}[[observations]]\npath = "in"\n')
    return path


def opened(folder):
    settings = make_settings({}, folder, observations=[{"path": "in"}], grid={"step": 1})
    return Sources(settings.observations), settings


@pytest.mark.slow
def test_an_early_part_is_late_data_and_outlasts_its_file(tmp_path, cli):
    config = write_config(tmp_path)
    write_files(tmp_path, SIX[1:], precip_mm=0.5, precip_minutes=10)
    write_files(tmp_path, [1], temp_c=5.0)
    output = cli("run", config, *AT_NOON).out
    assert "Most rain gauges were set aside (period: the station's reports do not fill" in output
    rows = oi_core.open_feedback(tmp_path / "store").query("variable == 'tp'")
    assert len(rows) == 5 * GAUGES and rows.analysis.isna().all()

    write_files(tmp_path, SIX[:1], precip_mm=0.5, precip_minutes=10)
    (tmp_path / "in/-40.csv").unlink()
    output = cli("run", config, *AT_NOON).out
    assert "Rerun for late data" in output and "Most rain gauges" not in output
    rows = oi_core.open_feedback(tmp_path / "store").query("variable == 'tp'")
    assert list(rows.value) == GAUGES * [3] and set(rows.file) == {"in/0.csv"}
    assert "Nothing to do" in cli("run", config, *AT_NOON).out


def test_a_run_with_only_unusable_periods_says_so(tmp_path, cli):
    write_files(tmp_path, [0], precip_mm=0.0, precip_minutes=1440)
    message = cli("run", write_config(tmp_path), "--direct", status=2).err
    assert "cycle.interval_minutes = 60 (period: longer than the cycle's interval)" in message


@pytest.mark.slow
@pytest.mark.parametrize(
    "preset", ["standard", "tr46", "tr30", "ecmwf-box", "barnes", "bratseth", "cressman"]
)
def test_gauges_alone_are_analysed(tmp_path, cli, preset):
    write_files(tmp_path, range(-50, 61, 10), precip_mm=0.5, precip_minutes=10)
    cli("run", write_config(tmp_path, f'preset = "{preset}"'), "--direct")
    assert oi_core.open_store(tmp_path / "store").tp.sizes["time"] == 2
    rows = oi_core.open_feedback(tmp_path / "store", start=NOON)
    assert list(rows.value) == 2 * GAUGES * [3] and rows.used.all()


@pytest.mark.slow
def test_trials_and_python_read_the_whole_interval(tmp_path):
    write_files(tmp_path, SIX, precip_mm=0.5, precip_minutes=10)
    _, settings = opened(tmp_path)
    assert len(Trial.of(settings, None, None).reports_at(NOON)) == 6 * GAUGES
    for table in (None, oi_core.read_observations(tmp_path / "in")):
        _, feedback = oi_core.analyse(settings, NOON, table)
        assert list(feedback.value) == GAUGES * [3]


@pytest.mark.parametrize(
    ("ends", "columns"), [(range(-70, 70, 10), {"temp_c": 5.0}), ([-60, 0, 60], {"precip_mm": 1.0})]
)
def test_without_short_periods_the_window_is_no_wider(tmp_path, ends, columns):
    write_files(tmp_path, ends, **columns)
    sources, settings = opened(tmp_path)
    plain = sources.window(*window_around(NOON, settings))
    window = sources.cycle_window(NOON, settings)
    pd.testing.assert_frame_equal(window.reports, plain.reports)
    assert (window.files, window.fingerprint) == (plain.files, plain.fingerprint)
    assert sources.cycle_fingerprint(NOON, settings) == plain.fingerprint


def test_a_cycle_from_before_rain_is_stale_only_if_the_rest_changed(tmp_path):
    def is_stale(stored):
        sources, settings = opened(tmp_path)
        window = sources.cycle_window(NOON, settings)
        assert window.reports.time.min() < NOON - HOUR / 2
        return window.as_read_for(stored).content_digest() != stored.content_digest()

    rain = dict(zip(RAIN_COLUMNS, [0.5, 10, 9.0, 10], strict=True))
    write_files(tmp_path, SIX, wind_speed_ms=5.0)
    sources, settings = opened(tmp_path)
    before = sources.cycle_window(NOON, settings)
    released = Window(before.reports.drop(columns=RAIN_COLUMNS))

    write_files(tmp_path, SIX, wind_speed_ms=5.0, **rain)
    assert not is_stale(released)
    assert is_stale(before)
    write_files(tmp_path, [0], wind_speed_ms=np.arange(GAUGES), **rain)
    assert is_stale(released)
