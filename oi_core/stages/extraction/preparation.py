"""Complete and sort the reports, and start their data."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from oi_core.base.columns import CONTENT_COLUMNS
from oi_core.base.components import Component
from oi_core.base.constants import SURFACE_WIND_HEIGHT, ZERO_CELSIUS
from oi_core.base.thermodynamics import relative_humidity
from oi_core.grid import Levels
from oi_core.grid.levels import standard_pressure
from oi_core.stages.extraction.error_tables import DEFAULT_TYPE, error_correlation
from oi_core.values.context import CycleContext
from oi_core.values.data import Data

LOWEST_MAST_M = 20.0  # a sensor above this is no surface station's
_ONE_REPORT = ["station", "time", "lat", "lon"]
_ABSURD_HUMIDITY_PCT = 999.0  # a garbled dew point is rejected, but must stay finite till then


def report_types(reports: pd.DataFrame) -> pd.Series:
    """As stated, or else as the content implies."""
    is_layer = reports.thickness_m.notna()
    is_aloft = reports.pressure_hpa.notna()
    is_mast = reports.sensor_height_m > LOWEST_MAST_M
    implied = np.select([is_layer, is_aloft, is_mast], ["satem", "temp", "mast"], DEFAULT_TYPE)
    return reports["type"].mask(reports["type"] == "", implied)


def has_raised_thermometer(reports: pd.DataFrame) -> pd.Series:
    """With a surface report, the sensor height is only the anemometer's."""
    may_be_raised = reports["type"].isin(["mast", "temp", "pilot", "aircraft"])
    return may_be_raised & (reports.sensor_height_m > LOWEST_MAST_M)


def prepared(reports: pd.DataFrame, context: CycleContext) -> pd.DataFrame:
    """Sorted by their content, each with a type, and with a number in the column `report`."""
    reports = reports.assign(type=report_types(reports), rh_pct=_humidity(reports))
    reports = _with_balloon_levels(reports, context.grid.levels)
    reports = reports.sort_values(["station", *CONTENT_COLUMNS, "file", "line"], ignore_index=True)
    return reports.assign(report=reports.groupby(_ONE_REPORT).ngroup())


def followed_by(prepared_reports: pd.DataFrame, period_reports: pd.DataFrame) -> pd.DataFrame:
    """The reports that serve periods only come last, so that the others keep their numbers."""
    if period_reports.empty:
        return prepared_reports
    reports = period_reports.assign(type=report_types(period_reports))
    first_free = prepared_reports.report.to_numpy().max(initial=-1) + 1
    reports = reports.assign(report=first_free + reports.groupby(_ONE_REPORT).ngroup())
    order = ["report"]
    if not reports.report.is_unique:  # they can be many, and sorting by content is slow
        in_use = [name for name in CONTENT_COLUMNS if reports[name].notna().any()]
        order += [*in_use, "file", "line"]
    return pd.concat([prepared_reports, reports.sort_values(order)], ignore_index=True)


def _humidity(reports: pd.DataFrame) -> pd.Series:
    """In per cent: as reported, or else from the dew point."""
    derived = relative_humidity(reports.temp_c + ZERO_CELSIUS, reports.dewpoint_c + ZERO_CELSIUS)
    return reports.rh_pct.fillna(pd.Series(derived, reports.index).clip(upper=_ABSURD_HUMIDITY_PCT))


def _with_balloon_levels(reports: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """A balloon's wind without a pressure lies at its height, which is then no datum itself."""
    is_balloon = reports["type"].isin(["temp", "pilot"])
    by_height = is_balloon & reports.pressure_hpa.isna() & reports.height_m.notna()
    if not by_height.any():
        return reports
    height = reports.height_m.where(by_height)
    reports = reports.assign(height_m=reports.height_m.mask(by_height))
    if levels.isobaric:
        pressure = standard_pressure(height)
        return reports.assign(pressure_hpa=reports.pressure_hpa.mask(by_height, pressure))
    above_ground = (height - reports.elev_m.fillna(0)).clip(lower=SURFACE_WIND_HEIGHT)
    return reports.assign(sensor_height_m=reports.sensor_height_m.mask(by_height, above_ground))


def data_of(
    reports: pd.DataFrame,
    context: CycleContext,
    component: Component,
    quantity: ArrayLike,
    observed_level: ArrayLike,
    value: ArrayLike,
) -> Data:
    """A datum for each of some prepared reports, as yet without an analysis level or an error."""
    grid = context.grid
    lat = reports.lat.to_numpy()
    lon = reports.lon.to_numpy()
    grid_row, grid_column = grid.locate(*grid.to_grid(lat, lon))
    report_type = reports["type"].to_numpy()
    error_km, correlated_share = error_correlation(report_type, context.settings)
    return Data(
        lat=lat,
        lon=lon,
        grid_row=grid_row,
        grid_column=grid_column,
        component=np.asarray(component),
        station=reports.station.to_numpy(),
        time=reports.time.to_numpy(),
        elev_m=reports.elev_m.to_numpy(),
        report_type=report_type,
        file=reports.file.to_numpy(),
        line=reports.line.to_numpy(),
        report=reports.report.to_numpy(),
        report_row=reports.index.to_numpy(),
        quantity=np.asarray(quantity),
        observed_level=np.asarray(observed_level),
        value=np.asarray(value),
        error_km=error_km,
        correlated_share=correlated_share,
    )
