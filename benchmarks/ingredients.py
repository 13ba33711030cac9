"""What each ingredient of `standard` contributes: the withheld-station RMSE without it.

OICYCLE_REAL_DATA=FOLDER python benchmarks/ingredients.py
"""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from oi_core.settings import settings_from_mapping
from oi_core.settings.loading import merge
from oi_core.verification.trial import Trial
from oi_core.verification.withheld import after_spin_up, scores, without_fold

ONE_SCALE = {"lengths_km": [300], "pressure_hpa": [8], "wind_ms": [2.5]} | {
    "geostrophic_fraction": [0.25],
    "pressure_hours": [9],
    "wind_hours": [13],
}
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "all scales but 300 km": {"statistics": ONE_SCALE},
    "coupling": {"statistics": {"geostrophic_fraction": [0, 0, 0, 0]}},
    "exposure": {"exposure": {"method": "none"}},
    "earlier reports": {"adaptation": {"carry_reports": False}},
    "motion": {"adaptation": {"estimate_motion": False}},
    "estimation": {"adaptation": {"estimate": False}},
    "station learning": {"adaptation": {"learn_stations": False}},
}


def rmse(case: Path, changes: dict[str, Any]) -> np.ndarray:
    area = json.loads((case / "case.json").read_text())
    start, end = area.pop("start"), area.pop("end")
    chosen = {"grid": area, "observations": [{"path": "obs.csv"}]}
    chosen["selection"] = {"boxes": {"error_points": 50}}  # the errors are not scored here
    settings = settings_from_mapping(merge(chosen, changes), case)
    trial, tables = Trial.of(settings, start, end), []
    for fold in range(1 if case.name == "us-1995" else 5):  # one fold of 150 stations is plenty
        state = None
        for time, inputs in trial.windows():
            state, table = without_fold(time, inputs, state, settings, fold, 5)
            tables.append(table)
    found = scores(after_spin_up(pd.concat(tables), trial, 6))
    return np.array([score.rmse for score in found if score.variable in ("msl", "wind")])


def main() -> None:
    cases = sorted(Path(os.environ["OICYCLE_REAL_DATA"]).glob("cases/*"))
    print("Pressure / wind RMSE in per cent above the whole:", *(case.name for case in cases))
    whole = {}
    for name, changes in WITHOUT.items():
        found = {case: rmse(case, changes) for case in cases}
        whole = whole or found
        cells = ("{:+.1f} / {:+.1f}".format(*(100 * found[c] / whole[c] - 100)) for c in cases)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
