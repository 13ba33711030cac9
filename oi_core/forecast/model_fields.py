"""A model's forecast in the terms of the analysis: potential, grid-relative wind."""

import numpy as np
import pandas as pd

from ..analysis.sampling import from_columns
from ..fields import U, V
from ..grid import Grid
from ..grid.interpolation import stagger
from ..observations.exposure import grid_wind_factor, wind_factor
from ..settings import Settings
from .models.library import Forecast

ORIGIN = "model"


def _as_analysed(values: np.ndarray, factor: np.ndarray) -> np.ndarray:
    wind = (values[U] + 1j * values[V]) * factor
    values[U], values[V] = wind.real, wind.imag
    return values


def model_on_grid(forecast: Forecast, grid: Grid, settings: Settings) -> np.ndarray:
    factor = grid_wind_factor(grid, settings.exposure)
    return stagger(grid, _as_analysed(forecast.at(*grid.lat_lon), factor))


def model_at_data(
    forecast: Forecast, data: pd.DataFrame, grid: Grid, settings: Settings
) -> np.ndarray:
    """Also outside the grid; NaN outside the model."""
    lat, lon = data.lat.to_numpy(), data.lon.to_numpy()
    values = _as_analysed(forecast.at(lat, lon), wind_factor(grid, lat, lon, settings.exposure))
    return from_columns(values[data.variable.to_numpy() % 3, :, np.arange(len(data))], data)
