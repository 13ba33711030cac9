"""Run variants of one configuration on the same reports, and score them on the same data."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oi_core.base.errors import OicycleError
from oi_core.base.tasks import TaskMap
from oi_core.base.variables import in_usual_units, quantities
from oi_core.grid import Grid
from oi_core.settings import Settings, load_settings
from oi_core.settings.loading import load_with_changes, preset_names
from oi_core.stages.extraction.preparation import report_types
from oi_core.values.problem import Solution
from oi_core.verification.edges import squared_jumps, volume_map
from oi_core.verification.reference import reference_data
from oi_core.verification.trial import Trial, next_cycle
from oi_core.verification.withheld import Score, scores, withheld_answers

_SHARED = ("grid", "observations", "cycle")


@dataclass(frozen=True)
class Variant:
    name: str
    settings: Settings


@dataclass(frozen=True)
class Finding:
    name: str
    scores: list[Score]
    fields: xr.Dataset  # of the last cycle, from all stations
    volumes: np.ndarray  # which volume each gridpoint had then
    jumps: dict[str, Any]  # RMS on the lowest level: `variable`, `units`, `at_edges`, `elsewhere`


def variants_of(
    config: Path,
    presets: Sequence[str],
    changes: Sequence[str],
    types: Sequence[str],
    stations: Sequence[str],
) -> list[Variant]:
    """The configuration itself comes first. With nothing else asked, every preset follows."""
    base = load_settings(config)
    if not (presets or changes or types or stations):
        presets = [name for name in preset_names() if not (name == "tr30" and base.grid.heights)]
    wanted: dict[str, dict[str, Any]] = {
        name: {"preset": name} for name in presets if name != base.preset
    }
    for text in changes:
        try:
            wanted[text] = tomllib.loads(text.replace(";", "\n"))
        except tomllib.TOMLDecodeError:
            example = """'covariance.length_km=300; selection.method="distance"'"""
            raise OicycleError(f"--set {text!r} is not TOML; write it like {example}") from None
    for key, groups in (("monitor_types", types), ("monitor", stations)):
        for group in groups:
            names = [
                name.strip().lower() if groups is types else name.strip()
                for name in group.split(",")
            ]
            wanted[f"without {group}"] = {"stations": {key: getattr(base.stations, key) + names}}
    found = [Variant(name, load_with_changes(config, edit, name)) for name, edit in wanted.items()]
    for variant in found:
        for key in _SHARED:
            if getattr(variant.settings, key) != getattr(base, key):
                raise OicycleError(f"{variant.name}: variants must share the table {key}")
    return [Variant(base.preset, base), *found]


def compare(
    variants: list[Variant], trial: Trial, folds: int, spin_up: int, run: TaskMap
) -> list[Finding]:
    """Every variant answers for the same data, so that none can change the score of another."""
    _refuse_absent_names(variants, trial)
    reference = reference_data(trial, spin_up)
    findings = []
    for variant in variants:
        own = replace(trial, settings=variant.settings)
        found = scores(withheld_answers(own, reference, folds, run))
        findings.append(Finding(variant.name, found, *_with_all_stations(variant.name, own, run)))
    return findings


def _refuse_absent_names(variants: list[Variant], trial: Trial) -> None:
    """Leaving out what is not there would seem to show that it does not matter."""
    present: dict[str, set[str]] = {"monitor": set(), "monitor_types": set()}
    for _, inputs in replace(trial, progress=None).windows():
        present["monitor"] |= set(inputs.reports.station)
        present["monitor_types"] |= set(report_types(inputs.reports))
    for variant in variants:
        for key, names in present.items():
            known = names | set(getattr(trial.settings.stations, key))
            if absent := sorted(set(getattr(variant.settings.stations, key)) - known):
                some = ", ".join(sorted(names)[:8])
                raise OicycleError(f"this period has no reports of {absent[0]!r}; it has {some}")


def _with_all_stations(
    variant: str, trial: Trial, run: TaskMap
) -> tuple[xr.Dataset, np.ndarray, dict[str, Any]]:
    shape, solutions = Grid.from_settings(trial.settings.grid).shape, []

    def watch(name: str, function: Callable[..., Any], /) -> Callable[..., Any]:
        def keeping_result(*arguments: Any) -> Solution:
            solutions.append(function(*arguments))
            return solutions[-1]

        # A scalar's stage has the scalar's name before it.
        return keeping_result if name == "optimum interpolation" else function

    last, sums, owner = None, np.zeros((2, 2)), np.zeros(shape, dtype=int)
    for time, inputs in trial.windows():
        state = last.state if last else None
        if analysis := next_cycle(time, inputs, state, trial.settings, run, watch):
            last, owner = analysis, volume_map(solutions.pop(), shape) if solutions else 0 * owner
            name = next(name for name in quantities() if name in last.fields)
            field, units = in_usual_units(name, last.fields[name].to_numpy().reshape(-1, *shape)[0])
            sums += squared_jumps(field, owner)
    if last is None:
        raise OicycleError(f"{variant} can use no report of this period, so it has no analysis")
    at_edges, elsewhere = (
        float(np.sqrt(total / count)) if count and np.isfinite(total) else None
        for total, count in sums
    )
    return (
        last.fields,
        owner,
        {"variable": name, "units": units, "at_edges": at_edges, "elsewhere": elsewhere},
    )
