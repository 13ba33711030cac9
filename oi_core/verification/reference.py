"""The data that every method is scored on. No method, and no setting of one, has a say in them."""

from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.errors import OicycleError
from oi_core.base.variables import PRESSURE, TEMPERATURE, Scalar, Variable
from oi_core.grid import Levels
from oi_core.methods.scalars.thickness import standard_temperature
from oi_core.settings import Settings, settings_from_mapping
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.products.bounds import JET_WIND_MS, SEA_LEVEL_HPA, SURFACE_WIND_MS
from oi_core.stages.products.feedback import feedback_table
from oi_core.stages.sampling import from_columns
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Check, decided_by
from oi_core.verification.blunders import contradicted_by_neighbours
from oi_core.verification.trial import Trial

# The default preset's coding checks, with limits that refuse only what cannot be.
_WIDEST_EXTRACTION = {
    "mslp_limits_hpa": list(SEA_LEVEL_HPA),
    "max_surface_wind_ms": SURFACE_WIND_MS,
    "max_upper_wind_ms": JET_WIND_MS,
}
_REPORTED = ["cycle", "station", "lat", "lon", "variable", "level", "value", "error", "inside"]


def reference_data(trial: Trial, spin_up: int) -> pd.DataFrame:
    """The rows of `reference_of_cycle` after the spin-up. At least the later half counts."""
    skipped = min(spin_up, len(trial.times) // 2)
    tables = []
    for time in trial.times[skipped:]:
        table = reference_of_cycle(time, trial.reports_at(time), trial.settings)
        if len(table):
            tables.append(table)
    if not tables:
        raise OicycleError("no withheld report lies in this period, area and levels")
    return pd.concat(tables, ignore_index=True)


def reference_of_cycle(
    time: pd.Timestamp, reports: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """One row for each datum inside the grid, with a v row directly after its u row.

    Of `settings`, only the grid, the cycle's timing and the blacklist count. Beside the feedback
    table's columns:

    blunder                            whether it is impossible, or contradicted by its neighbours
    standard                           its value in a standard atmosphere at rest
    component                          a `Component`
    row, column, level_index, offset   its place in the grid
    elev_m                             of its station
    """
    context = CycleContext.of(time, _neutral_settings(settings))
    reports = reports[~reports.station.isin(settings.stations.blacklist)]
    extracted = extract(reports, None, context)
    tables = []
    if len(extracted.mass_and_wind):
        tables.append(_as_reported(extracted.mass_and_wind, PRESSURE, context))
    for scalar, data in extracted.scalars.items():
        if len(data):
            tables.append(_as_reported(data, scalar, context))
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)

    site = ["station", "lat", "lon"]
    elevations = reports.groupby(site).elev_m.first()
    table = table.join(elevations, on=site)

    # Stations outside the grid are not scored, but they can confirm one inside.
    is_possible = ~table.blunder
    is_contradicted = contradicted_by_neighbours(table[is_possible], context.grid.levels.isobaric)
    table.loc[is_possible, "blunder"] = is_contradicted
    return table[table.inside].reset_index(drop=True)


def _neutral_settings(settings: Settings) -> Settings:
    """The same grid and interval, and nothing else that the user chose."""
    chosen = {
        "grid": settings.grid.model_dump(),
        "cycle": settings.cycle.model_dump(),
        "observations": [{"path": "unused"}],
        "extraction": _WIDEST_EXTRACTION,
    }
    return settings_from_mapping(chosen, Path())


def _as_reported(data: Data, variable: Variable, context: CycleContext) -> pd.DataFrame:
    """Without repeats, incomplete winds, and data that belong to no level or to another period."""
    is_impossible = decided_by(data.fate, Check.CLIMATOLOGY, Check.HYDROSTATIC)
    table = feedback_table(data, variable, context)[_REPORTED].assign(
        blunder=is_impossible,
        standard=_standard_values(data, variable, context.grid.levels),
        component=data.component,
        row=data.grid_row,
        column=data.grid_column,
        level_index=data.level,
        offset=data.offset,
    )
    # The greatest gust of a part of the interval is only a lower bound.
    is_whole = data.covered >= 1
    return table[(data.usable & is_whole) | is_impossible]


def _standard_values(data: Data, variable: Variable, levels: Levels) -> Floats:
    """What each datum would be in a standard atmosphere at rest."""
    columns = np.zeros((len(data), len(levels)))  # the air above each datum
    if variable == TEMPERATURE and levels.isobaric:
        columns[:] = standard_temperature(levels.values)
    elif isinstance(variable, Scalar):
        columns[:] = variable.usual
    else:
        columns[~data.is_wind] = levels.standard_mass()
    return from_columns(columns, data)
