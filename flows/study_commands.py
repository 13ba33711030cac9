"""Commands that try settings on a period. They publish no cycle."""

import json
from typing import Annotated

import typer

from .options import Config, End, Start

app = typer.Typer()

Folds = Annotated[int, typer.Option(min=2, max=100, help="Groups of stations, withheld in turn.")]
SpinUp = Annotated[int, typer.Option(min=0, metavar="CYCLES", help="First cycles, not scored.")]


@app.command()
def verify(
    config: Config,
    start: Start = None,
    end: End = None,
    folds: Folds = 5,
    spin_up: SpinUp = 6,
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores as JSON.")] = False,
) -> None:
    """Score the analysis at withheld stations; by default over the last 72 cycles with reports."""
    from oi_core.settings import load_settings
    from oi_core.verification.record import save_scores
    from oi_core.verification.trial import Trial
    from oi_core.verification.withheld import after_spin_up, scores, withheld_feedback

    from .cluster import dask_tasks
    from .display import score_lines, showing_progress

    settings = load_settings(config)
    with showing_progress() as progress, dask_tasks(settings.dask) as run:
        trial = Trial.of(settings, start, end, progress)
        feedback = withheld_feedback(trial, settings, folds, run)
    found = scores(after_spin_up(feedback, trial, spin_up))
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

    from .cluster import dask_tasks
    from .display import showing_progress

    settings = load_settings(config)
    with showing_progress() as progress, dask_tasks(settings.dask) as run:
        trial = Trial.of(settings, start, end, progress)
        fitted = fit_statistics(trial, run)
    print(*(f"{name} = {value}" for name, value in rounded(fitted).items()), sep="\n")
    print(f"Wrote {write_tuned(config, fitted, trial)}")
