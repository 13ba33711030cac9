"""The two processes under `oicycle serve`. Each ends when its standard input closes."""

import os
import signal
import sys
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import sleep

import psutil

GRACE_SECONDS = 15


def _end_with_supervisor() -> None:
    """The pipe also closes if the supervisor is killed, so nothing is left running."""
    os.read(sys.stdin.fileno(), 1)
    descendants = psutil.Process().children(recursive=True)
    os.kill(os.getpid(), signal.SIGTERM)
    sleep(GRACE_SECONDS)
    for process in (*descendants, psutil.Process()):
        with suppress(psutil.Error):
            process.kill()


def _serve_api(port: str) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    from oi_flows.busy_server import RetryWhenBusy

    app = RetryWhenBusy(create_app(final=True))
    uvicorn.run(app, host="127.0.0.1", port=int(port), log_level="warning")


def _serve_deployments(config: str = "") -> None:
    import asyncio

    from prefect.runner import Runner
    from prefect.schedules import Interval
    from prefect.types.entrypoint import EntrypointType

    from oi_core.settings import load_settings
    from oi_flows.deployments import NO_CONFIGURATION, backfill, hourly, replay_1983

    schedule = None
    if config:
        cycle = load_settings(config).cycle
        anchor = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(minutes=cycle.cutoff_minutes)
        every = timedelta(minutes=cycle.interval_minutes)
        schedule = Interval(every, anchor_date=anchor, timezone="UTC", slug="cycles")

    async def start() -> None:
        # Runs queue on the store's lock. A Prefect concurrency slot could outlive a dead run.
        runner = Runner(name="oicycle", limit=4, query_seconds=3)
        missing = None if config else NO_CONFIGURATION
        for flow, its_schedule, parameters, description in (
            (hourly, schedule, {"config": config}, missing),
            (backfill, None, {"config": config}, missing),
            (replay_1983, None, {"store": str(Path("demo").absolute())}, None),
        ):
            await runner.aadd_flow(
                flow,
                name=flow.name,
                schedule=its_schedule,
                parameters=parameters,
                description=description,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
        print(f"Serving hourly, replay-1983 and backfill. {missing or ''}".strip(), flush=True)
        await runner.start()

    asyncio.run(start())


if __name__ == "__main__":
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    role, *arguments = sys.argv[1:]
    (_serve_api if role == "server" else _serve_deployments)(*arguments)
