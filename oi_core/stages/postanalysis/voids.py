"""Keep the cycled fields from drifting where no report reaches.

Each analysis extrapolates its increments a little way beyond the stations, and the next starts from
that. No datum ever corrects the sum, which can grow by tens of hPa in a day.
"""

import numpy as np

from oi_core.base.arrays import Booleans
from oi_core.base.components import MASS
from oi_core.covariance.climate import climate_errors
from oi_core.grid import Grid
from oi_core.stages.forecast.cold_start import RANDOM_STATE, from_observations
from oi_core.stages.forecast.plane import FEWEST_VALUES
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import Gridded


def relax_voids(analysis: Gridded, data: Data, context: CycleContext) -> Gridded:
    """Where an analysis is no better than a random state, take a cold start's first guess."""
    used = data[data.used]
    is_well_observed = _is_well_observed(used, context.grid)
    if not (context.settings.first_guess.relax_voids and is_well_observed.any()):
        return analysis
    climate = climate_errors(context.grid, context.settings)
    cold = from_observations(used, climate, context)

    ignorance = np.minimum(analysis.errors / (RANDOM_STATE * climate), 1) ** 2
    # Squared, so that the analysis among the stations stays as it is.
    weight = ignorance**2 * is_well_observed[:, :, None, None]
    values = analysis.values + weight * (cold.values - analysis.values)
    added_variance = weight * np.maximum(cold.errors**2 - analysis.errors**2, 0)
    return Gridded(values, np.sqrt(analysis.errors**2 + added_variance))


def _is_well_observed(used: Data, grid: Grid) -> Booleans:
    """On (component, level): whether there are enough data to stand for the whole area."""
    counts = np.zeros((grid.components, len(grid.levels)))
    for index in range(grid.components):
        counts[index] = np.bincount(used.level[used.observes(index)], minlength=len(grid.levels))
    if not grid.levels.isobaric:
        counts[MASS] = counts[MASS, 0]  # pressure on every height follows that at sea level
    return counts >= FEWEST_VALUES
