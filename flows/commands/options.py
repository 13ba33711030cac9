"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path, typer.Argument(help="The TOML configuration.", show_default=False)]
Store = Annotated[Path, typer.Argument(help="The store's folder.", show_default=False)]
Start = Annotated[str | None, typer.Option(metavar="TIME", help="First cycle; ISO 8601, UTC.")]
End = Annotated[str | None, typer.Option(metavar="TIME", help="Last cycle, included.")]
Stations = Annotated[Path | None, typer.Option(help="A station table for the observations.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect.")]
