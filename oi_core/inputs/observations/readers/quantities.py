"""Conversions that several formats need. Each takes single numbers or whole columns."""

from typing import Any

import numpy as np

NORTH = 360.0  # a direction of 0 is a calm
TENTHS = 10  # in a unit

_MAGNUS_FACTOR = 17.62
_MAGNUS_OFFSET_C = 243.12


def relative_humidity(temp_c: Any, dew_point_c: Any) -> Any:
    """Per cent, over water, by the Magnus formula."""
    with np.errstate(all="ignore"):
        at_dew_point = dew_point_c / (_MAGNUS_OFFSET_C + dew_point_c)
        at_temperature = temp_c / (_MAGNUS_OFFSET_C + temp_c)
        return np.round(100 * np.exp(_MAGNUS_FACTOR * (at_dew_point - at_temperature)), 1)


def north_as_360(direction: Any, speed: Any) -> Any:
    """For formats in which 0 with a speed is north."""
    return np.where((direction == 0) & (speed > 0), NORTH, direction)


def nearest_to(expected: float, remainder: float, period: float) -> float:
    """Restore the leading digits that a code leaves out.

    Of the values that lie whole periods from `remainder`, this is the nearest to `expected`.
    """
    half = period / 2
    return expected + (remainder - expected + half) % period - half
