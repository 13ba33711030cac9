"""The data of a scalar, such as temperature or humidity."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.components import SCALAR
from oi_core.base.variables import Scalar
from oi_core.settings import Settings
from oi_core.stages.extraction.error_tables import observation_error
from oi_core.stages.extraction.preparation import data_of, has_raised_thermometer
from oi_core.stages.extraction.pressure_levels import on_matching_level
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate

_SCREEN_HEIGHT_M = 2.0


def scalar_data(scalar: Scalar, reports: pd.DataFrame, context: CycleContext) -> Data:
    """At 2 m, or on the pressure levels if the grid has those."""
    levels = context.grid.levels
    reports = reports[reports[scalar.column].notna()]
    has_pressure = reports.pressure_hpa.notna().to_numpy()
    is_raised = has_raised_thermometer(reports).to_numpy()

    height = reports.sensor_height_m.where(is_raised, _SCREEN_HEIGHT_M)
    # A scalar with one field gives that name to all its data.
    surface_name = scalar.quantity_names[0]
    aloft_name = scalar.quantity_names[-1]
    quantity = np.where(has_pressure | is_raised, aloft_name, surface_name)
    value = reports[scalar.column] + scalar.offset
    data = data_of(reports, context, SCALAR, quantity, reports.pressure_hpa.fillna(height), value)

    lowest, highest = scalar.limits
    is_possible = value.between(lowest, highest + scalar.overshoot)
    data = data.excluding(~is_possible, Fate.SCALAR_IMPOSSIBLE)
    has_field = bool(scalar.aloft if levels.isobaric else scalar.at_surface)
    is_on_a_level = has_field & ~is_raised & (has_pressure == levels.isobaric)
    data = data.excluding(~is_on_a_level, Fate.NOT_ON_A_LEVEL)
    if levels.isobaric:
        data = on_matching_level(data, levels)
    return replace(data, error=_errors(scalar, data, has_pressure, context.settings))


def _errors(scalar: Scalar, data: Data, has_pressure: Booleans, settings: Settings) -> Floats:
    if scalar.error_keys is None:
        return np.full(len(data), scalar.typical_error / 2)
    surface_key, aloft_key = scalar.error_keys
    at_surface = observation_error(data, surface_key, settings)
    aloft = observation_error(data, aloft_key, settings)
    return np.where(has_pressure, aloft, at_surface)
