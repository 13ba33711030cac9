"""Precipitation at withheld gauges against two peers; or what the checks catch of planted faults.

python benchmarks/rain.py CASE [CASE ...] [--faults] [--set 'KEY = VALUE' ...] [--processes 2]

A case is a folder as for mountains.py, with `precip_mm` in its obs.csv; or else with KNMI's hourly
file in raw/. The peers, inverse distance and a 3-D spline, get their best settings in hindsight.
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
from mountains import SMOOTHINGS, STRETCHES, settings_of
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from oi_core.base.variables import WET_MM
from oi_core.inputs.observations.sources import Sources
from oi_core.values.reports import report_table
from oi_core.verification.trial import Inputs, Trial, next_cycle
from oi_core.verification.withheld import NINETY_PERCENT, fold_numbers
from scores import FOLDS, KM_PER_DEGREE, SPIN_UP, Case

KNMI = {"observations": [{"path": "raw/knmi_uurgeg*", "stations": "raw/knmi_stations.csv"}]}
NEAREST = 8  # gauges, for inverse distance
FAULTY_SHARE = 0.025  # of the gauges with rain enough, for each kind of fault
LEAST_TOTAL_MM = 5.0  # of a gauge that is given a fault
SEEDS = (1, 2, 3)
DUMP_AFTER = pd.Timedelta(hours=23)
FAULTS = ("blocked", "total after zeros", "total after gaps", "total after sound hours")


def rain_reports(case: Case) -> pd.DataFrame:
    """The hourly amounts in the case's area and period, and nothing else."""
    has_rain = "precip_mm" in pd.read_csv(case.folder / "obs.csv", nrows=0)
    reports = Sources(settings_of(case, {} if has_rain else KNMI).observations).all_reports()
    is_wanted = reports.precip_mm.notna() & reports.time.between(case.start, case.end)
    is_wanted &= reports.lat.between(case.grid["south"], case.grid["north"])
    is_wanted &= reports.lon.between(case.grid["west"], case.grid["east"])
    return reports.loc[is_wanted, ["station", "time", "lat", "lon", "elev_m", "precip_mm"]]


def feedback_of(case: Case, changes: dict[str, Any], reports: pd.DataFrame) -> pd.DataFrame:
    """Of all cycles, made from these reports."""
    settings = settings_of(case, changes)
    table = report_table({**reports, "line": 0})
    tables = []
    state = None
    with threadpool_limits(1):
        for time, inputs in Trial.of(settings, case.start, case.end).windows():
            own = Inputs(table[table.time == time], inputs.external)
            analysis = next_cycle(time, own, state, settings)
            state = analysis.state if analysis else None
            if analysis is not None:
                tables.append(analysis.feedback)
    return pd.concat(tables)


def withheld_feedback(
    case: Case, changes: dict[str, Any], reports: pd.DataFrame, fold: int
) -> pd.DataFrame:
    withheld = sorted(set(reports.station[fold_numbers(reports.station, FOLDS) == fold]))
    feedback = feedback_of(case, changes | {"stations": {"monitor": withheld}}, reports)
    return feedback[feedback.station.isin(withheld)]


def inverse_distance(
    known: np.ndarray, values: np.ndarray, wanted: np.ndarray, power: float
) -> np.ndarray:
    distance = cdist(wanted, known).clip(min=0.1)
    furthest = np.sort(distance, axis=1)[:, :NEAREST][:, -1:]
    weights = distance**-power * (distance <= furthest)
    return weights @ values / weights.sum(axis=1)


def spline(
    known: np.ndarray, values: np.ndarray, wanted: np.ndarray, smoothing: float
) -> np.ndarray:
    fitted = RBFInterpolator(known, values, smoothing=smoothing, kernel="linear", degree=1)
    return fitted(wanted).clip(min=0)


def best_peer_rmse(rows: pd.DataFrame) -> float:
    peers = [partial(inverse_distance, power=power) for power in (1, 2)]
    peers += [partial(spline, smoothing=smoothing) for smoothing in SMOOTHINGS]
    squares = dict.fromkeys(product(peers, STRETCHES), 0.0)
    for (_, hour), fold in product(rows.groupby("time"), range(FOLDS)):
        is_known = (fold_numbers(hour.station, FOLDS) != fold).to_numpy()
        values = hour.precip_mm.to_numpy()
        east_km = KM_PER_DEGREE * (hour.lon - rows.lon.mean()) * np.cos(np.radians(hour.lat))
        for peer, stretch in squares:
            height = stretch * hour.elev_m / 1000
            places = np.column_stack([east_km, KM_PER_DEGREE * hour.lat, height])
            found = peer(places[is_known], values[is_known], places[~is_known])
            squares[peer, stretch] += ((found - values[~is_known]) ** 2).sum()
    return float(np.sqrt(min(squares.values()) / len(rows)))


def score_case(case: Case, changes: dict[str, Any], pool: ProcessPoolExecutor) -> pd.Series:
    """Amounts are in mm, and shares in per cent."""
    reports = rain_reports(case)
    of_fold = partial(withheld_feedback, case, changes, reports)
    feedback = pd.concat(pool.map(of_fold, range(FOLDS)))
    rows = reports[reports.time >= pd.Timestamp(case.start) + SPIN_UP]
    answers = feedback[["station", "time", "analysis", "analysis_error", "error"]]
    rows = rows.merge(answers, "left", ["station", "time"])

    miss = rows.analysis - rows.precip_mm
    rmse = np.sqrt(np.mean(miss.to_numpy() ** 2))
    stated = np.hypot(rows.analysis_error, rows.error)
    is_wet = (rows.precip_mm >= WET_MM) | (rows.analysis >= WET_MM)
    with threadpool_limits(1):
        peer = best_peer_rmse(rows)
    scores = {
        "RMSE": rmse,
        "peer": peer,
        "ratio": rmse / peer,
        "total": 100 * rows.analysis.sum() / rows.precip_mm.sum(),
        "RMSE / stated": rmse / np.sqrt(np.mean(stated**2)),
        "wet in 90%": 100 * (miss.abs() <= NINETY_PERCENT * stated)[is_wet].mean(),
    }
    return pd.Series(scores)


def with_faults(reports: pd.DataFrame, seed: int) -> pd.DataFrame:
    """With a column `fault`, which names the fault on each report that it has falsified."""
    reports = reports.assign(fault="", true_mm=reports.precip_mm)
    dump_time = reports.time.min() + DUMP_AFTER
    in_the_day = reports.time <= dump_time
    totals = reports[in_the_day].groupby("station").precip_mm.sum()
    candidates = np.random.default_rng(seed).permutation(totals.index[totals >= LEAST_TOTAL_MM])
    count = max(round(FAULTY_SHARE * len(candidates)), 1)

    for number, fault in enumerate(FAULTS):
        is_faulty = reports.station.isin(candidates[number * count : (number + 1) * count])
        if fault == "blocked":
            reports.loc[is_faulty & (reports.true_mm > 0), ["precip_mm", "fault"]] = 0.0, fault
            continue
        is_dump = is_faulty & (reports.time == dump_time)
        reports.loc[is_dump, "precip_mm"] = totals[reports.station[is_dump]].to_numpy()
        reports.loc[is_dump, "fault"] = fault
        is_before = is_faulty & in_the_day & ~is_dump
        if fault == "total after zeros":
            reports.loc[is_before, ["precip_mm", "fault"]] = 0.0, "(those zeros)"
        elif fault == "total after gaps":
            reports = reports[~is_before]
    return reports


def verdicts(case: Case, changes: dict[str, Any], seed: int | None) -> pd.DataFrame:
    """Of a run with faults; without a seed, of the reports as they are."""
    reports = rain_reports(case).assign(fault="real")
    reports = reports.assign(true_mm=reports.precip_mm)
    if seed is not None:
        reports = with_faults(reports, seed)
    feedback = feedback_of(case, changes, reports)[["station", "time", "flag"]]
    rows = reports.merge(feedback, on=["station", "time"])
    return rows.assign(seed=seed, is_rejected=rows.flag >= 2)


def score_checks(case: Case, changes: dict[str, Any], pool: ProcessPoolExecutor) -> pd.Series:
    """Counts of what was rejected, out of how many."""
    real, *planted = pool.map(partial(verdicts, case, changes), [None, *SEEDS])
    faulty = pd.concat(planted)
    blocked = faulty[faulty.fault == "blocked"]

    def counted(is_rejected: pd.Series) -> str:
        return f"{is_rejected.sum()} of {len(is_rejected)}"

    missed_share = blocked.true_mm[blocked.is_rejected].sum() / blocked.true_mm.sum()
    scores = {
        "real, wet": counted(real.is_rejected[real.true_mm > 0]),
        "real, dry": counted(real.is_rejected[real.true_mm == 0]),
        "real, each hour's highest": counted(
            real.is_rejected[real.groupby("time").true_mm.idxmax()]
        ),
        "blocked gauges": counted(blocked.groupby(["seed", "station"]).is_rejected.any()),
        "their rain, in rejected hours": f"{missed_share:.0%}",
        **{fault: counted(faulty.is_rejected[faulty.fault == fault]) for fault in FAULTS[1:]},
    }
    return pd.Series(scores)


def main() -> None:
    """Print a table for each case."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument("--faults", action="store_true", help="plant faults, and score the checks")
    parser.add_argument("--set", action="append", default=[], help="a line of the configuration")
    parser.add_argument("--processes", type=int, default=1, help="how many runs go at once")
    options = parser.parse_args()
    changes = tomllib.loads("\n".join(options.set))
    score = score_checks if options.faults else score_case
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        for folder in options.cases:
            scores = score(Case.read(folder), changes, pool)
            print(folder.name, scores.to_string(float_format="{:.3f}".format), sep="\n", flush=True)


if __name__ == "__main__":
    main()
