"""The `oicycle` command. Each command imports what it needs, so that help is quick."""

import json
import os
import sys
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from oi_core.base.errors import OicycleError
from oi_flows import input_commands, study_commands
from oi_flows.options import Config, Direct, End, Start, Stations, Store

if TYPE_CHECKING:
    from oi_core.settings import Settings

app = typer.Typer(
    help="Hourly analyses of pressure, wind, temperature and humidity from station reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

# At exit Prefect waits until its events are delivered, which without a server is for ever.
_exit_without_waiting = Event()


@app.command()
def demo(
    store: Annotated[Path, typer.Option(metavar="DIR", help="Where it all goes.")] = Path("demo"),
    direct: Direct = False,
    observations: Annotated[
        Path | None, typer.Option(help="Real reports of that day, instead of the reconstruction.")
    ] = None,
    stations: Stations = None,
) -> None:
    """Replay the storm of 12 May 1983 from a synthetic reconstruction, and write its report."""
    from oi_core.replay.replay import END, START, prepare_replay, report_replay

    settings = prepare_replay(store, observations, stations)
    print(settings.note, flush=True)
    _run(settings, str(START), str(END), direct, force=False)
    comparison, page = report_replay(settings.store)
    print("", *comparison, "", f"Report: {page}", sep="\n")


@app.command()
def init(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("oicycle.toml"),
    observations: Annotated[
        Path | None, typer.Option("--from", help="Observations that the area should fit.")
    ] = None,
    stations: Stations = None,
) -> None:
    """Write a short, commented configuration."""
    from oi_core.api import read_observations
    from oi_core.settings.template import configuration_text

    if file.exists():
        raise OicycleError(f"{file} exists already; remove it or name another file")
    reports = read_observations(observations, stations) if observations else None
    if reports is not None and reports.empty:
        raise OicycleError(f"{observations} holds no reports")
    text = configuration_text(file.absolute().parent, observations, stations, reports)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    print(f"Wrote {file}. Check its area and observations, then: oicycle run {file}")


@app.command()
def run(
    config: Config,
    start: Start = None,
    end: End = None,
    direct: Direct = False,
    force: Annotated[bool, typer.Option("--force", help="Redo published cycles too.")] = False,
) -> None:
    """Run the missing and stale cycles in order, by default up to the current hour."""
    from oi_core.settings import load_settings

    _run(load_settings(config), start, end, direct, force)


def _run(
    settings: "Settings", start: str | None, end: str | None, direct: bool, force: bool
) -> None:
    from oi_core.base.times import to_utc
    from oi_flows.display import outcome_lines, showing_progress
    from oi_flows.runs import open_run

    first, last = (None if text is None else to_utc(text) for text in (start, end))
    with open_run(settings, start=first, end=last) as work, showing_progress() as progress:
        period = work.plan.between(first, last, force)
        if direct:
            work.work_through(period, progress=progress)
        else:
            from oi_flows.prefect_setup import configure_prefect

            configure_prefect(console_level="CRITICAL")  # this command reports for itself
            # Prefect's own five retries would hold up the cycles for minutes.
            os.environ.setdefault("PREFECT_CLIENT_MAX_RETRIES", "2")
            from oi_flows.cycles import run_as_flow

            if not run_as_flow(work, period, progress):
                _exit_without_waiting.set()
    print("\n".join(outcome_lines(work.outcome)))


@app.command()
def serve(
    config: Annotated[
        Path | None, typer.Argument(help="Without one, only the replay is usable.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the UI, on loopback.")] = 4200,
) -> None:
    """Start Prefect with its UI, and serve hourly, replay-1983 and backfill until stopped."""
    from oi_core.settings import load_settings
    from oi_flows.supervisor import supervise

    if config:
        load_settings(config)
    supervise(config and config.absolute(), port)


@app.command()
def status(
    store: Store,
    as_json: Annotated[
        bool, typer.Option("--json", help="For a monitor: JSON, and exit status 1 on a problem.")
    ] = False,
    max_age: Annotated[
        float | None, typer.Option(metavar="HOURS", help="How old the newest cycle may be.")
    ] = None,
    verify: Annotated[bool, typer.Option("--verify", help="Read every chunk for damage.")] = False,
) -> None:
    """Show the published, missing and stale cycles, and data counts."""
    from oi_core.store.status import store_status
    from oi_flows.display import status_lines

    found = store_status(store, max_age, verify)
    print(json.dumps(found, indent=1) if as_json else "\n".join(status_lines(found)))
    if not found["healthy"] and (as_json or verify or max_age is not None):
        raise typer.Exit(1)


@app.command()
def export(
    store: Store,
    out: Annotated[Path, typer.Argument(help=".nc for fields; .csv or .parquet for feedback.")],
    start: Start = None,
    end: End = None,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Add first guesses and increments to a .nc file.")
    ] = False,
) -> None:
    """Write the fields as CF netCDF, or the feedback table."""
    from oi_core.store.export import export as write

    write(store, out, start, end, diagnostics)
    print(f"Wrote {out}")


@app.command()
def report(
    store: Store,
    out: Annotated[
        Path | None, typer.Option(help="The page; by default STORE/report/index.html.")
    ] = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Write one self-contained HTML page with maps, fits and rejected data."""
    from oi_core.report.page import write_report

    print(f"Report: {write_report(store, out, start, end).absolute()}")


app.add_typer(input_commands.app)
app.add_typer(study_commands.app)


def main() -> None:
    try:
        app(prog_name="oicycle")
    except SystemExit as stop:
        if _exit_without_waiting.is_set():
            sys.stdout.flush()
            os._exit(int(stop.code or 0))
        raise
    except OicycleError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}", file=sys.stderr)
        wrong_path = FileNotFoundError | FileExistsError | NotADirectoryError | IsADirectoryError
        sys.exit(2 if isinstance(error, wrong_path | PermissionError) else 1)
