"""A model's forecast in the terms of the analysis: potential, grid-relative wind."""

import numpy as np
import pandas as pd

from oi_core.base.components import U, V
from oi_core.grid import Grid
from oi_core.grid.exposure import grid_wind_factor, wind_factor
from oi_core.grid.interpolation import stagger
from oi_core.inputs.models.library import Forecast
from oi_core.settings import Settings
from oi_core.stages.sampling import from_columns
from oi_core.values.fields import Guide

ORIGIN = "model"


def _as_analysed(values: np.ndarray, factor: np.ndarray) -> np.ndarray:
    wind = (values[U] + 1j * values[V]) * factor
    values[U], values[V] = wind.real, wind.imag
    return values


def model_guide(
    forecast: Forecast | None, data: pd.DataFrame, grid: Grid, settings: Settings
) -> Guide | None:
    if not forecast:
        return None
    on_grid = _as_analysed(forecast.at(*grid.lat_lon), grid_wind_factor(grid, settings.exposure))
    lat, lon = data.lat.to_numpy(), data.lon.to_numpy()
    values = _as_analysed(forecast.at(lat, lon), wind_factor(grid, lat, lon, settings.exposure))
    columns = values[data.variable.to_numpy() % 3, :, np.arange(len(data))]
    return Guide(stagger(grid, on_grid), from_columns(columns, data), ORIGIN)
