import os
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest
import xarray as xr
from distributed import Client

from helpers import HOUR, NOON, write_project
from oi_core import load_settings, open_store
from oi_core.settings.model import DaskSettings
from oi_flows.running.cluster import dask_tasks
from oi_flows.running.runs import open_run
from services import free_port

SMALL_BOXES = "[selection.boxes]\nmax_data = 60\nexact_data = 0\nerror_points = 200\n"


def dask(stack, folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    process = subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], cwd=folder)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


@pytest.mark.slow
def test_separate_workers_that_die_and_join_touch_no_file_and_change_nothing(tmp_path, cli):
    def note_opened_files(dask_worker):  # local, so that it travels by value
        dask_worker.opened = opened = []
        sys.addaudithook(lambda event, what: event == "open" and opened.append(str(what[0])))

    cli("run", write_project(tmp_path / "local", tables=SMALL_BOXES), "--direct")
    address = f"tcp://127.0.0.1:{free_port()}"
    tables = f'{SMALL_BOXES}[dask]\nscheduler = "{address}"'
    config = write_project(tmp_path / "remote", tables=tables)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with ExitStack() as stack:
        dask(stack, elsewhere, "scheduler", "--port", address.rpartition(":")[2])
        worker = ("worker", address, "--nthreads", "1", "--no-nanny")
        first = dask(stack, elsewhere, *worker)
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        run = stack.enter_context(open_run(load_settings(config)))
        run.cycle(NOON)
        first.kill()
        dask(stack, elsewhere, *worker)  # joins while the next cycle waits for it
        run.cycle(NOON + HOUR)
        client.run(note_opened_files)
        run.cycle(NOON + 2 * HOUR)
        (opened,) = client.run(lambda dask_worker: dask_worker.opened).values()
    assert not [path for path in opened if str(config.parent) in path]
    local, remote = (open_store(tmp_path / name / "store") for name in ("local", "remote"))
    xr.testing.assert_identical(local, remote)


def test_by_default_tasks_run_side_by_side_in_this_process():
    both_running = threading.Barrier(2, timeout=30)

    def meet(number):
        both_running.wait()
        return number, os.getpid()

    with dask_tasks(DaskSettings(scheduler="auto", workers=2)) as run:
        assert run(meet, [(number,) for number in range(4)]) == [(n, os.getpid()) for n in range(4)]


@pytest.mark.parametrize("boxes", [SMALL_BOXES, "[selection.boxes]\nmax_data = 60\n"])
def test_the_number_of_threads_changes_no_bit(tmp_path, cli, boxes):
    for workers in (1, 3):
        tables = f"{boxes}[dask]\nworkers = {workers}"
        cli("run", write_project(tmp_path / str(workers), [0, 1], tables=tables), "--direct")
    xr.testing.assert_identical(open_store(tmp_path / "1/store"), open_store(tmp_path / "3/store"))


def test_a_request_beyond_the_limits_is_refused_with_an_estimate(tmp_path, cli):
    config = write_project(tmp_path, [0], tables="[limits]\nreports = 30")
    assert "40 reports would need about 1 GB" in cli("run", config, "--direct", status=2).err
    config.write_text(config.read_text().replace("step = 0.5", "step = 0.0001"))
    message = cli("run", config, "--direct", status=2).err
    assert "9,600,200,001 gridpoints would need about 4,321 GB" in message
