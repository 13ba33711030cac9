"""Conversions that several formats need."""

from typing import Any

import numpy as np


def relative_humidity(temp_c: Any, dew_point_c: Any) -> Any:
    """Per cent, over water, by the Magnus formula."""
    with np.errstate(all="ignore"):
        exponent = dew_point_c / (243.12 + dew_point_c) - temp_c / (243.12 + temp_c)
        return np.round(100 * np.exp(17.62 * exponent), 1)


def north_as_360(direction: Any, speed: Any) -> Any:
    """For formats in which 0 with a speed is north."""
    return np.where((direction == 0) & (speed > 0), 360.0, direction)
