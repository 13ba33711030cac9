"""`oicycle serve`, with a real Prefect server and its UI."""

import os
import re
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise

import pandas as pd
import psutil
import pytest
import xarray as xr
from playwright.sync_api import expect

from helpers import oicycle, storm_reports, write_project, write_reports
from oi_core import open_store
from oi_core.base.times import iso, now, to_utc
from oi_core.store.status import store_status
from services import Prefect, free_port, running, wait_for

pytestmark = pytest.mark.slow
COMMAND = [sys.executable, "-m", "oi_flows"]
CHAIN = [
    "reading",
    "extraction",
    "forecast",
    "first-guess check",
    "error statistics",
    "optimum interpolation",
    "postanalysis",
    "products",
    "publication",
]


@contextmanager
def serving(folder, *arguments):
    port, environment = free_port(), os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    command = [*COMMAND, "serve", *arguments, "--port", port]
    with running(command, folder / "serve.log", cwd=folder, env=environment) as process:
        prefect = Prefect(port)
        prefect.deployments()
        yield process, prefect


def all_ended(processes):
    return not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


def open_ui(page, log):
    """Follow the address that `serve` printed. Returns the base address of the UI that it shows."""
    page.goto(re.search(r"Prefect UI: (\S+)", log.read_text())[1])
    page.wait_for_url("**/dashboard*")
    expect(page.locator("[data-sidebar=sidebar]")).to_be_visible()  # only the V2 UI has it
    return page.url.partition("/dashboard")[0]


def parent_ids(node):
    return {parent["id"] for parent in node["parents"]}  # Prefect lists some of them twice


def assert_each_follows_the_one_before(graph):
    nodes = list(graph)
    assert parent_ids(graph[nodes[0]]) == set()
    for earlier, later in pairwise(nodes):
        assert parent_ids(graph[later]) == {earlier}


def test_the_replay_starts_from_the_ui_and_leaves_artifacts(tmp_path, browser):
    with serving(tmp_path) as (process, prefect):
        deployments = prefect.deployments()
        form = deployments["backfill"]["parameter_openapi_schema"]
        assert form["required"] == ["start", "end"]
        assert form["properties"]["start"]["format"] == "date-time"
        assert all(field["description"] for field in form["properties"].values())
        assert "needs a configuration" in deployments["hourly"]["description"]
        assert not deployments["hourly"]["schedules"]
        refusal = prefect.final_state(prefect.start("hourly"))
        assert refusal["type"] == "FAILED" and "oicycle serve CONFIG" in refusal["message"]

        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.route(lambda url: not url.startswith(prefect.address), lambda route: route.abort())
        page.set_default_timeout(40_000)
        ui = open_ui(page, tmp_path / "serve.log")
        page.goto(f"{ui}/deployments/deployment/{deployments['replay-1983']['id']}")
        page.add_locator_handler(page.get_by_role("button", name="Skip"), lambda skip: skip.click())
        page.get_by_role("button", name="Run", exact=True).click()
        page.get_by_text("Quick run").click()
        run = wait_for(lambda: prefect.runs_of("replay-1983"))[0]["id"]
        state = prefect.final_state(run)
        assert state["type"] == "COMPLETED" and "report/index.html" in state["message"]

        cycles = prefect.graph(run)
        assert len(cycles) == 14
        assert_each_follows_the_one_before(cycles)
        cycle = list(cycles)[1]  # the first that has a cycle before it
        stages = prefect.graph(cycle)
        assert [stage["label"] for stage in stages.values()] == CHAIN
        assert_each_follows_the_one_before(stages)
        for name, shown in {"replay": run, "cycle": cycle}.items():
            page.goto(f"{ui}/runs/flow-run/{shown}")
            expect(page.locator("canvas").first).to_be_visible(timeout=60_000)
            page.wait_for_timeout(5_000)  # a canvas gives no sign that it is drawn
            page.screenshot(path=tmp_path / f"graph-of-{name}.png")

        artifacts = prefect.artifacts(run)
        page.goto(f"{ui}/runs/flow-run/{run}")
        page.get_by_role("tab", name="Artifacts").click()
        for key in ("counts", "fit", "rejected", "map"):
            expect(page.locator(f"a[href*='{artifacts[key]['id']}']").first).to_be_visible(
                timeout=60_000
            )
        page.goto(f"{ui}/artifacts/artifact/{artifacts['rejected']['id']}")
        expect(page.get_by_role("cell", name="SHIP-BAD")).to_be_visible(timeout=60_000)
        page.screenshot(path=tmp_path / "rejected.png")
        page.goto(f"{ui}/artifacts/artifact/{artifacts['map']['id']}")
        page.wait_for_function(
            "document.querySelector('img[src^=\"data:image/png\"]')?.naturalWidth > 500"
        )
        page.screenshot(path=tmp_path / "map.png")

        family = process.children(recursive=True)
        listening = [
            c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"
        ]
        assert set(listening) == {"127.0.0.1"}
        process.terminate()
        assert process.wait(60) == 0 and all_ended(family)


def test_a_schedule_fires_and_the_service_outlives_its_server(tmp_path):
    cycle = "[cycle]\ninterval_minutes = 1\nwindow_minutes = 0.5\ncutoff_minutes = 0.25"
    config = write_project(tmp_path, tables=cycle)
    minutes = pd.date_range(now().floor("min"), periods=30, freq="min")
    write_reports(
        tmp_path / "obs.csv", pd.concat(storm_reports([0]).assign(time=t) for t in minutes)
    )
    with serving(tmp_path, config) as (process, prefect):
        fired = wait_for(lambda: prefect.runs_of("hourly"))[0]
        assert fired["auto_scheduled"]
        assert prefect.final_state(fired["id"])["type"] == "COMPLETED"
        first = store_status(tmp_path / "store")["first"]
        assert first == iso(to_utc(fired["expected_start_time"]) - pd.Timedelta("15s"))

        server = next(p for p in process.children() if "server" in p.cmdline())
        server.kill()
        killed = iso(now() + pd.Timedelta("1min"))
        wait_for(lambda: store_status(tmp_path / "store")["newest"] >= killed)
        assert store_status(tmp_path / "store")["missing"] == []

        family = process.children(recursive=True)
        process.kill()
        wait_for(lambda: all_ended(family), 60)


def test_backfill_piled_up_runs_and_a_server_that_goes_away(tmp_path):
    config = write_project(tmp_path, range(6))
    oicycle("run", write_project(tmp_path / "direct", range(6)), "--direct")
    expected = open_store(tmp_path / "direct/store")
    with serving(tmp_path, config) as (process, prefect):
        hourly = prefect.deployments()["hourly"]["id"]
        prefect.http.post(f"/deployments/{hourly}/pause_deployment").raise_for_status()
        for hour in (14, 12):  # the second lies before the store's first cycle
            period = {"start": f"2001-03-04T{hour}:00", "end": f"2001-03-04T{hour + 1}:00"}
            assert prefect.final_state(prefect.start("backfill", **period))["type"] == "COMPLETED"
        pile = [prefect.start("hourly", f"2001-03-04T{hour}:20Z") for hour in (17, 16, 17)]
        assert {prefect.final_state(run)["type"] for run in pile} == {"COMPLETED"}
        xr.testing.assert_identical(open_store(tmp_path / "store"), expected)
        assert len(list(tmp_path.glob("store/cycles/*T1[67]00Z-r1.zarr"))) == 2

        other, log = write_project(tmp_path / "other", range(6)), tmp_path / "run.log"
        remote = os.environ | {"PREFECT_API_URL": f"{prefect.address}/api"}
        with running([*COMMAND, "run", other], log, env=remote) as run:
            wait_for(lambda: list(other.parent.glob("store/cycles/*")))
            for member in (process, *process.children(recursive=True)):
                member.kill()
            assert run.wait(400) == 0
    assert "server went away" in log.read_text()
    xr.testing.assert_identical(open_store(other.parent / "store"), expected)

    result = oicycle("run", other, "--force", env=remote, check=False)
    assert result.returncode == 2 and re.fullmatch("Error: .*or pass --direct\n", result.stderr)


def test_runs_started_at_the_same_moment_are_each_created_once(tmp_path):
    with serving(tmp_path) as (_, prefect), ThreadPoolExecutor(3) as users:
        started = list(users.map(prefect.start, ["hourly"] * 30, ["2999-01-01T00:00Z"] * 30))
        assert sorted(run["id"] for run in prefect.runs_of("hourly")) == sorted(started)


def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = oicycle("serve", "--port", taken.getsockname()[1], check=False)
    assert result.returncode == 2 and "pass another --port" in result.stderr


def test_a_mistake_inside_a_flow_gives_no_traceback(tmp_path):
    result = oicycle(
        "run", write_project(tmp_path), "--start=1999-01-01", "--end=1999-01-01", check=False
    )
    progress = "(.*: cycle 1 of 1\n)?"  # printed only if Prefect was slow to start
    assert result.returncode == 2
    assert re.fullmatch(f"{progress}Error: nothing to analyse.*\n", result.stderr)
