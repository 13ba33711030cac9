"""What the stages of the analysis of precipitation hand to each other."""

from dataclasses import dataclass

from oi_core.base.arrays import Floats, Texts
from oi_core.methods.rain.boxes import AtGauges, Boxes
from oi_core.methods.rain.gauges import Wetness
from oi_core.methods.rain.places import Places
from oi_core.values.data import Data
from oi_core.values.rain_memory import GaugeHistory, GaugeReadings, Misses
from oi_core.values.state import Estimate


@dataclass(frozen=True)
class RainForecast:
    """The data, and what is left of the cycles before."""

    data: Data
    keys: Texts  # of the data's gauges
    places: Places  # of the data
    carried: GaugeReadings
    estimate: Estimate
    misses: Misses
    history: GaugeHistory


@dataclass(frozen=True)
class RainProblem:
    """The checked data in their boxes, with this cycle's statistics."""

    forecast: RainForecast
    boxes: Boxes | None  # None without any reading
    estimate: Estimate


@dataclass(frozen=True)
class RainSolution:
    """At the data, and then at the gridpoints."""

    analysis: Wetness
    first_guess: Wetness
    remoteness: Floats  # from the gauges, from 0 to 1
    is_guessed_wet: bool  # whether a radar or model has rain at any of those places
    at_gauges: AtGauges | None
