"""Against a server on loopback, with synthetic files."""

from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import storm_reports, write_project
from oi_core import open_feedback, read_observations
from oi_core.base.times import HOUR, now
from oi_core.inputs.downloads import download
from samples import GHCNH
from terrain_files import write_glo90_tile


@pytest.fixture
def server(monkeypatch):
    """`files` maps a path to its text, or to a list of answers: status, "hang", text, bytes."""
    state, closing = SimpleNamespace(files={}, asked=[]), Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            answer = state.files.get(self.path.partition("?")[0], 404)
            answer = answer.pop(0) if isinstance(answer, list) else answer
            if answer == "hang":
                closing.wait(20)
                return
            self.send_response(answer if isinstance(answer, int) else 200)
            self.end_headers()
            self.wfile.write(answer if isinstance(answer, bytes) else str(answer).encode())

        def log_message(self, *_):
            pass

    monkeypatch.setattr(download, "PAUSES_SECONDS", (0, 0))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        Thread(target=http.serve_forever, args=(0.02,), daemon=True).start()
        state.url = f"http://127.0.0.1:{http.server_port}"
        yield state
        closing.set()
        http.shutdown()


def test_a_download_is_retried_limited_and_never_half_written(server, tmp_path):
    path, url = tmp_path / "copy", f"{server.url}/a?key=secret"
    server.files["/a"] = [503, "hang", "whole", "x" * 3000, 500, 500, 500, 403]
    assert download.download(url, path, timeout_seconds=0.3)
    for message in ("larger than 0.001 MB", "answered 500", "answered 403"):
        with pytest.raises(download.DownloadError, match=f"/a [^?]*{message}"):
            download.download(url, path, megabytes=0.001)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["whole"]
    assert not download.download(f"{server.url}/b", path) and len(server.asked) == 9


def test_a_url_pattern_feeds_a_run_from_its_cache_and_survives_the_server(server, tmp_path, cli):
    for hour in (0, 1):
        server.files[f"/20010304/{12 + hour}.csv"] = storm_reports([hour]).dropna(axis=1).to_csv()
    config = write_project(tmp_path, tables=f'url = "{server.url}/{{time:%Y%m%d}}/{{time:%H}}.csv"')
    config.write_text(config.read_text().replace("obs.csv", "inbox"))
    run = ("run", config, "--direct", "--start=2001-03-04T12:00")
    assert "The server lacks 1 files" in cli(*run, "--end=2001-03-04T13:00").out
    assert open_feedback(tmp_path / "store").groupby("cycle").used.sum().tolist() == [120, 120]
    server.asked.clear()
    server.files["/20010304/14.csv"] = 500
    out = cli(*run, "--end=2001-03-04T14:00").out
    assert "Published 1 cycle" in out and "going on with the files that are here" in out
    assert set(server.asked) == {"/20010304/11.csv", "/20010304/14.csv"}


def test_fetch_knmi(server, tmp_path, cli):
    text = "# 901  5.180  52.100  1.90  Nowhere\n# STN,YYYYMMDD,HH,P\n901,19830511,24,9900\n"
    server.files["/klimatologie/uurgegevens"] = text
    cli("fetch", "knmi", "--start=1983-05-12", "--out", tmp_path, "--mirror", server.url)
    assert "start=1983051101&end=1983051224" in server.asked[0]
    assert read_observations(tmp_path)[["lat", "mslp_hpa"]].to_numpy().tolist() == [[52.1, 990]]


def test_fetch_ghcnh_takes_the_stations_of_the_area(server, tmp_path, cli):
    base = "/oa/global-historical-climatology-network/hourly"
    server.files[f"{base}/doc/ghcnh-station-list.csv"] = (
        "GHCN_ID,LATITUDE,LONGITUDE,ELEVATION,WMO_ID,ICAO\n"
        "XXI0000XAAA,52.1,5.2,4,06901,XAAA\nXXI0000XBBB,52,-1,4,,\nXXI0000XCCC,40,5,4,,\n"
    )
    server.files[f"{base}/access/by-year/2001/psv/GHCNh_XXI0000XAAA_2001.psv"] = GHCNH
    where = ("--out", tmp_path, "--mirror", server.url)
    out = cli("fetch", "ghcnh", "--start=2001-03-31", "--area", 50, 54, -2, 8, *where).out
    assert "1 of 2 station-years exist" in out and len(read_observations(tmp_path)) == 2
    assert "needs --area" in cli("fetch", "ghcnh", "--start=2001-03-31", *where, status=2).err


def test_from_nothing_to_an_analysis_of_the_latest_metars(server, tmp_path, cli, monkeypatch):
    time, names = (now() - HOUR).floor("h"), ["XAAA", "XBBB", "XCCC"]
    listing = [f"90{n}000,99999,{name},{51 + n},{4 + n},5,20250101" for n, name in enumerate(names)]
    server.files["/pub/data/noaa/isd-history.csv"] = "\n".join(
        ["USAF,WBAN,ICAO,LAT,LON,ELEV(M),END", *listing]
    )
    server.files[f"/data/observations/metar/cycles/{time:%H}Z.TXT"] = "".join(
        f"{time:%Y/%m/%d %H:%M}\n{name} {time:%d%H%M}Z 27010KT 9999 10/05 Q1010\n\n"
        for name in names
    )
    monkeypatch.chdir(tmp_path)
    assert "{time:%H}Z.TXT" in cli("fetch", "metar", "--mirror", server.url).out
    cli("init", "--from", "inbox")
    cli("run", "oicycle.toml", "--direct", "--end", time)
    pressures = open_feedback("store").query("variable == 'msl'")
    assert list(pressures.analysis) == pytest.approx([101_050] * 3, abs=20)


def test_fetch_terrain_keeps_only_whole_tiles_and_asks_for_none_twice(
    server, tmp_path, cli, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    tile = write_glo90_tile(tmp_path / "made", 53, 4, 800, np.add)
    address = f"/{tile.stem}/{tile.name}"
    whole = tile.read_bytes()
    server.files[address] = ["<html>Log in</html>", whole[: len(whole) // 2], whole]
    fetch = ("fetch", "terrain", "--area", 53.4, 53.6, 3.9, 4.4, "--mirror", server.url)
    for _ in range(2):
        assert "not a whole GeoTIFF" in cli(*fetch, status=2).err
        assert not list((tmp_path / "terrain").iterdir())
    out = cli(*fetch).out
    assert "Of 2 tiles, 1 were fetched" in out and 'terrain = "' in out and "WorldDEM-90" in out
    assert (tmp_path / "terrain" / tile.name).read_bytes() == whole
    server.asked.clear()
    assert "1 were here already" in cli(*fetch).out
    assert len(server.asked) == 1 and address not in server.asked


def test_fetch_terrain_names_tiles_across_the_date_line_and_refuses_bad_areas(
    server, tmp_path, cli
):
    fetch = ("fetch", "terrain", "--out", tmp_path, "--mirror", server.url)
    assert "has no tile" in cli(*fetch, "--area", -16.6, -16.4, 179.5, -179.5, status=2).err
    assert [path.split("/")[1] for path in server.asked] == [
        "Copernicus_DSM_COG_30_S17_00_E179_00_DEM",
        "Copernicus_DSM_COG_30_S17_00_W180_00_DEM",
    ]
    assert "needs --area" in cli(*fetch, status=2).err
    assert "from -90 to 90" in cli(*fetch, "--area", 80, 95, 0, 1, status=2).err
    assert "smaller area" in cli(*fetch, "--area", -60, 60, 0, 90, status=2).err
