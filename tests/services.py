"""Starting, watching and ending the servers that tests use. All listen on loopback."""

import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx
import psutil


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=300):
    """The first true result of `condition`."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, ConnectionError):
            if result := condition():
                return result
        time.sleep(0.3)
    raise TimeoutError(condition)


@contextmanager
def running(command, log, **options):
    """A process that is killed, with its descendants, when the block ends."""
    with log.open("a") as output:
        process = psutil.Popen(
            list(map(str, command)), stdout=output, stderr=subprocess.STDOUT, **options
        )
    try:
        yield process
    finally:
        with suppress(psutil.Error):
            for member in (*process.children(recursive=True), process):
                with suppress(psutil.Error):
                    member.kill()
        process.wait()
        print(f"--- {log.name}\n{log.read_text()[-3000:]}")


class Prefect:
    """The few calls to Prefect's REST API that tests need."""

    def __init__(self, port, auth=None):
        self.address = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=f"{self.address}/api", auth=auth, timeout=60)

    def post(self, path, **body):
        return self.http.post(path, json=body).raise_for_status().json()

    def deployments(self):
        def all_three():
            found = {item["name"]: item for item in self.post("/deployments/filter")}
            return found if set(found) == {"hourly", "backfill", "replay-1983"} else None

        return wait_for(all_three)

    def start(self, name, scheduled=None, **parameters):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": scheduled}}
        path = f"/deployments/{self.deployments()[name]['id']}/create_flow_run"
        return self.post(path, parameters=parameters, **({"state": state} if scheduled else {}))[
            "id"
        ]

    def runs_of(self, name):
        return self.post(
            "/flow_runs/filter",
            deployments={"name": {"any_": [name]}},
            sort="EXPECTED_START_TIME_ASC",
        )

    def final_state(self, run):
        def ended():
            state = self.http.get(f"/flow_runs/{run}").json()["state"]
            return state if state["type"] in ("COMPLETED", "FAILED", "CRASHED") else None

        return wait_for(ended)

    def graph(self, run):
        """What the UI draws of a flow run: its nodes by id, in the order of their start."""
        answer = self.http.get(f"/flow_runs/{run}/graph-v2").raise_for_status().json()
        return dict(sorted(answer["nodes"], key=lambda item: item[1]["start_time"]))

    def artifacts(self, run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [run]}})
        return {item["key"]: item for item in found}
