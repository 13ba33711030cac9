"""Choose and make a cycle's first guess."""

import pandas as pd

from ..covariance.climate import climate_errors
from ..errors import NothingToAnalyseError
from ..fields import MASS, FirstGuess, State
from ..grid import Grid
from ..settings import Settings
from ..times import HOUR, iso, to_utc
from .advection import advect
from .cold_start import from_corners, from_observations
from .error_growth import grow_errors


def make_first_guess(
    time: pd.Timestamp, previous: State | None, data: pd.DataFrame, grid: Grid, settings: Settings
) -> FirstGuess:
    climate = climate_errors(grid, settings)
    corners, memory = settings.first_guess.corners, settings.error_growth.memory_hours * HOUR
    if corners and to_utc(corners.time) == time:
        return from_corners(grid, corners, climate)
    if previous is None:
        if not data.usable.any():
            raise NothingToAnalyseError(
                f"{iso(time)} has no usable observations and no first guess"
            )
        return from_observations(grid, data, climate)

    # After T_R without data, the old fields would only get good data rejected.
    forgotten = previous.last_mass_data is None or time - previous.last_mass_data > memory
    if forgotten and (data.usable & (data.variable == MASS)).any():
        return from_observations(grid, data, climate)
    elapsed = time - previous.time
    values = advect(grid, previous.values, elapsed.total_seconds(), settings.first_guess)
    return FirstGuess(values, grow_errors(previous.errors, climate, elapsed / memory), "advection")
