"""Commands that try settings on a period. They publish no cycle."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oi_core.base.errors import OicycleError
from oi_flows.commands.options import Config, End, Start

if TYPE_CHECKING:
    from oi_core.settings import Settings
    from oi_core.verification.comparison import Finding

app = typer.Typer()

_COMPARED_CYCLES = 12  # unless a period is given

Folds = Annotated[int, typer.Option(min=2, max=100, help="Groups of stations, withheld in turn.")]
SpinUp = Annotated[int, typer.Option(min=0, metavar="CYCLES", help="First cycles, not scored.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")]


def _warn_of_ignored(settings: "Settings", prefix: str = "") -> None:
    from oi_core.settings.ignored import ignored_settings

    for sentence in ignored_settings(settings):
        print(prefix + sentence, file=sys.stderr)


@app.command()
def verify(
    config: Config,
    start: Start = None,
    end: End = None,
    folds: Folds = 5,
    spin_up: SpinUp = 6,
    as_json: AsJson = False,
) -> None:
    """Score the analysis at withheld stations; by default over the last 72 cycles with reports."""
    from oi_core.settings import load_settings
    from oi_core.verification.record import save_scores
    from oi_core.verification.reference import reference_data
    from oi_core.verification.trial import Trial
    from oi_core.verification.withheld import scores, withheld_answers
    from oi_flows.commands.progress import showing_progress
    from oi_flows.commands.tables import score_lines
    from oi_flows.running.cluster import dask_tasks

    settings = load_settings(config)
    _warn_of_ignored(settings)
    with showing_progress() as progress, dask_tasks(settings.dask) as tasks:
        trial = Trial.of(settings, start, end, progress)
        reference = reference_data(trial, spin_up)
        found = scores(withheld_answers(trial, reference, folds, tasks))
    if as_json:
        print(json.dumps([score.as_plain() for score in found], indent=1))
    else:
        print("\n".join(score_lines(found, trial.times, folds)))
    save_scores(trial, folds, found)


@app.command()
def tune(config: Config, start: Start = None, end: End = None) -> None:
    """Fit the error statistics to a period, and write a copy of the configuration with them."""
    from oi_core.settings import load_settings
    from oi_core.verification.trial import Trial
    from oi_core.verification.tuning import fit_statistics, rounded, write_tuned
    from oi_flows.commands.progress import showing_progress
    from oi_flows.running.cluster import dask_tasks

    settings = load_settings(config)
    with showing_progress() as progress, dask_tasks(settings.dask) as tasks:
        trial = Trial.of(settings, start, end, progress)
        fitted = fit_statistics(trial, tasks)
    for name, value in rounded(fitted).items():
        print(f"{name} = {value}")
    tuned_config = write_tuned(config, fitted, trial)
    print(f"Wrote {tuned_config}")


def _repeatable(option: str, metavar: str, text: str) -> Any:
    return typer.Option(
        option, metavar=metavar, help=f"{text} May be repeated.", show_default=False
    )


@app.command()
def compare(
    config: Config,
    presets: Annotated[list[str] | None, _repeatable("--preset", "NAME", "Another preset.")] = None,
    changes: Annotated[
        list[str] | None,
        _repeatable("--set", "KEY=VALUE", "Other settings, in TOML; join several with ;."),
    ] = None,
    types: Annotated[
        list[str] | None, _repeatable("--without-type", "TYPE,...", "Leave out report types.")
    ] = None,
    stations: Annotated[
        list[str] | None, _repeatable("--without-station", "ID,...", "Leave out stations.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The page to write.")] = Path("compare.html"),
    start: Start = None,
    end: End = None,
    folds: Folds = 5,
    spin_up: SpinUp = 6,
    as_json: AsJson = False,
) -> None:
    """Compare variants with the configuration: by default all presets, over the last 12 cycles."""
    from oi_core.report.comparison import write_comparison
    from oi_core.verification import comparison
    from oi_core.verification.trial import Trial
    from oi_core.verification.variants import variants_of
    from oi_flows.commands.progress import showing_progress
    from oi_flows.commands.tables import comparison_lines
    from oi_flows.running.cluster import dask_tasks
    from oi_flows.running.text import printable

    variants = variants_of(
        config, _given(presets), _given(changes), _given(types), _given(stations)
    )
    for variant in variants:
        _warn_of_ignored(variant.settings, f"{printable(variant.name)}: ")
    if out.is_dir() or not out.parent.is_dir():
        raise OicycleError(f"{out} cannot be written; name a file in a folder that exists")
    settings = variants[0].settings
    with showing_progress() as progress, dask_tasks(settings.dask) as tasks:
        trial = Trial.of(settings, start, end, progress, most_cycles=_COMPARED_CYCLES)
        findings = comparison.compare(variants, trial, folds, spin_up, tasks)
    write_comparison(findings, trial, folds, out)
    if as_json:
        print(json.dumps([_as_plain(finding) for finding in findings], indent=1))
    else:
        print(*comparison_lines(findings), f"Wrote {out}", sep="\n")


def _given(values: list[str] | None) -> list[str]:
    """Typer passes None for a repeatable option that is not used."""
    return [] if values is None else values


def _as_plain(finding: "Finding") -> dict[str, object]:
    scores = [score.as_plain() for score in finding.scores]
    return {"name": finding.name, "scores": scores, "jumps": asdict(finding.jumps)}
