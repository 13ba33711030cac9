"""RMSE at withheld stations: presets against Barnes, a thin-plate spline and gridpp.

python benchmarks/scores.py CASE [CASE ...] [--preset NAME ...] [--processes 2]

A case is a folder with obs.csv, an observation CSV, and case.json, which has `south`, `north`,
`west`, `east`, `step`, `start` and `end`. Stations are withheld in five folds, and the first six
hours are not scored. A preset is cycled on the other stations' reports as they are, and its grid is
interpolated linearly. The peers get reports without blunders, and their best settings in hindsight.
"""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from oi_core import OicycleError, read_observations
from oi_core.base.constants import PA_PER_HPA
from oi_core.settings import settings_from_mapping
from oi_core.settings.loading import preset_names
from oi_core.verification.trial import Inputs, Trial, next_cycle
from oi_core.verification.withheld import NINETY_PERCENT, fold_numbers

FOLDS = 5
SPIN_UP = pd.Timedelta(hours=6)
KM_PER_DEGREE = 111.2
COMPONENTS = {"pressure": ["msl"], "wind": ["u10", "v10"]}
FIELDS = ["msl", "u10", "v10"]  # here in hPa and m/s
BLUNDER_LIMITS = {"pressure": 12.0, "wind": 20.0}  # of a component, from the local median
LOCAL_STATIONS = 5  # in that median, the station itself among them
GRIDPP_STATIONS = 30
CASE_KEYS = ("south", "north", "west", "east", "step", "start", "end")

Scores = dict[str, float]  # by quantity; one that the case lacks is absent
Interpolator = Callable[[pd.DataFrame, np.ndarray, pd.DataFrame], np.ndarray]


@dataclass(frozen=True)
class Case:
    folder: Path
    grid: dict[str, float]
    start: str
    end: str

    @classmethod
    def read(cls, folder: Path) -> "Case":
        """From the folder's case.json."""
        path = folder / "case.json"
        try:
            given = json.loads(path.read_text())
            grid = {key: given[key] for key in CASE_KEYS[:5]}
            return cls(folder.absolute(), grid, given["start"], given["end"])
        except (OSError, ValueError, KeyError, TypeError):
            raise OicycleError(f"{path} should be JSON with {', '.join(CASE_KEYS)}") from None


@dataclass(frozen=True)
class Result:
    rmse: dict[str, Scores]  # by preset or peer
    coverage: dict[str, Scores]  # by preset
    counts: dict[str, int]  # by quantity


def scored_rows(case: Case) -> pd.DataFrame:
    """A row per station and hour in the area. What is NaN in it, no method is scored on."""
    reports = read_observations(case.folder / "obs.csv")
    reports["hour"] = reports.time.dt.round("h")
    reports["time_off"] = (reports.time - reports.hour).abs()
    inside = reports.lat.between(case.grid["south"], case.grid["north"])
    inside &= reports.lon.between(case.grid["west"], case.grid["east"])
    inside &= reports.hour.between(case.start, case.end)
    nearest_first = reports[inside].sort_values(["hour", "station", "time_off", "line"])
    rows = nearest_first.drop_duplicates(["hour", "station"], ignore_index=True)

    direction = np.radians(rows.wind_dir_deg.mask(rows.wind_speed_ms == 0, 0))
    direction = direction.where(direction <= 2 * np.pi)  # a variable wind is no vector
    rows["msl"] = rows.mslp_hpa
    rows["u10"] = -rows.wind_speed_ms * np.sin(direction)
    rows["v10"] = -rows.wind_speed_ms * np.cos(direction)
    rows["east_km"] = KM_PER_DEGREE * (rows.lon - rows.lon.mean()) * np.cos(np.radians(rows.lat))
    rows["north_km"] = KM_PER_DEGREE * rows.lat
    rows["fold"] = fold_numbers(rows.station, FOLDS)

    rows = rows[rows.hour >= pd.Timestamp(case.start) + SPIN_UP].copy()
    for quantity, names in COMPONENTS.items():
        for _, hour in rows.dropna(subset=names).groupby("hour"):
            blunders = hour.index[is_blunder(hour, quantity)]
            rows.loc[blunders, names] = np.nan
            # With one fold alone reporting, the peers would have nothing to go on.
            if hour.fold.drop(blunders).nunique() < 2:
                rows.loc[hour.index, names] = np.nan
    return rows


def is_blunder(hour: pd.DataFrame, quantity: str) -> np.ndarray:
    """From one hour's reports alone. It shares no code with the methods that it serves to score."""
    ranks = np.arange(min(LOCAL_STATIONS, len(hour))) + 1
    local = KDTree(on_map(hour)).query(on_map(hour), ranks)[1]
    values = hour[COMPONENTS[quantity]].to_numpy()
    departures = np.abs(values - np.median(values[local], axis=1))
    return (departures > BLUNDER_LIMITS[quantity]).any(axis=1)


def on_map(rows: pd.DataFrame) -> np.ndarray:
    """Places in km, on a sinusoidal projection."""
    return np.column_stack([rows.east_km, rows.north_km])


def barnes(
    length_km: float, gamma: float, known: pd.DataFrame, values: np.ndarray, wanted: pd.DataFrame
) -> np.ndarray:
    """Two passes of Gaussian weights; the second has `gamma` times the variance of the first."""

    def weights(rows: pd.DataFrame, variance: float) -> np.ndarray:
        exponent = -cdist(on_map(rows), on_map(known), "sqeuclidean") / (2 * variance)
        # Relative to the nearest station, or all weights would underflow far from the network.
        relative = np.exp(exponent - exponent.max(axis=1, keepdims=True))
        return relative / relative.sum(axis=1, keepdims=True)

    variance = length_km**2
    remainder = values - weights(known, variance) @ values
    return weights(wanted, variance) @ values + weights(wanted, gamma * variance) @ remainder


def thin_plate_spline(
    smoothing: float, known: pd.DataFrame, values: np.ndarray, wanted: pd.DataFrame
) -> np.ndarray:
    """`smoothing` goes with distances in hundreds of km."""
    places = on_map(known) / 100
    spans_a_plane = np.linalg.matrix_rank(places - places.mean(axis=0)) == 2
    if not spans_a_plane:
        return np.tile(values.mean(axis=0), (len(wanted), 1))
    return RBFInterpolator(places, values, smoothing=smoothing)(on_map(wanted) / 100)


def gridpp_interpolation(
    length_km: float, ratio: float, known: pd.DataFrame, values: np.ndarray, wanted: pd.DataFrame
) -> np.ndarray:
    """Its OI about the network's mean. `ratio` is that of the error variances."""
    import gridpp

    stations = gridpp.Points(known.lat.to_numpy(), known.lon.to_numpy())
    targets = gridpp.Points(wanted.lat.to_numpy(), wanted.lon.to_numpy())
    structure = gridpp.BarnesStructure(1000.0 * length_km)
    mean = values.mean(axis=0)
    increments = [
        gridpp.optimal_interpolation(
            targets,
            np.zeros(len(wanted)),
            stations,
            departures,
            np.full(len(known), ratio),
            np.zeros(len(known)),
            structure,
            GRIDPP_STATIONS,
        )
        for departures in (values - mean).T
    ]
    return mean + np.column_stack(increments)


def peers() -> dict[str, list[Interpolator]]:
    """Each peer that is installed, with every setting that it may choose from."""
    found: dict[str, list[Interpolator]] = {
        "Barnes": [partial(barnes, *pair) for pair in product((30, 60, 120, 240), (0.3, 1))],
        "Thin-plate spline": [partial(thin_plate_spline, s) for s in (0.003, 0.03, 0.3, 3, 30)],
    }
    if find_spec("gridpp"):
        choices = product((75, 150, 300, 600), (0.001, 0.01, 0.1, 0.5))
        found["gridpp"] = [partial(gridpp_interpolation, *pair) for pair in choices]
    return found


def peer_rmse(candidates: list[Interpolator], rows: pd.DataFrame, quantity: str) -> float:
    """That of the setting which turns out best for this quantity."""
    names = COMPONENTS[quantity]
    rows = rows.dropna(subset=names)
    squares = np.zeros(len(candidates))
    with threadpool_limits(1):
        for _, hour in rows.groupby("hour"):
            for fold, wanted in hour.groupby("fold"):
                known = hour[hour.fold != fold]
                values = known[names].to_numpy()
                estimates = np.array([method(known, values, wanted) for method in candidates])
                squares += ((estimates - wanted[names].to_numpy()) ** 2).sum(axis=(1, 2))
    return float(np.sqrt(squares.min() / len(rows)))


def cycle_without_fold(case: Case, preset: str, rows: pd.DataFrame, fold: int) -> pd.DataFrame:
    """At a fold's rows: each field, and as NAME_spread the expected size of its miss."""
    chosen = {
        "preset": preset,
        "grid": case.grid,
        "observations": [{"path": "obs.csv"}],
        # These come after pressure and wind, and do not act on them.
        "temperature": {"analyse": False},
        "humidity": {"analyse": False},
    }
    settings = settings_from_mapping(chosen, case.folder)
    rows = rows[rows.fold == fold]
    columns = [*FIELDS, *(f"{name}_spread" for name in FIELDS)]
    answers = pd.DataFrame(np.nan, rows.index, columns)
    report_errors = pd.Series(np.nan, FIELDS)
    state = None
    with threadpool_limits(1):
        for time, inputs in Trial.of(settings, case.start, case.end).windows():
            others = inputs.reports[fold_numbers(inputs.reports.station, FOLDS) != fold]
            analysis = next_cycle(time, Inputs(others, inputs.external), state, settings)
            state = analysis.state if analysis else None
            if analysis is None:
                continue
            # The preset never saw the withheld report: it gets the usual error of its kind.
            used = analysis.feedback[analysis.feedback.used]
            report_errors.update(used.groupby("variable").error.median())
            wanted = rows[rows.hour == time]
            if len(wanted):
                answers.loc[wanted.index] = from_grid(analysis.fields, wanted, report_errors)
    return answers


def from_grid(fields: xr.Dataset, wanted: pd.DataFrame, report_errors: pd.Series) -> pd.DataFrame:
    """Interpolated linearly, as a user of the exported file would."""
    places = {axis: xr.DataArray(wanted[axis].to_numpy(), dims="row") for axis in ("lat", "lon")}
    keys = [name + ending for name in FIELDS for ending in ("", "_error")]
    at_stations = fields[keys].isel(time=0).interp(places)
    answers = pd.DataFrame(index=wanted.index)
    for name in FIELDS:
        unit = PA_PER_HPA if name == "msl" else 1
        answers[name] = at_stations[name].to_numpy() / unit
        spread = np.hypot(at_stations[f"{name}_error"].to_numpy(), report_errors[name])
        answers[f"{name}_spread"] = spread / unit
    return answers


def judge(answers: pd.DataFrame, rows: pd.DataFrame, quantity: str) -> tuple[float, float]:
    """The RMSE, which is NaN if a single answer is, and the share within the 90% interval."""
    names = COMPONENTS[quantity]
    reported = rows[names].dropna()
    answers = answers.loc[reported.index]
    misses = answers[names].to_numpy() - reported.to_numpy()
    spreads = answers[[f"{name}_spread" for name in names]].to_numpy()
    rmse = np.sqrt((misses**2).sum(axis=1).mean())
    return float(rmse), float((np.abs(misses) <= NINETY_PERCENT * spreads).mean())


def score_case(case: Case, presets: list[str], each: Callable[..., Iterator] = map) -> Result:
    """`each` is `map`, or that of a pool of processes."""
    rows = scored_rows(case)
    counts = {quantity: len(rows[names].dropna()) for quantity, names in COMPONENTS.items()}
    present = [quantity for quantity, count in counts.items() if count]
    result = Result({}, {}, counts)
    if not present:
        return result
    for preset in presets:
        answers = pd.concat(each(partial(cycle_without_fold, case, preset, rows), range(FOLDS)))
        judged = {quantity: judge(answers, rows, quantity) for quantity in present}
        result.rmse[preset] = {quantity: pair[0] for quantity, pair in judged.items()}
        result.coverage[preset] = {quantity: pair[1] for quantity, pair in judged.items()}
    for peer, candidates in peers().items():
        found = each(partial(peer_rmse, candidates, rows), present)
        result.rmse[peer] = dict(zip(present, found, strict=True))
    return result


def over_best_peer(result: Result, preset: str) -> Scores:
    """For each quantity apart, since the best peer may differ."""
    return {
        quantity: rmse / min(result.rmse[peer][quantity] for peer in peers())
        for quantity, rmse in result.rmse.get(preset, {}).items()
    }


def table_lines(results: dict[str, Result], presets: list[str]) -> list[str]:
    """Markdown, with a column for each case."""

    def line(title: str, cells: list[Scores], pressure: str, wind: str) -> str:
        texts = [f"{_shown(c, 'pressure', pressure)} / {_shown(c, 'wind', wind)}" for c in cells]
        return f"| {title} | {' | '.join(texts)} |"

    found = list(results.values())
    lines = [f"| | {' | '.join(results)} |", "|---" * (len(results) + 1) + "|"]
    for name in (*presets, *peers()):
        title = f"`{name}`" if name in presets else name
        lines.append(line(title, [result.rmse.get(name, {}) for result in found], ".3f", ".2f"))
    for preset in presets:
        ratios = [over_best_peer(result, preset) for result in found]
        lines.append(line(f"`{preset}` over the best peer", ratios, ".2f", ".2f"))
    for preset in presets:
        shares = [result.coverage.get(preset, {}) for result in found]
        lines.append(line(f"In the 90% interval of `{preset}`", shares, ".0%", ".0%"))
    lines.append(line("Reports scored", [result.counts for result in found], ",", ","))
    return lines


def _shown(scores: Scores, quantity: str, style: str) -> str:
    if quantity not in scores:
        return "-"
    return format(scores[quantity], style) if np.isfinite(scores[quantity]) else "incomplete"


def main(arguments: list[str] | None = None) -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument(
        "--preset", action="append", choices=preset_names(), help="may be repeated; else standard"
    )
    parser.add_argument("--processes", type=int, default=1, help="how many folds run at once")
    options = parser.parse_args(arguments)
    presets = options.preset or ["standard"]
    if options.processes < 1:
        parser.error("--processes must be at least 1")

    results = {}
    try:
        cases = [Case.read(folder) for folder in options.cases]
        with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
            for case in cases:
                print(f"Scoring {case.folder.name}", file=sys.stderr, flush=True)
                each = pool.map if options.processes > 1 else map
                results[case.folder.name] = score_case(case, presets, each)
    except OicycleError as error:
        parser.error(str(error))
    print("RMSE at withheld stations, of pressure in hPa / of the wind vector in m/s.\n")
    print(*table_lines(results, presets), sep="\n")
    if "gridpp" not in peers():
        print("\ngridpp is not installed, so it is not among the peers: pip install gridpp")


if __name__ == "__main__":
    main()
