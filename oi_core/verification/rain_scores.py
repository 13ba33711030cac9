"""The scores that only precipitation has. Each is None where it is undefined."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.variables import WET_MM

THRESHOLDS_MM = (WET_MM, 1.0, 5.0)
# Ten tips of 0.1 mm add up to just under 1 mm, and single precision blurs the seventh digit.
_ROUNDING_MM = 1e-5


@dataclass(frozen=True)
class RainScore:
    """Of the analysis against the withheld gauges."""

    bias_ratio: float | None  # the analysed total over the gauges' total
    ets: dict[str, float | None]  # the equitable threat score, by its threshold in mm
    wet_count: int  # the reports for which the gauge or the analysis is wet
    wet_coverage: float | None  # their share within the 90% interval; dry hours would inflate it


def rain_score(analysed: Floats, reported: Floats, is_covered: Booleans) -> RainScore:
    """From amounts in mm, and whether each report lies within its 90% interval."""
    ets = {}
    for threshold in THRESHOLDS_MM:
        ets[f"{threshold:g}"] = equitable_threat_score(analysed, reported, threshold)
    reported_total = reported.sum()
    is_wet = _reaches(analysed, WET_MM) | _reaches(reported, WET_MM)
    return RainScore(
        bias_ratio=float(analysed.sum() / reported_total) if reported_total > 0 else None,
        ets=ets,
        wet_count=int(is_wet.sum()),
        wet_coverage=float(is_covered[is_wet].mean()) if is_wet.any() else None,
    )


def equitable_threat_score(analysed: Floats, reported: Floats, threshold_mm: float) -> float | None:
    """Gilbert's skill score: 1 is perfect, and 0 no better than chance.

    It is 0 / 0 if no amount reaches the threshold, or if all do.
    """
    in_analysis = _reaches(analysed, threshold_mm)
    at_gauge = _reaches(reported, threshold_mm)
    hits = np.sum(in_analysis & at_gauge)
    in_either = np.sum(in_analysis | at_gauge)  # hits, misses and false alarms
    if in_either == 0 or hits == len(reported):
        return None
    hits_by_chance = in_analysis.sum() * at_gauge.sum() / len(reported)
    return float((hits - hits_by_chance) / (in_either - hits_by_chance))


def _reaches(amounts: Floats, threshold_mm: float) -> Booleans:
    return amounts >= threshold_mm - _ROUNDING_MM
