"""Fit the error statistics to a whole period, and write them into a configuration."""

from pathlib import Path

import numpy as np
import tomlkit

from oi_core.base.errors import OicycleError
from oi_core.base.files import replacing
from oi_core.base.tasks import TaskMap
from oi_core.base.text import decode, read_bytes
from oi_core.base.times import iso
from oi_core.settings.adaptive import AMPLITUDES, StatisticsSettings
from oi_core.verification.trial import Trial, next_cycle

_NEVER_FORGET_HOURS = 1e9
_PASSES = 2  # the first pass takes its early steps far from the maximum


def fit_statistics(trial: Trial, run: TaskMap) -> StatisticsSettings:
    """The estimation of every cycle, with nothing forgotten."""
    settings = trial.settings
    if not (settings.method == "adaptive" and settings.statistics):
        raise OicycleError(
            f'tune fits the statistics of preset "standard"; preset "{settings.preset}" has none'
        )
    patient = {"estimate": True, "memory_hours": _NEVER_FORGET_HOURS}
    adaptation, fitted = settings.adaptation.model_copy(update=patient), settings.statistics
    for _ in range(_PASSES):
        chosen = settings.model_copy(update={"adaptation": adaptation, "statistics": fitted})
        state = None
        for time, inputs in trial.windows():
            analysis = next_cycle(time, inputs, state, chosen, run)
            state = analysis.state if analysis else state
        if state is None:
            raise trial.sources.no_data_error()
        if not (state.mass_and_wind and state.mass_and_wind.adaptive):
            raise OicycleError("tune fits pressure and wind, and this period has neither")
        learnt = state.mass_and_wind.adaptive.learnt
        found = dict(learnt.statistics)
        if learnt.about_model:
            for name in AMPLITUDES:
                found[f"model_{name}"], found[name] = found[name], getattr(fitted, name)
        fitted = StatisticsSettings(**found)
    # One period's motion is its weather, not the region's climate.
    return fitted.model_copy(update={"motion_ms": settings.statistics.motion_ms})


def rounded(statistics: StatisticsSettings) -> dict[str, object]:
    figures = np.vectorize(lambda number: float(f"{number:.3g}"))
    return {name: figures(value).tolist() for name, value in statistics}


def write_tuned(config: Path, statistics: StatisticsSettings, trial: Trial) -> Path:
    """A copy of the configuration beside it, so that its relative paths hold."""
    document, table = tomlkit.parse(decode(read_bytes(config))), tomlkit.table()
    table.comment(f"fitted on {iso(trial.times[0])} to {iso(trial.times[-1])}")
    table.update(rounded(statistics))
    document.pop("statistics", None)
    document["statistics"] = table
    out = config.with_name(config.stem.removesuffix(".tuned") + ".tuned.toml")
    with replacing(out) as draft:
        draft.write_text(tomlkit.dumps(document), encoding="utf-8")
    return out
