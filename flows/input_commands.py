"""Commands that get observation files and look into them."""

import json
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from oi_core.base.errors import OicycleError
from oi_flows.options import Stations

app = typer.Typer()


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
    from oi_flows.display import printable

    if month and not re.fullmatch(MONTH, month):
        raise OicycleError(f"--month {month!r} is not a month such as 2023-08")
    results = decode_all(files, SourceSettings(path=files[0], stations=stations, month=month))
    lines = [line for path, result in results.items() for line in summary(path, result)]
    reports, corrected, resent = combined(results)
    lines.append(
        f"In all {len(reports):,} rows, without {corrected:,} replaced by corrections "
        f"and {resent:,} sent twice."
    )
    print(*map(printable, lines), sep="\n", file=sys.stderr if as_csv else sys.stdout)
    if as_csv:
        print(as_observation_csv(reports), end="")


class Provider(StrEnum):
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
        tuple[float, float, float, float] | None,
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
    first = to_utc(start) if start else now() - 3 * HOUR
    last = to_utc(end) if end else first + 23 * HOUR
    if last < first:
        raise OicycleError(f"--end lies before {iso(first)}")
    if provider == Provider.GHCNH:
        if area is None or area[0] >= area[1]:
            raise OicycleError("fetch ghcnh needs --area SOUTH NORTH WEST EAST, in that order")
        lines = providers.ghcnh(out, first, last, area, mirror)
    elif provider == Provider.STATIONS:
        lines = providers.stations(out, mirror)
    else:
        lines = getattr(providers, provider)(out, first, last, mirror)
    for line in lines:
        print(line, flush=True)
    if provider == Provider.METAR:
        url = json.dumps(providers.metar_pattern(mirror))
        print(f"To keep it up to date, add under [[observations]]: url = {url}")
