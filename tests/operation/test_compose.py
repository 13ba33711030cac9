"""The container files: checked statically, and their commands run as local processes."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
import xarray as xr
import yaml

from helpers import oicycle, storm_reports, write_reports
from oi_core import load_settings, open_store
from oi_flows.orchestration.artifacts import markdown_table
from services import Prefect, free_port, running, wait_for

ROOT, BIN = Path(__file__).parents[2], Path(sys.executable).parent
COMPOSE = (ROOT / "docker/compose.yaml").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "check-jsonschema --builtin-schema vendor.compose-spec docker/compose.yaml",
        "hadolint docker/Dockerfile",
    ],
)
def test_static_checks(command):
    program, *arguments = command.split()
    result = subprocess.run([BIN / program, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_loopback_ports_no_secrets_and_no_root():
    services = yaml.safe_load(COMPOSE)["services"].values()
    assert [port for service in services for port in service.get("ports", [])] == [
        "127.0.0.1:4200:4200"
    ]
    settings = [item for service in services for item in service.get("environment", {}).items()]
    hidden = [value for name, value in settings if re.search("PASSWORD|AUTH|CONNECTION", name)]
    assert len(hidden) == 5 and all(re.search(r"\$\{\w+:\?", value) for value in hidden)
    assert re.findall(r"=(.*)", (ROOT / "docker/.env.example").read_text()) == ["", ""]
    assert re.findall(r"^USER (.*)", (ROOT / "docker/Dockerfile").read_text(), re.M) == ["1000"]


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("deployments/*.toml")), ROOT / "docker/oicycle.toml"],
    ids=lambda p: p.name,
)
def test_example_configurations_load_and_suit_the_schedule(path):
    hourly = yaml.safe_load((ROOT / "deployments/prefect.yaml").read_text())["deployments"][0]
    assert hourly["schedules"][0]["cron"] == f"{load_settings(path).cycle.cutoff_minutes:g} * * * *"


def test_users_text_stays_text_in_artifacts():
    row = markdown_table(["A"], [["a|b\n<img> [x](y) *z* http://x.y"]]).splitlines()[2]
    assert not re.search(r"[|<\[*:.]", row[1:-1])


@contextmanager
def postgres(port, password, log):
    programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    if not programs and "CI" not in os.environ:
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as name:
        folder, options = Path(name), {"user": user, "cwd": name}
        (folder / "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        create = [
            "-D",
            "data",
            "-U",
            "prefect",
            "--pwfile",
            "password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
        ]
        subprocess.run([programs[-1] / "initdb", *create], check=True, **options)
        command = [programs[-1] / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", ""]
        with running(command, log, **options) as server:
            address = ["-h", "127.0.0.1", "-p", str(port), "-U", "prefect", "prefect"]
            environment = os.environ | {"PGPASSWORD": password}
            wait_for(
                lambda: not subprocess.call([programs[-1] / "createdb", *address], env=environment),
                60,
            )
            try:
                yield
            finally:
                server.terminate()
                server.wait(60)


@pytest.mark.slow
def test_the_stack_as_local_processes(tmp_path):
    api, database, dask, password = free_port(), free_port(), free_port(), secrets.token_hex(8)
    for name in ("data", "etc", "inbox"):
        (tmp_path / name).mkdir()
    local = {
        r"\$\{\w+:\?[^}]*\}": password,
        r"(?<=[/@])(server|postgres|dask-scheduler)(?=:)|0\.0\.0\.0": "127.0.0.1",
        r"\b(4200|5432|8786)\b": lambda port: str({"4": api, "5": database, "8": dask}[port[0][0]]),
        r'(?<=[ "])/(data|inbox|etc|tmp)(/oicycle(?=/))?': lambda path: f"{tmp_path}/{path[1]}",
    }

    def localised(text):
        for pattern, replacement in local.items():
            text = re.sub(pattern, replacement, text)
        return text

    services = yaml.safe_load(localised(COMPOSE))["services"]
    shutil.copy(ROOT / "deployments/prefect.yaml", tmp_path / "etc")
    configuration = localised((ROOT / "docker/oicycle.toml").read_text())
    (tmp_path / "etc/oicycle.toml").write_text(configuration)
    write_reports(tmp_path / "inbox/obs.csv", storm_reports([0, 1]))

    with ExitStack() as stack:

        def start(name, *more):
            environment = os.environ | services[name].get("environment", {})
            environment |= {
                "PATH": f"{BIN}:{os.environ['PATH']}",
                "PREFECT_HOME": str(tmp_path / name),
            }
            command, log = [*services[name]["command"], *more], tmp_path / f"{name}.log"
            return stack.enter_context(
                running(command, log, cwd=tmp_path / "data", env=environment)
            )

        stack.enter_context(postgres(database, password, tmp_path / "postgres.log"))
        start("server")
        prefect = Prefect(api, auth=("admin", password))
        wait_for(lambda: httpx.get(f"{prefect.address}/api/health").is_success)
        subprocess.run([sys.executable, *services["server"]["healthcheck"]["test"][2:]], check=True)
        assert httpx.post(f"{prefect.address}/api/deployments/filter").status_code == 401
        assert start("deploy").wait(300) == 0
        hourly = prefect.deployments()["hourly"]
        assert hourly["schedules"][0]["schedule"]["cron"] == "20 * * * *"
        prefect.http.post(f"/deployments/{hourly['id']}/pause_deployment").raise_for_status()
        start("dask-scheduler")
        start("dask-worker", "--host", "127.0.0.1")
        start("worker")
        runs = [prefect.start("backfill", start="2001-03-04T12:00", end="2001-03-04T12:00")]
        assert prefect.final_state(runs[0])["type"] == "COMPLETED"
        runs.append(prefect.start("hourly", "2001-03-04T13:20Z"))
        assert prefect.final_state(runs[1])["type"] == "COMPLETED"
        assert set(prefect.artifacts(runs[1])) == {"counts", "fit", "rejected", "map"}

    direct = configuration.partition("[dask]")[0].replace("/data/store", "/direct")
    (tmp_path / "direct.toml").write_text(direct)
    oicycle("run", tmp_path / "direct.toml", "--direct")
    xr.testing.assert_identical(
        open_store(tmp_path / "data/store"), open_store(tmp_path / "direct")
    )
