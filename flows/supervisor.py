"""`oicycle serve`: start the server and the runner, restart what dies, and leave nothing behind."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Event
from time import monotonic

import httpx
import psutil

from oi_core.base.errors import OicycleError
from oi_flows.prefect_setup import configure_prefect
from oi_flows.service import GRACE_SECONDS

_START_SECONDS, _RESTART_PAUSE_SECONDS = 300, 5


class _Service:
    def __init__(self, *arguments: str) -> None:
        self._arguments = arguments
        self._start()

    def _start(self) -> None:
        # In a session of its own, Ctrl-C reaches only the supervisor, which stops things in order.
        command = [sys.executable, "-P", "-m", "oi_flows.service", *self._arguments]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
        self._descendants: set[psutil.Process] = set()

    def is_running(self) -> bool:
        with suppress(psutil.Error):
            if self.process.poll() is None:
                found = psutil.Process(self.process.pid).children(recursive=True)
                self._descendants = {p for p in self._descendants if p.is_running()} | set(found)
        return self.process.poll() is None

    def stop(self) -> None:
        self.is_running()
        assert self.process.stdin is not None
        self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(GRACE_SECONDS)
        self.is_running()
        self.process.kill()
        self.process.wait()
        for descendant in self._descendants:
            with suppress(psutil.Error):
                descendant.kill()

    def keep_running(self, stopping: Event) -> None:
        if not self.is_running() and not stopping.wait(_RESTART_PAUSE_SECONDS):
            print(f"The Prefect {self._arguments[0]} ended; starting it again.", flush=True)
            self.stop()
            self._start()


def supervise(config: Path | None, port: int) -> None:
    configure_prefect(console_level="WARNING")  # the UI has the full logs
    from prefect.settings import get_current_settings

    stopping = Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: stopping.set())

    with ExitStack() as stack:
        services = []
        if api := get_current_settings().api.url:
            _check_server(api)
            print(f"Using the Prefect server at {api}", flush=True)
        else:
            _refuse_busy_port(port)
            os.environ["PREFECT_API_URL"] = api = f"http://127.0.0.1:{port}/api"
            print("Starting the Prefect server ...", flush=True)
            services.append(_Service("server", str(port)))
            stack.callback(services[0].stop)
            if not _wait_until_healthy(api, services[0], stopping):
                return
            print(f"Prefect UI: http://127.0.0.1:{port}  (Ctrl-C stops it)", flush=True)
        services.append(_Service("runner", str(config or "")))
        stack.callback(services[-1].stop)
        while not stopping.wait(1):
            for service in services:
                service.keep_running(stopping)


def _refuse_busy_port(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise OicycleError(f"port {port} cannot be used ({cause}); pass another --port") from None


def _check_server(api: str) -> None:
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_work_pools(limit=1)
    except (httpx.HTTPError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise OicycleError(
            f"the Prefect server at {api} cannot be used ({cause}); "
            "check PREFECT_API_URL and PREFECT_API_AUTH_STRING"
        ) from None


def _wait_until_healthy(api: str, server: _Service, stopping: Event) -> bool:
    """False if asked to stop meanwhile."""
    deadline = monotonic() + _START_SECONDS
    while not stopping.wait(0.5):
        if not server.is_running() or monotonic() > deadline:
            raise OicycleError("the Prefect server did not start; its messages are above")
        with suppress(httpx.HTTPError):
            if httpx.get(f"{api}/health", trust_env=False).is_success:
                return True
    return False
