"""Write the report: one HTML file that needs no network."""

from collections import defaultdict
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from oi_core.base.files import replacing
from oi_core.base.times import iso
from oi_core.base.variables import in_usual_units, quantities, scalars
from oi_core.grid import Grid
from oi_core.report.frames import FEEDBACK_COLUMNS, KINDS, Cycle, View, fit_by_type, pack_frame
from oi_core.report.outlines import borders, coastlines
from oi_core.settings.model import GridSettings
from oi_core.store.catalogue import Catalogue
from oi_core.store.groups import read_array, read_attributes, read_feedback
from oi_core.store.series import Time, cycles_between
from oi_core.values.analysis import Fault
from oi_core.verification.record import saved_scores

# Over all cycles and levels; they hold the page to some 20 MB.
_POINT_BUDGET, _STATION_BUDGET = 3_000_000, 400_000
_MOST_POINTS, _FEWEST_POINTS = 40_000, 400
_ASSETS = files("oi_core.report")


def stored_grid(catalogue: Catalogue) -> Grid:
    return Grid.from_settings(GridSettings(**catalogue.header["grid"]))


def read_cycle(catalogue: Catalogue, time: pd.Timestamp) -> Cycle:
    keys = [name + kind for name in catalogue.summary(time).variables for kind in KINDS]
    fields = {key: catalogue.read(time, read_array, key)[0] for key in keys}
    feedback = catalogue.read(time, read_feedback, FEEDBACK_COLUMNS)
    return Cycle(time, fields, feedback, catalogue.read(time, read_attributes))


def write_report(
    store: Path, out: Path | None = None, start: Time = None, end: Time = None
) -> Path:
    catalogue = Catalogue(store)
    times = cycles_between(catalogue, start, end)
    cycles = (read_cycle(catalogue, time) for time in times)
    names = {name for time in times for name in catalogue.summary(time).variables}
    with_scalars = any(names & set(scalar.quantity_names) for scalar in scalars())
    page = render_page(
        stored_grid(catalogue), cycles, len(times), saved_scores(store), with_scalars
    )
    out = out or store / "report" / "index.html"
    out.parent.mkdir(parents=True, exist_ok=True)
    with replacing(out) as draft:
        draft.write_text(page, encoding="utf-8")
    return out


def _view(grid: Grid, cycles: int, with_scalars: bool) -> View:
    planes = cycles * len(grid.levels) * (5 / 3 if with_scalars else 1)
    points = np.clip(_POINT_BUDGET / planes, _FEWEST_POINTS, _MOST_POINTS)
    stride = int(np.ceil(np.sqrt(np.prod(grid.shape) / points)))
    rows, columns = (np.union1d(np.arange(0, size, stride), [size - 1]) for size in grid.shape)
    return View(grid, rows, columns, max(_STATION_BUDGET // cycles, 100), with_scalars)


def render_page(
    grid: Grid,
    cycles: Iterable[Cycle],
    count: int,
    verification: dict[str, Any] | None = None,
    with_scalars: bool = False,
) -> str:
    view = _view(grid, count, with_scalars)
    frames, listing = [], []
    fit: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(lambda: [None] * count))
    for index, cycle in enumerate(cycles):
        frames.append(pack_frame(cycle, view))
        summary = cycle.attributes["summary"]
        time = iso(cycle.time)
        faults = [Fault(**fault).sentence(time) for fault in cycle.attributes.get("faults", [])]
        counts = {key: summary[key] for key in ("origin", "used", "rejected")}
        listing.append({"time": time, "faults": faults} | counts)
        for (variable, kind), numbers in fit_by_type(cycle.feedback).items():
            fit[variable][kind][index] = numbers
    levels = grid.levels
    meta = {
        "cycles": listing,
        "fit": fit,
        "variables": {
            name: [
                quantities()[name].long_name if name in quantities() else name,
                in_usual_units(name, 1.0)[1],
            ]
            for name in fit
        },
        "levels": levels.values,
        "isobaric": levels.isobaric,
        "steps": view.steps,
        "rows": view.rows.tolist(),
        "columns": view.columns.tolist(),
        "origin": [grid.south, grid.west],
        "step": grid.step,
        "stepKm": grid.step_km,
        "rotated": grid.pole is not None,
        "southern": (grid.lat_lon[0][view.rows][:, view.columns].mean(axis=1) < 0).tolist(),
        "coast": [line.round(2).ravel().tolist() for line in coastlines(grid)],
        "borders": [line.round(2).ravel().tolist() for line in borders(grid)],
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    script = "\n".join(_asset(f"{name}.js") for name in ("fields", "map", "charts", "page"))
    return environment.from_string(_asset("page.html")).render(
        meta=meta,
        frames=frames,
        verification=verification,
        faulty=[entry["time"] for entry in listing if entry["faults"]],
        note=cycle.attributes.get("comment", ""),
        source=cycle.attributes["source"],
        thinned=(len(view.rows), len(view.columns)) != grid.shape,
        style=_asset("page.css"),
        script=script,
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")
