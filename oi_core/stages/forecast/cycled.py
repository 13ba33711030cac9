"""The report's forecast: the last analysis, advected, and with grown errors (TR-46 7 and 8.3)."""

from oi_core.base.times import HOUR, to_utc
from oi_core.covariance.climate import climate_errors
from oi_core.stages.forecast.advection import advect
from oi_core.stages.forecast.cold_start import from_corners, from_observations, must_start_cold
from oi_core.stages.forecast.error_growth import grow_errors
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import FirstGuess, Origin
from oi_core.values.state import Memory


def cycled_guess(data: Data, earlier: Memory | None, context: CycleContext) -> FirstGuess | None:
    """Or else that of a cold start. None if there is nothing to start from."""
    grid = context.grid
    settings = context.settings
    climate = climate_errors(grid, settings)

    corners = settings.first_guess.corners
    if corners and to_utc(corners.time) == context.time:
        return from_corners(grid, corners, climate)
    if earlier is None or earlier.fields is None:
        return from_observations(data, climate, context) if data.usable.any() else None
    if must_start_cold(data, earlier, context):
        return from_observations(data, climate, context)

    elapsed = context.time - earlier.time
    values = advect(grid, earlier.fields.values, elapsed.total_seconds(), settings.first_guess)
    share_of_memory = elapsed / HOUR / settings.error_growth.memory_hours
    errors = grow_errors(earlier.fields.errors, climate, share_of_memory)
    return FirstGuess(values, errors, Origin.CYCLED)
