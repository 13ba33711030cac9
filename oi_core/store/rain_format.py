"""The memory of precipitation, in the plain shape in which it is stored."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.times import iso, to_utc
from oi_core.values.rain_memory import DrySpells, GaugeHistory, GaugeReadings, Misses, WetReports
from oi_core.values.state import Estimate, RainMemory

READINGS = "readings"  # the name of the table by which such a memory is known


def stored_learning(memory: RainMemory) -> dict[str, Any]:
    """As plain values for JSON."""
    return {
        "time": iso(memory.time),
        "vector": memory.estimate.vector.tolist(),
        "curvature": memory.estimate.curvature.tolist(),
        "pull": memory.estimate.pull.tolist(),
        "misses": asdict(memory.misses),
    }


def stored_tables(memory: RainMemory) -> dict[str, pd.DataFrame]:
    """By the names that they have in the store."""
    return {
        READINGS: memory.carried.as_frame(),
        "dry_spells": memory.history.dry_spells.as_frame(),
        "wet_reports": memory.history.wet_reports.as_frame(),
    }


def rain_memory(plain: dict[str, Any], tables: dict[str, pd.DataFrame]) -> RainMemory:
    """Read back."""
    estimate = Estimate(
        np.array(plain["vector"]), np.array(plain["curvature"]), np.array(plain["pull"])
    )
    history = GaugeHistory(
        DrySpells.from_frame(tables["dry_spells"]), WetReports.from_frame(tables["wet_reports"])
    )
    return RainMemory(
        time=to_utc(plain["time"]),
        estimate=estimate,
        misses=Misses(**plain["misses"]),
        carried=GaugeReadings.from_frame(tables[READINGS]),
        history=history,
    )
