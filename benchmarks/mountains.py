"""RMSE at withheld stations in mountains, each at its own elevation, against a 3-D spline.

python benchmarks/mountains.py CASE [CASE ...] [--set 'KEY = VALUE' ...] [--processes 2]

A case is a folder as for scores.py; if it has a terrain.nc, that is used. Stations are withheld in
five folds, as monitored ones, and the first six hours are not scored. The spline is linear in place
and elevation. It gets reports without blunders, and its best stretch and smoothing in hindsight.
"""

import argparse
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from oi_core.base.constants import LAPSE_RATE, PA_PER_HPA, ZERO_CELSIUS
from oi_core.grid.landscape import ON_RIDGE, landscape_of
from oi_core.inputs.external import ExternalLibrary
from oi_core.settings import Settings, settings_from_mapping
from oi_core.values.context import CycleContext
from oi_core.verification.trial import Trial, next_cycle
from oi_core.verification.withheld import NINETY_PERCENT, fold_numbers
from scores import FOLDS, LOCAL_STATIONS, Case, on_map, scored_rows

QUANTITIES = {
    "Temperature, K": ["t2m"],
    "Humidity, %": ["r2"],
    "Wind, m/s": ["u10", "v10"],
    "Pressure, hPa": ["msl"],
}
FIELDS = [name for names in QUANTITIES.values() for name in names]
BLUNDER_K = 18.0  # from the local median, at sea level
LEAST_ROWS = 300
STRETCHES = (1, 30, 100, 300)  # a kilometre of height counts as so many of distance
SMOOTHINGS = (1, 10, 50, 200)  # km
EXPOSED = 0.4  # of `ON_RIDGE`: some 200 m above or below the ground within 15 km


def settings_of(case: Case, changes: dict[str, Any]) -> Settings:
    chosen: dict[str, Any] = {"observations": [{"path": "obs.csv"}], **changes}
    chosen["grid"] = case.grid | changes.get("grid", {})
    if (case.folder / "terrain.nc").exists():
        chosen.setdefault("terrain", "terrain.nc")
    return settings_from_mapping(chosen, case.folder)


def rows_on_terrain(case: Case) -> pd.DataFrame:
    """The scored rows, with the scalars, and with how each station lies."""
    rows = scored_rows(case).dropna(subset="elev_m")
    rows["t2m"] = rows.temp_c + ZERO_CELSIUS
    rows["r2"] = rows.rh_pct.where(rows.rh_pct.between(0, 103))
    for _, hour in rows.dropna(subset="t2m").groupby("hour"):
        reduced = (hour.t2m + LAPSE_RATE * hour.elev_m).to_numpy()
        ranks = 1 + np.arange(min(LOCAL_STATIONS, len(hour)))
        _, local = KDTree(on_map(hour)).query(on_map(hour), ranks)
        is_blunder = np.abs(reduced - np.median(reduced[local], axis=1)) > BLUNDER_K
        rows.loc[hour.index[is_blunder], "t2m"] = np.nan

    settings = settings_of(case, {})
    time = pd.Timestamp(case.start)
    context = CycleContext.of(time, settings, ExternalLibrary(settings).at(time))
    landscape = landscape_of(context.terrain, context.grid, (ON_RIDGE,))
    ground = landscape.at(rows.lat.to_numpy(), rows.lon.to_numpy(), rows.elev_m.to_numpy())
    return rows.assign(on_ridge=ground[ON_RIDGE.name])


def feedback_of_fold(
    case: Case, changes: dict[str, Any], stations: pd.Series, fold: int
) -> pd.DataFrame:
    """Of all cycles, with one fold's stations monitored."""
    withheld = stations[fold_numbers(stations, FOLDS) == fold]
    settings = settings_of(case, changes | {"stations": {"monitor": list(withheld)}})
    tables = []
    state = None
    with threadpool_limits(1):
        for time, inputs in Trial.of(settings, case.start, case.end).windows():
            analysis = next_cycle(time, inputs, state, settings)
            state = analysis.state if analysis else None
            if analysis is not None:
                tables.append(analysis.feedback)
    feedback = pd.concat(tables)
    return feedback.assign(is_withheld=feedback.station.isin(withheld))


def at_rows(feedback: pd.DataFrame, rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of the withheld stations' feedback, by field."""
    by_field = feedback[feedback.is_withheld].groupby(["station", "cycle", "variable"])[column]
    wanted = pd.MultiIndex.from_frame(rows[["station", "hour"]])
    table = by_field.first().unstack().reindex(wanted, columns=FIELDS).set_axis(rows.index)
    return table.assign(msl=table.msl / PA_PER_HPA)


def spline_rmse(rows: pd.DataFrame, names: list[str]) -> float:
    """With the best settings."""
    squares = dict.fromkeys(product(STRETCHES, SMOOTHINGS), 0.0)
    for (_, hour), fold in product(rows.groupby("hour"), range(FOLDS)):
        is_known = (hour.fold != fold).to_numpy()
        values = hour[names].to_numpy()
        for stretch, smoothing in squares:
            places = np.column_stack([on_map(hour), stretch * hour.elev_m / 1000])
            spline = RBFInterpolator(
                places[is_known], values[is_known], smoothing=smoothing, kernel="linear", degree=1
            )
            found = spline(places[~is_known])
            if names == ["r2"]:
                found = found.clip(0, 100)
            squares[stretch, smoothing] += ((found - values[~is_known]) ** 2).sum()
    return float(np.sqrt(min(squares.values()) / len(rows)))


def score_case(case: Case, changes: dict[str, Any], pool: ProcessPoolExecutor) -> pd.DataFrame:
    """A row for each quantity that the case has. Shares are in per cent."""
    rows = rows_on_terrain(case)
    of_fold = partial(feedback_of_fold, case, changes, rows.station.drop_duplicates())
    feedback = pd.concat(pool.map(of_fold, range(FOLDS)))
    feedback["spread"] = np.hypot(feedback.analysis_error, feedback.error)
    misses = at_rows(feedback, rows, "analysis") - rows[FIELDS]
    is_covered = misses.abs() <= NINETY_PERCENT * at_rows(feedback, rows, "spread")
    is_judged = feedback.used | (feedback.where_set > 0)

    scores = {}
    for quantity, names in QUANTITIES.items():
        own = rows.dropna(subset=names)
        judged = feedback[is_judged & feedback.variable.isin(names)]
        if len(own) < LEAST_ROWS or judged.empty:
            continue
        rmse = np.sqrt((misses.loc[own.index, names].to_numpy() ** 2).sum(axis=1).mean())
        covered = 100 * is_covered.loc[own.index, names].mean(axis=1)
        with threadpool_limits(1):
            spline = spline_rmse(own, names)
        scores[quantity] = {
            "RMSE": rmse,
            "spline": spline,
            "ratio": rmse / spline,
            "in 90%": covered.mean(),
            "summits": covered[own.on_ridge > EXPOSED].mean(),
            "valleys": covered[own.on_ridge < -EXPOSED].mean(),
            "rejected": 100 * (judged.flag >= 2).mean(),
        }
    return pd.DataFrame(scores).T


def main() -> None:
    """Print a table for each case."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument("--set", action="append", default=[], help="a line of the configuration")
    parser.add_argument("--processes", type=int, default=1, help="how many folds run at once")
    options = parser.parse_args()
    changes = tomllib.loads("\n".join(options.set))
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        for folder in options.cases:
            scores = score_case(Case.read(folder), changes, pool)
            print(folder.name, scores.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
