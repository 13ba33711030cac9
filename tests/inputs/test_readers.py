import numpy as np
import pandas as pd
import pytest

from oi_core import OicycleError, read_observations
from oi_core.inputs.observations.sources import Sources
from oi_core.settings.sources import SourceSettings

CLEAN = """\
station,time,lat,lon,mslp_hpa,wind_dir_deg,wind_speed_ms
00123,2001-03-14T12:00Z,52.5,-4.25,1013.2,270,5.5
Brûlé,2001-03-14T13:00Z,53.5,6.75,,360,2
"""
KNMI = """\
Made-up values in the layout of KNMI's hourly files
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 901         5.500       52.250      1.50        Somewhere
# STN,YYYYMMDD,   HH,   DD,   FH,   FF,    T,    P

  901,20010331,   24,  250,   90,   70,  -12,10132
  902,20010331,    1,  990,   10,   10,     ,
  902,20010331,   25,  200,   10,   10,     ,
"""


def read(tmp_path, content, **options):
    path = tmp_path / "obs.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_observations(path, **options)


def test_a_clean_csv(tmp_path):
    reports = read(tmp_path, CLEAN)
    assert list(reports.station) == ["00123", "Brûlé"]
    assert reports.time[1] == pd.Timestamp("2001-03-14 13:00")
    np.testing.assert_array_equal(reports.mslp_hpa, [1013.2, np.nan])
    assert list(reports.line) == [2, 3]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "Storm data, March\n\n" + CLEAN + "\n,,,,,,\n",
        CLEAN.replace("station", "STATION").replace("mslp_hpa", " MSLP (hPa)"),
        CLEAN.replace(",,", ",NA,"),
        CLEAN.replace(",,", ",-9999,"),
        CLEAN.replace("1013.2", '"1,013.2"'),
        CLEAN.replace("-4.25", "355.75"),
        CLEAN.replace("T12:00Z", "T14:00+02:00"),
        CLEAN.replace("2001-03-14T", "14/03/2001 "),
        CLEAN.replace("2001-03-14T", "3/14/2001 "),
        CLEAN.replace("2001-03-14T12:00Z", "200103141200"),
        CLEAN.replace("2001-03-14T13:00Z", "14 Mar 2001 1:00 PM"),
    ],
)
def test_other_ways_to_save_it_give_the_same(tmp_path, content):
    found, expected = (read(tmp_path, text).drop(columns="line") for text in (content, CLEAN))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("hello\n", "not in a known format"),
        (CLEAN.replace("2001-03-14T", "03/04/2001 "), "line 2: cannot tell day from month"),
        (CLEAN.replace("1013.2", "101320"), "line 2: mslp_hpa 101320 is too large for hPa"),
        (CLEAN.replace("time", "when"), "line 1: there is no column named time"),
        (CLEAN.replace("lon,", "lat,"), "the column lat appears twice"),
        (CLEAN.replace("lat,lon", "a,b"), "no report has a position"),
        (CLEAN.replace("2001-03-14T", ""), "no line of this file could be read"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(OicycleError, match=f"obs.txt.*{message}"):
        read(tmp_path, content)


def test_bad_lines_are_recorded_and_the_rest_is_kept(tmp_path):
    bad = [
        "A,yesterday,52,5,1000,90,3",
        "B,2001-03-14T12:00Z,152,5,1000,90,3",
        "C,2001-03-14T12:00Z,52,5,1O00,90,3",
        '"D,2001-03-14T12:00Z,52,5,1000,90,3',
        "E,2001-03-14T12:00Z,52,5,1000,5,90,3",
        "F,2001-03-14T12:00Z,52,5,1000,VRB,1",
        "G,2001-03-14T12:00Z,52,5,10",
    ]
    with pytest.warns(UserWarning, match="6 skipped"):
        reports = read(tmp_path, CLEAN + "\n".join(bad))
    assert sorted(reports.station) == ["00123", "Brûlé", "C", "F"]
    assert reports.attrs["skipped"][2] == "obs.txt, line 6: mslp_hpa '1O00' is not a number"
    assert reports.set_index("station").wind_dir_deg["F"] == 990


def test_a_misspelt_column_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="mslp is not read; did you mean mslp_hpa"):
        read(tmp_path, CLEAN.replace("mslp_hpa", "mslp"))


@pytest.mark.parametrize("table", ["STN,lat,lon\n902,53,6\n", "id;Latitude;Longitude\n6902;53;6\n"])
def test_knmi_hourly_with_a_station_table(tmp_path, table):
    (tmp_path / "stations.csv").write_text(table)
    with pytest.warns(UserWarning, match="line 8: '20010331 25' is not a date and an hour"):
        reports = read(tmp_path, KNMI, stations=tmp_path / "stations.csv").set_index("station")
    first = reports.loc["06901"]
    assert first.time == pd.Timestamp("2001-04-01 00:00")
    assert (first.lat, first.lon, first.mslp_hpa, first.wind_speed_ms) == (52.25, 5.5, 1013.2, 7)
    assert first.temp_c == -1.2
    assert (reports.lat["06902"], reports.wind_dir_deg["06902"]) == (53, 990)


def test_a_folder_supplies_its_own_station_table_and_survives_a_foreign_file(tmp_path):
    for name, text in {"a.txt": KNMI, "b.csv": "STN,lat,lon\n902,53,6\n", "notes": "hi"}.items():
        (tmp_path / name).write_text(text)
    time = pd.Timestamp("2001-03-31 01:00")
    window = Sources([SourceSettings(path=tmp_path)]).window(time, time + pd.Timedelta("23h"))
    assert list(window.reports.station) == ["06902"]  # the end is left out
    assert len(window.files) == 1
    assert any("notes: not in a known format" in line for line in window.skipped)


@pytest.mark.filterwarnings("ignore:.*skipped")
def test_the_raw_knmi_file_agrees_with_its_independent_conversion(real_data):
    case = real_data / "cases/friederike-2018"
    raw = read_observations(case / "raw/knmi_uurgeg_excerpt.txt", case / "raw/knmi_stations.csv")
    converted = read_observations(case / "obs.csv").query("source == 'KNMI'")
    both = converted.merge(raw, on=["station", "time"], suffixes=("", "_raw"))
    assert len(both) == len(converted)
    both["wind_dir_deg_raw"] = both.wind_dir_deg_raw.replace(990, np.nan)
    for name in ("lat", "lon", "mslp_hpa", "wind_dir_deg", "wind_speed_ms"):
        np.testing.assert_allclose(both[f"{name}_raw"], both[name], atol=1e-3)
