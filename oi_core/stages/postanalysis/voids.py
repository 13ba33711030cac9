"""Keep the cycled fields from drifting where no report reaches.

Each analysis extrapolates its increments a little way beyond the stations, and the next starts from
that. No datum ever corrects the sum, which can grow by tens of hPa in a day.
"""

import numpy as np
import pandas as pd

from oi_core.base.components import MASS
from oi_core.covariance.climate import climate_errors
from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.stages.forecast.cold_start import RANDOM_STATE, from_observations
from oi_core.stages.forecast.plane import FEWEST_VALUES


def relax_voids(
    values: np.ndarray, errors: np.ndarray, data: pd.DataFrame, grid: Grid, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Where an analysis is no better than a random state, take a cold start's first guess."""
    used = data[data.used]
    well_observed = _well_observed(used, grid)
    if not (settings.first_guess.relax_voids and well_observed.any()):
        return values, errors
    climate = climate_errors(grid, settings)
    cold = from_observations(grid, used, climate, settings)

    ignorance = np.minimum(errors / (RANDOM_STATE * climate), 1) ** 2
    # Squared, so that the analysis among the stations stays as it is.
    weight = ignorance**2 * well_observed[:, :, None, None]
    relaxed = values + weight * (cold.values - values)
    variance = errors**2 + weight * np.maximum(cold.errors**2 - errors**2, 0)
    return relaxed, np.sqrt(variance)


def _well_observed(data: pd.DataFrame, grid: Grid) -> np.ndarray:
    """On (variable, level): whether there are enough data to stand for the whole area."""
    counts = np.zeros((4, len(grid.levels)))
    np.add.at(counts, (data.variable, data.level), 1)
    if not grid.levels.isobaric:
        counts[MASS] = counts[MASS, 0]  # pressure on every height follows that at sea level
    return counts[: grid.components] >= FEWEST_VALUES
