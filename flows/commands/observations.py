"""Commands that get observation files and look into them."""

import json
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from oi_core.base.errors import OicycleError
from oi_flows.commands.options import Stations

app = typer.Typer()

Area = tuple[float, float, float, float]  # south, north, west, east, in degrees

_DEFAULT_HOURS_BACK = 3  # where a download without --start begins
_DEFAULT_HOURS_ON = 23  # from its first hour to its last


@app.command()
def inspect(
    files: Annotated[list[Path], typer.Argument(help="Files, folders or globs.")],
    stations: Stations = None,
    month: Annotated[
        str | None, typer.Option(metavar="YYYY-MM", help="For bulletins, which carry none.")
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the observation CSV.")] = False,
) -> None:
    """Show what is decoded from observation files, and what is skipped and why."""
    from oi_core.inputs.observations.inspection import (
        as_observation_csv,
        combined,
        decode_all,
        summary,
    )
    from oi_core.settings.sources import MONTH, SourceSettings
    from oi_flows.running.text import printable

    if month and not re.fullmatch(MONTH, month):
        raise OicycleError(f"--month {month!r} is not a month such as 2023-08")
    results = decode_all(files, SourceSettings(path=files[0], stations=stations, month=month))
    lines: list[str] = []
    for path, result in results.items():
        lines += summary(path, result)
    reports, corrected, resent = combined(results)
    lines.append(
        f"In all {len(reports):,} rows, without {corrected:,} replaced by corrections "
        f"and {resent:,} sent twice."
    )
    description = "\n".join(printable(line) for line in lines)
    if as_csv:
        print(description, file=sys.stderr)
        print(as_observation_csv(reports), end="")
    else:
        print(description)


class Provider(StrEnum):
    """What `fetch` can download."""

    KNMI = "knmi"
    GHCNH = "ghcnh"
    METAR = "metar"
    STATIONS = "stations"


@app.command()
def fetch(
    provider: Provider,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the files go.")] = Path("inbox"),
    start: Annotated[str | None, typer.Option(metavar="TIME", help="ISO 8601, UTC.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="By default a day later.")] = None,
    area: Annotated[
        Area | None,
        typer.Option(metavar="SOUTH NORTH WEST EAST", help="For ghcnh."),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server with the provider's paths.")
    ] = None,
) -> None:
    """Download KNMI's hourly archive, GHCNh by area, the latest METARs, or a station list."""
    from oi_core.base.times import HOUR, iso, now, to_utc
    from oi_core.inputs.downloads import providers

    if start is None and provider in (Provider.KNMI, Provider.GHCNH):
        raise OicycleError(f"fetch {provider} needs --start")
    first = to_utc(start) if start else now() - _DEFAULT_HOURS_BACK * HOUR
    last = to_utc(end) if end else first + _DEFAULT_HOURS_ON * HOUR
    if last < first:
        raise OicycleError(f"--end lies before {iso(first)}")
    match provider:
        case Provider.KNMI:
            lines = providers.knmi(out, first, last, mirror)
        case Provider.GHCNH:
            lines = providers.ghcnh(out, first, last, _checked_area(area), mirror)
        case Provider.METAR:
            lines = providers.metar(out, first, last, mirror)
        case Provider.STATIONS:
            lines = providers.stations(out, mirror)
    for line in lines:
        print(line, flush=True)
    if provider == Provider.METAR:
        url = json.dumps(providers.metar_pattern(mirror))
        print(f"To keep it up to date, add under [[observations]]: url = {url}")


def _checked_area(area: Area | None) -> Area:
    if area is not None:
        south, north, _, _ = area
        if south < north:
            return area
    raise OicycleError("fetch ghcnh needs --area SOUTH NORTH WEST EAST, in that order")
