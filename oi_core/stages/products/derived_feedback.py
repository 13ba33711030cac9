"""Feedback for the reported station pressures and dew points.

Neither is a datum. Each enters the analysis as the `msl` or `r2` of its report, if at all, and its
row repeats the verdict on that datum.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.constants import LAPSE_RATE, PA_PER_HPA, ZERO_CELSIUS
from oi_core.base.thermodynamics import dew_point
from oi_core.base.variables import DERIVED, HUMIDITY, PRESSURE
from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate
from oi_core.stages.extraction.error_tables import observation_error
from oi_core.stages.products.derived import derived_values, dew_point_error
from oi_core.stages.products.feedback import feedback_table
from oi_core.stages.products.implied_air import ImpliedAir
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.outcome import Outcome

_ESTIMATES = ("first_guess", "analysis")  # columns of `Data`, and fields of an `Outcome`


@dataclass(frozen=True)
class _Estimate:
    values: Floats
    errors: Floats


def data_rows(feedback: pd.DataFrame) -> pd.DataFrame:
    """Without the rows made here, so that each datum counts once."""
    is_derived = feedback.variable.isin([quantity.name for quantity in DERIVED])
    return feedback[~is_derived] if is_derived.any() else feedback


def station_pressure_feedback(
    mass: Data,
    reports: pd.DataFrame,
    temperature: Outcome | None,
    air: ImpliedAir,
    context: CycleContext,
) -> pd.DataFrame:
    """`reports` are those that the data were extracted from."""
    data, hpa = _with_reported(mass, "msl", reports.station_pressure_hpa)
    msl = feedback_table(data, PRESSURE, context)
    air = air.at(data, context.grid)
    columns = {
        "value": PA_PER_HPA * hpa,
        # The datum's own error may include that of a reduction, which this value has not had.
        "error": PA_PER_HPA * observation_error(data, "pressure_hpa", context.settings),
    }
    for kind in _ESTIMATES:
        t2m = _temperature_at(data, temperature, kind, context.grid)
        derived = derived_values(_ingredients("msl", msl, kind, t2m), data.elev_m, air)
        columns |= {kind: derived["sp"], f"{kind}_error": derived["sp_error"]}
    return msl.assign(variable="sp", bogus=False, **columns)


def dew_point_feedback(
    humidity: Data, reports: pd.DataFrame, temperature: Outcome | None, context: CycleContext
) -> pd.DataFrame:
    """`reports` are those that the data were extracted from."""
    data, celsius = _with_reported(humidity, "r2", reports.dewpoint_c)
    r2 = feedback_table(data, HUMIDITY, context)
    columns = {"value": celsius + ZERO_CELSIUS}
    for kind in _ESTIMATES:
        t2m = _temperature_at(data, temperature, kind, context.grid)
        derived = derived_values(_ingredients("r2", r2, kind, t2m), data.elev_m)
        columns |= {kind: derived["d2m"], f"{kind}_error": derived["d2m_error"]}

    # The report's errors and the hygrometer's bias, in kelvin of dew point.
    kelvin_error = _of_thermometer(data, temperature, "error", otherwise=np.zeros(len(data)))
    reported_k = reports.temp_c.to_numpy()[data.report_row] + ZERO_CELSIUS
    kelvin = np.where(reported_k > 0, reported_k, columns["value"])
    with np.errstate(all="ignore"):  # a rejected report may hold any number
        error = dew_point_error(columns["value"], kelvin, kelvin_error, data.value, data.error)
        bias = dew_point(kelvin, data.value) - dew_point(kelvin, data.value - data.bias)
    return r2.assign(variable="d2m", bogus=False, error=error, bias=bias, **columns)


def _with_reported(data: Data, quantity: str, column: pd.Series) -> tuple[Data, Floats]:
    """The data of a quantity whose reports have a value in the column, and those values."""
    values = column.to_numpy()[data.report_row]
    is_wanted = np.isfinite(values) & (data.quantity == quantity)
    return data[is_wanted], values[is_wanted]


def _ingredients(name: str, table: pd.DataFrame, kind: str, t2m: _Estimate) -> dict[str, Floats]:
    own = {name: table[kind].to_numpy(), f"{name}_error": table[f"{kind}_error"].to_numpy()}
    return own | {"t2m": t2m.values, "t2m_error": t2m.errors}


def _temperature_at(data: Data, temperature: Outcome | None, kind: str, grid: Grid) -> _Estimate:
    """That at the same report's thermometer; without one, the field's, at the station's height."""
    if temperature is None or temperature.ground is None:
        return _Estimate(np.full(len(data), np.nan), np.full(len(data), np.nan))

    def at_stations(field: Floats) -> Floats:
        values = interpolate(grid, field, data.grid_row, data.grid_column)
        return np.where(data.is_inside(grid), values, np.nan)

    field = getattr(temperature, kind)
    above_ground = np.nan_to_num(data.elev_m - at_stations(temperature.ground.elevation))
    values = at_stations(field.values[0, 0]) - LAPSE_RATE * above_ground
    errors = at_stations(field.errors[0, 0])
    return _Estimate(
        _of_thermometer(data, temperature, kind, otherwise=values),
        _of_thermometer(data, temperature, f"{kind}_error", otherwise=errors),
    )


def _of_thermometer(
    data: Data, temperature: Outcome | None, column: str, otherwise: Floats
) -> Floats:
    """For each datum, a column of the temperature datum of the same report."""
    if temperature is None:
        return otherwise
    thermometers = temperature.data[~temperature.data.is_out_of_reach & ~temperature.data.is_site]
    row = pd.Index(thermometers.report_row).get_indexer(data.report_row)
    found = np.append(getattr(thermometers, column), np.nan)[row]  # -1 stands for none
    return np.where(row >= 0, found, otherwise)
