"""RMSE of gusts at withheld stations, against the best constant factor on our own wind.

python benchmarks/gusts.py CASE [CASE ...] [--set 'KEY = VALUE' ...]

A case is a folder as for scores.py, with KNMI's hourly file and its station table in raw/. The
factor is fitted in hindsight, on the very rows that are scored.
"""

import argparse
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mountains import feedback_of_fold, settings_of

from oi_core.inputs.observations.sources import Sources
from oi_core.verification.withheld import NINETY_PERCENT
from scores import FOLDS, SPIN_UP, Case

KNMI_ALONE = {
    "observations": [{"path": "raw/knmi_uurgeg*", "stations": "raw/knmi_stations.csv"}],
    **{name: {"analyse": False} for name in ("temperature", "humidity", "precipitation")},
}


def score_case(case: Case, changes: dict[str, Any]) -> dict[str, float]:
    """In m/s, and in per cent."""
    changes = KNMI_ALONE | changes
    reports = Sources(settings_of(case, changes).observations).all_reports()
    stations = reports.station.drop_duplicates()
    feedback = pd.concat(feedback_of_fold(case, changes, stations, fold) for fold in range(FOLDS))
    is_scored = feedback.cycle >= pd.Timestamp(case.start) + SPIN_UP
    withheld = feedback[feedback.is_withheld & feedback.inside & is_scored]
    rows = withheld.set_index(["variable", "station", "cycle"]).sort_index()

    speed = np.hypot(rows.analysis["u10"], rows.analysis["v10"])
    gusts = rows.loc["fg10"].assign(speed=speed).dropna(subset="speed")
    factor = (gusts.speed @ gusts.value) / (gusts.speed @ gusts.speed)
    miss = gusts.analysis - gusts.value
    interval = NINETY_PERCENT * np.hypot(gusts.analysis_error, gusts.error)
    given = feedback[~feedback.is_withheld & (feedback.variable == "fg10")]
    return {
        "rows": len(gusts),
        "RMSE": np.sqrt(np.mean(miss.to_numpy() ** 2)),
        "bias": miss.mean(),
        "factor": factor,
        "its RMSE": np.sqrt(np.mean((factor * gusts.speed - gusts.value) ** 2)),
        "in 90%": 100 * (miss.abs() <= interval).mean(),
        "rejected": 100 * (given.flag >= 2).mean(),
    }


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="+", type=Path, metavar="CASE")
    parser.add_argument("--set", action="append", default=[], help="a line of the configuration")
    options = parser.parse_args()
    changes = tomllib.loads("\n".join(options.set))
    scores = {folder.name: score_case(Case.read(folder), changes) for folder in options.cases}
    print(pd.DataFrame(scores).T.round(2).to_string())


if __name__ == "__main__":
    main()
