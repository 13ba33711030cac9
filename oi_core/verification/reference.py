"""The data that every method is scored on. No method, and no setting of one, has a say in them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.base.components import MASS, THICKNESS
from oi_core.base.constants import PA_PER_HPA, STANDARD_PRESSURE
from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.methods.scalars.thickness import standard_temperature
from oi_core.settings import Settings, settings_from_mapping
from oi_core.stages.extraction.extraction import extract
from oi_core.stages.extraction.scalars import SCALARS
from oi_core.stages.products.bounds import JET_WIND_MS, SEA_LEVEL_HPA, SURFACE_WIND_MS
from oi_core.stages.products.feedback import unanalysed_feedback
from oi_core.stages.sampling import from_columns
from oi_core.verification.blunders import contradicted_by_neighbours
from oi_core.verification.trial import Trial

# The default preset's coding checks, with limits that refuse only what cannot be.
_WIDEST_EXTRACTION = {
    "mslp_limits_hpa": list(SEA_LEVEL_HPA),
    "max_surface_wind_ms": SURFACE_WIND_MS,
    "max_upper_wind_ms": JET_WIND_MS,
}
_REFUTED = "climatology|hydrostatic check"  # fates that need no other station
_REPORTED = ["cycle", "station", "lat", "lon", "variable", "level", "value", "error", "inside"]
_MIDDLE_HUMIDITY = 50.0


def reference_data(trial: Trial, spin_up: int) -> pd.DataFrame:
    """The rows of `reference_of_cycle` after the spin-up. At least the later half counts."""
    first = min(spin_up, len(trial.times) // 2)
    tables = [
        reference_of_cycle(time, trial.reports_at(time), trial.settings)
        for time in trial.times[first:]
    ]
    filled = [table for table in tables if len(table)]
    if not filled:
        raise OicycleError("no withheld report lies in this period, area and levels")
    return pd.concat(filled, ignore_index=True)


def reference_of_cycle(
    time: pd.Timestamp, reports: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """One row for each datum inside the grid, with a v row directly after its u row.

    Of `settings`, only the grid and the blacklist count. Beside the feedback table's columns:

    blunder                            whether it is impossible, or contradicted by its neighbours
    standard                           its value in a standard atmosphere at rest
    component                          MASS, U, V or THICKNESS; a scalar counts as mass
    row, column, level_index, offset   its place in the grid
    elev_m                             of its station
    """
    neutral = _neutral_settings(settings)
    grid = Grid.from_settings(settings.grid)
    reports = reports[~reports.station.isin(settings.stations.blacklist)]
    dynamics, scalars, _ = extract(reports, time, grid, neutral)
    scalar_grid = replace(grid, components=1, staggered=False)
    parts = [(dynamics, grid), *((data, scalar_grid) for data in scalars.values())]
    tables = [_as_reported(data, time, own, neutral) for data, own in parts if len(data)]
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)

    site = ["station", "lat", "lon"]
    table = table.join(reports.groupby(site).elev_m.first(), on=site)
    # Stations outside the grid are not scored, but they can confirm one inside.
    possible = ~table.blunder
    table.loc[possible, "blunder"] = contradicted_by_neighbours(
        table[possible], grid.levels.isobaric
    )
    return table[table.inside].reset_index(drop=True)


def _neutral_settings(settings: Settings) -> Settings:
    chosen = {
        "grid": settings.grid.model_dump(),
        "observations": [{"path": "unused"}],
        "extraction": _WIDEST_EXTRACTION,
    }
    return settings_from_mapping(chosen, Path())


def _as_reported(
    data: pd.DataFrame, time: pd.Timestamp, grid: Grid, settings: Settings
) -> pd.DataFrame:
    """Without repeats, incomplete winds, and data that belong to no level."""
    table = unanalysed_feedback(data, time, grid, settings)[_REPORTED].assign(
        blunder=data.reason.str.match(_REFUTED),
        standard=_standard_values(data, grid),
        component=data.variable,
        row=data.row,
        column=data.column,
        level_index=data.level,
        offset=data.offset,
    )
    return table[data.usable | table.blunder]


def _standard_values(data: pd.DataFrame, grid: Grid) -> np.ndarray:
    levels = grid.levels
    columns = np.zeros((len(data), len(levels)))
    columns[data.variable.isin([MASS, THICKNESS])] = levels.standard_mass()
    pressures = levels.values if levels.isobaric else (STANDARD_PRESSURE / PA_PER_HPA,)
    columns[data["name"].isin(SCALARS["temperature"].names)] = standard_temperature(pressures)
    columns[data["name"].isin(SCALARS["humidity"].names)] = _MIDDLE_HUMIDITY
    return from_columns(columns, data)
