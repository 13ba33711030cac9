"""Show that a change to the code changes no result beyond rounding.

    OICYCLE_REAL_DATA=FOLDER python benchmarks/same_numbers.py record RECORDS   # before the change
    OICYCLE_REAL_DATA=FOLDER python benchmarks/same_numbers.py compare RECORDS  # after it

Further arguments are patterns such as `storm-*` or `*-tr46`, which choose among the runs.
It uses the public interface alone, so that any two commits can be compared.
"""

import contextlib
import io
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd

from oi_core import open_feedback, open_store
from oi_flows.cli import app

PRESETS = ("standard", "tr46", "tr30", "ecmwf-box", "bratseth", "barnes", "cressman")
TOLERANCE = 1e-4  # of a quantity's range; fields are stored in single precision
FEW_ERROR_POINTS = "[selection.boxes]\nerror_points = 100\n"


@dataclass(frozen=True)
class Run:
    """A short period of one configuration."""

    name: str
    preset: str
    observations: Path
    grid: str
    start: str
    end: str
    tables: str = ""


def area(south: float, north: float, west: float, east: float, step: float) -> str:
    return f"south = {south}\nnorth = {north}\nwest = {west}\neast = {east}\nstep = {step}\n"


def all_runs(data: Path) -> Iterator[Run]:
    """Between them they take every method, solver and selection, and every kind of level."""
    storm = data / "cases/friederike-2018/obs.csv"
    netherlands = area(49, 55, -2, 10, 0.5)
    hours = ("2018-01-18T08:00", "2018-01-18T10:00")
    for preset in PRESETS:
        yield Run(f"storm-{preset}", preset, storm, netherlands, *hours)

    options = {
        "merged-standard": "[adaptation]\nsuperobservation_km = 90\n",
        "stretched-standard": "[covariance]\nflow_stretch = 2\nerror_scale = 1.3\n",
        "bessel-tr46": "[covariance]\nshape = 'bessel'\n[selection]\nmethod = 'distance'\n",
    }
    for name, tables in options.items():
        yield Run(name, name.partition("-")[2], storm, netherlands, *hours, tables)

    rotated = area(-3, 3, -4, 4, 0.5) + "pole = [38, -175]\nstaggered = true\nheights = [10, 100]\n"
    for preset in ("standard", "tr46"):
        yield Run(f"rotated-{preset}", preset, storm, rotated, *hours)

    sondes = data / "upper_air/global-2020/levels.csv"
    america = area(30, 50, -110, -75, 2.5) + "pressures = [850, 500, 300]\n"
    for preset in ("standard", "tr46", "tr30", "ecmwf-box"):
        yield Run(f"aloft-{preset}", preset, sondes, america, "2020-11-07T00", "2020-11-07T01")

    many = data / "cases/us-1995/obs.csv"
    yield Run(
        "large-standard",
        "standard",
        many,
        area(35, 45, -90, -72, 1),
        "1995-03-18T00",
        "1995-03-18T01",
    )

    alps = data / "cases/alps-2019/obs.csv"
    for preset in ("standard", "tr30"):
        yield Run(
            f"alps-{preset}",
            preset,
            alps,
            area(46, 48, 9, 14, 0.25),
            "2019-02-18T00",
            "2019-02-18T01",
        )

    may = data / "cases/may-2018"
    model = f"[first_guess]\nmodel = '{may}/raw/arpege_*_NW_*'\n[cycle]\ninterval_minutes = 180\n"
    france = area(46.5, 51.5, -5.5, 1.5, 0.5)
    for preset in ("standard", "tr46", "tr30"):
        yield Run(
            f"model-{preset}",
            preset,
            may / "obs.csv",
            france,
            "2018-05-01T00",
            "2018-05-01T06",
            model,
        )


def make_store(run: Run, store: Path) -> None:
    configuration = store.with_suffix(".toml")
    configuration.write_text(
        f"preset = '{run.preset}'\nstore = '{store}'\n[grid]\n{run.grid}"
        f"[[observations]]\npath = '{run.observations}'\n[dask]\nworkers = 1\n"
        f"{run.tables}{FEW_ERROR_POINTS}"
    )
    command("run", str(configuration), "--direct", "--start", run.start, "--end", run.end)


def command(*arguments: str) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        app(list(arguments), standalone_mode=False)


def differences(recorded: Path, made: Path) -> Iterator[str]:
    """A sentence for each field, feedback column or list of events that has changed."""
    before = open_store(recorded).load()
    after = open_store(made).load()
    if set(before) != set(after):
        yield f"other fields: {set(before) ^ set(after)}"
    for name in set(before) & set(after):
        if before[name].attrs != after[name].attrs:
            yield f"{name} has other attributes"
        yield from number_differences(str(name), before[name].to_numpy(), after[name].to_numpy())
    yield from feedback_differences(open_feedback(recorded), open_feedback(made))
    for old, new in zip(events_of(recorded), events_of(made), strict=True):
        if old != new:
            yield f"other events: {set(old.items()) ^ set(new.items())}"


def feedback_differences(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    if len(before) != len(after) or not before.dtypes.equals(after.dtypes):
        yield "the feedback has other rows, columns or types"
        return
    for name in before:
        if before[name].dtype.kind == "f":
            for variable, rows in before.groupby("variable").indices.items():
                old = before[name].to_numpy()[rows]
                new = after[name].to_numpy()[rows]
                yield from number_differences(f"feedback {name} of {variable}", old, new)
        elif not before[name].equals(after[name]):
            yield f"feedback {name} differs in {(before[name] != after[name]).sum()} rows"


def number_differences(name: str, before: np.ndarray, after: np.ndarray) -> Iterator[str]:
    known = np.isfinite(before)
    if before.shape != after.shape or (known != np.isfinite(after)).any():
        yield f"{name} is known at other places"
    elif known.any():
        change = np.abs(after[known] - before[known]).max()
        allowed = TOLERANCE * np.ptp(before[known]) + 1e-6 * np.abs(before[known]).max()
        if change > allowed + 1e-9:
            yield f"{name} differs by up to {change:.3g}"


def events_of(store: Path) -> list[dict[str, int]]:
    headers = sorted(store.glob("cycles/*/zarr.json"))
    return [json.loads(header.read_text())["attributes"]["events"] for header in headers]


def stores(folder: Path, patterns: list[str]) -> Iterator[Path]:
    """Make the chosen stores in `folder`, one after another."""
    for run in all_runs(Path(os.environ["OICYCLE_REAL_DATA"]).absolute()):
        if any(fnmatch(run.name, pattern) for pattern in patterns):
            shutil.rmtree(folder / run.name, ignore_errors=True)
            make_store(run, folder / run.name)
            yield folder / run.name
    if any(fnmatch("replay", pattern) for pattern in patterns):
        command("demo", "--direct", "--store", str(folder / "replay"))
        yield folder / "replay"


def main(action: str, records: Path, patterns: list[str]) -> int:
    if action == "record":
        records.mkdir(parents=True, exist_ok=True)
        for store in stores(records, patterns):
            print(f"{store.name}: recorded", flush=True)
        return 0
    changed = 0
    with tempfile.TemporaryDirectory() as folder:
        for store in stores(Path(folder), patterns):
            found = sorted(differences(records / store.name, store))
            print(f"{store.name}: {'; '.join(found) or 'the same'}", flush=True)
            changed += bool(found)
    return 1 if changed else 0


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("record", "compare"):
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], Path(sys.argv[2]).absolute(), sys.argv[3:] or ["*"]))
