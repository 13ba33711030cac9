"""What the adaptive method hands from its error statistics to its postanalysis."""

from dataclasses import dataclass

from oi_core.base.arrays import Integers
from oi_core.methods.adaptive.forecast import AdaptiveForecast
from oi_core.methods.adaptive.parameters import Statistics
from oi_core.values.problem import Problem
from oi_core.values.state import Estimate, Readings


@dataclass(frozen=True)
class AdaptiveProblem:
    """The solver's problem has a departure for each reading: the carried ones, then the new."""

    forecast: AdaptiveForecast
    readings: Readings
    row_of_datum: Integers  # among the readings; the members of a superobservation share one
    estimate: Estimate
    statistics: Statistics  # at that estimate
    problem: Problem
