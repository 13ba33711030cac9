"""The page of `oicycle compare`: one HTML file with scores, jumps and difference maps."""

import base64
import io
from collections import Counter
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from oi_core.base.files import replacing
from oi_core.base.times import iso
from oi_core.base.variables import in_usual_units, quantities
from oi_core.grid import Grid
from oi_core.report.frames import names_on_level, planes_on_level
from oi_core.report.outlines import coastlines
from oi_core.verification.comparison import Finding
from oi_core.verification.trial import Trial

_MOST_OUTLINED_VOLUMES = 200


def score_table(
    findings: list[Finding],
) -> tuple[list[str], list[list[tuple[float, float] | None]]]:
    """Headings; and per variant and heading, the RMSE and its ratio to the first variant's."""
    known = {(s.variable, s.level): s.units for finding in findings for s in finding.scores}
    keys = sorted(known, key=lambda key: (key[0] not in ("msl", "gh"), key[0] != "wind", key))
    several = len({name for name, _ in keys}) < len(keys)
    headings = [f"{name}{f' {level:g}' * several} ({known[name, level]})" for name, level in keys]
    found = [{(s.variable, s.level): s.rmse for s in finding.scores} for finding in findings]
    return headings, [
        [
            (own[key], own[key] / (found[0].get(key) or np.nan)) if key in own else None
            for key in keys
        ]
        for own in found
    ]


def count_notes(findings: list[Finding]) -> list[str]:
    """How many reports were scored, and for how many of them a variant had no analysis."""
    # Variants that analyse a variable have the same counts of it.
    shared = {(s.variable, s.level): s for finding in findings for s in finding.scores}.values()
    count = sum(score.count for score in shared)
    blunders = sum(score.blunders for score in shared)
    notes = [f"Reports scored: {count:,}. Blunders, left out for all variants: {blunders:,}."]
    for finding in findings:
        missing: Counter[str] = Counter()
        for score in finding.scores:
            missing[score.variable] += score.missing
        if missing.total():
            listing = ", ".join(f"{number:,} of {name}" for name, number in (+missing).items())
            notes.append(
                f"{finding.name} had no analysis for some reports ({listing}); "
                "those are scored against a calm standard atmosphere."
            )
    return notes


def write_comparison(findings: list[Finding], trial: Trial, folds: int, out: Path) -> None:
    grid, assets = Grid.from_settings(trial.settings.grid), files("oi_core.report")
    headings, rows = score_table(findings)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string((assets / "comparison.html").read_text(encoding="utf-8")).render(
        findings=findings,
        headings=headings,
        rows=rows,
        count_notes=count_notes(findings),
        best=[min(cell[0] for cell in column if cell) for column in zip(*rows, strict=True)],
        maps=_maps(findings, grid),
        period=(iso(trial.times[0]), iso(trial.times[-1])),
        shown=iso(findings[0].fields.indexes["time"][0]),
        level=f"{grid.levels.values[0]:g} hPa" if grid.levels.isobaric else "the surface",
        folds=folds,
        note=trial.settings.note,
        style=(assets / "page.css").read_text(encoding="utf-8"),
    )
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")


def _maps(findings: list[Finding], grid: Grid) -> list[str]:
    """The first variant's fields, then the others' differences from them; as base64 of PNG."""
    planes = np.stack(
        [
            planes_on_level(
                {str(k): v.to_numpy()[0] for k, v in f.fields.data_vars.items()}, grid, 0
            )
            for f in findings
        ]
    )
    planes[1:] -= planes[0]
    # Wind speed, and the size of the vector difference, take the place of u.
    planes[:, 1] = np.hypot(planes[:, 1], planes[:, 2])
    names = names_on_level(grid, 0)[0]
    shown = [number for number in (0, 1, 3, 4) if np.isfinite(planes[0, number]).any()] or [0]
    known = quantities()
    labels = {n: f"{known[names[n]].long_name} ({in_usual_units(names[n], 1)[1]})" for n in shown}
    labels |= {1: "wind (m/s)", 3: "temperature (\N{DEGREE SIGN}C)"}
    coast, aspect = coastlines(grid), grid.step_km[0] / grid.step_km[1]
    height = float(np.clip(aspect * grid.shape[0] / grid.shape[1], 0.3, 1.2))
    pictures = []
    for number, finding in enumerate(findings):
        figure = Figure(figsize=(4.6 * len(shown), 3.8 * height + 0.5), layout="compressed")
        for axes, n in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
            field = planes[number, n]
            limit = max(np.quantile(np.abs(np.nan_to_num(field)), 0.99), 0.01)
            style = (
                {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
                if number
                else {"cmap": "Spectral_r"}
            )
            style = {"cmap": "YlOrBr", "vmin": 0, "vmax": limit} if n == 1 else style
            figure.colorbar(axes.imshow(field, origin="lower", aspect=aspect, **style), shrink=0.85)
            axes.add_collection(
                LineCollection(coast, colors="#34495e", linewidths=0.6), autolim=False
            )
            if len(np.unique(finding.volumes)) <= _MOST_OUTLINED_VOLUMES:
                axes.add_collection(_edges(finding.volumes), autolim=False)
            axes.set(xticks=[], yticks=[], title=labels[n])
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=80)
        pictures.append(base64.b64encode(picture.getvalue()).decode())
    return pictures


def _edges(volumes: np.ndarray) -> LineCollection:
    segments = []
    for axis, ends in enumerate(([[-0.5, 0.5], [0.5, 0.5]], [[0.5, -0.5], [0.5, 0.5]])):
        segments += list(np.argwhere(np.diff(volumes, axis=axis))[:, None, ::-1] + np.array(ends))
    return LineCollection(segments, colors="#00000055", linewidths=0.5)
