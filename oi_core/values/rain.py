"""A radar's or a model's precipitation, which the gauges then correct."""

from collections.abc import Callable
from dataclasses import dataclass

from oi_core.base.arrays import Floats
from oi_core.values.fields import Origin


@dataclass(frozen=True)
class RainGuess:
    """In mm over the cycle's interval: never negative, and NaN where it is unknown."""

    origin: Origin
    on_grid: Floats  # on (y, x)
    at: Callable[[Floats, Floats], Floats]  # from latitudes and longitudes, also beyond the grid
