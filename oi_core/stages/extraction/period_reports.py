"""A datum for each report of a total or a maximum, checked by itself."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import SCALAR
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.base.variables import Kind, Scalar
from oi_core.stages.extraction.preparation import LOWEST_MAST_M, data_of
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.periods import UNKNOWN_LENGTH, length_seconds

# The world's records lie under 422 mm times the hours to the power of 0.475.
_RECORD_HOUR_MM = 422.0
_RECORD_EXPONENT = 0.475
_SECONDS_PER_HOUR = 3600
_ROUNDING_MS = 0.8  # one speed may be rounded to a metre per second, and the other to a knot

# The methods put their own errors in place of these.
_AMOUNT_ERROR_MM = 0.1
_GUST_ERROR_MS = 1.0


def reported_data(scalar: Scalar, reports: pd.DataFrame, context: CycleContext) -> Data:
    """Each of the `reports` has a value. Whether its period suits the cycle is left open."""
    is_gust = scalar.kind is Kind.GUST
    is_on_mast = _is_on_mast(reports) & is_gust
    surface_level = SURFACE_WIND_HEIGHT if is_gust else 0.0
    level = reports.pressure_hpa.fillna(reports.sensor_height_m.where(is_on_mast, surface_level))
    value = reports[scalar.column].to_numpy()
    length = length_seconds(reports, scalar)

    data = data_of(reports, context, SCALAR, scalar.quantity_names[0], level, value)
    data = replace(data, covered=length / context.settings.cycle.interval_seconds)
    data = data.filled(error=_GUST_ERROR_MS if is_gust else _AMOUNT_ERROR_MM)
    data = data.excluding(~is_possible(scalar, value, length), Fate.SCALAR_IMPOSSIBLE)
    if is_gust:
        data = data.excluding(_is_below_mean(value, reports, context), Fate.GUST_BELOW_MEAN)
    return data.excluding(is_on_mast | reports.pressure_hpa.notna(), Fate.NOT_ON_A_LEVEL)


def is_possible(scalar: Scalar, value: Floats, length: Integers) -> Booleans:
    """Whether the Earth can have each value in a period of so many seconds."""
    lowest, highest = scalar.limits
    if scalar.kind is not Kind.AMOUNT:
        return (value >= lowest) & (value <= highest)
    record = _RECORD_HOUR_MM * (length / _SECONDS_PER_HOUR) ** _RECORD_EXPONENT
    return (value >= lowest) & (value <= np.where(length == UNKNOWN_LENGTH, highest, record))


def _is_on_mast(reports: pd.DataFrame) -> pd.Series:
    """A station's anemometer stands for 10 m, but of a mast's only that at 10 m does."""
    height = reports.sensor_height_m.fillna(SURFACE_WIND_HEIGHT)
    is_other_boom = (reports["type"] == "mast") & (height != SURFACE_WIND_HEIGHT)
    return is_other_boom | (height > LOWEST_MAST_M)


def _is_below_mean(gust: Floats, reports: pd.DataFrame, context: CycleContext) -> Booleans:
    """A mean wind that is itself impossible says nothing against the gust."""
    mean = reports.wind_speed_ms.to_numpy()
    is_sound = mean <= context.settings.extraction.max_surface_wind_ms
    return is_sound & (gust < mean - _ROUNDING_MS)
