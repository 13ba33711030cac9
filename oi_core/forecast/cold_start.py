"""A first guess when there is no earlier analysis."""

from datetime import datetime

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..constants import PA_PER_HPA
from ..errors import NothingToAnalyseError
from ..fields import GRIDDED, MASS, FirstGuess, State
from ..grid import Grid, sphere
from ..grid.interpolation import stagger
from ..settings import Settings
from ..settings.scheme import CornerSettings
from ..times import HOUR


def must_start_cold(
    time: pd.Timestamp, previous: State | None, data: pd.DataFrame, settings: Settings
) -> bool:
    if previous is None:
        if not data.usable.any():
            raise NothingToAnalyseError
        return True
    # After T_R without data, the old fields would only get good data rejected.
    memory = settings.error_growth.memory_hours * HOUR
    forgotten = previous.last_mass_data is None or time - previous.last_mass_data > memory
    return forgotten and bool((data.usable & (data.variable == MASS)).any())


def last_mass_data(
    time: pd.Timestamp, previous: State | None, data: pd.DataFrame
) -> datetime | None:
    if (data.used & (data.variable == MASS)).any():
        return time
    return previous.last_mass_data if previous else None


def from_observations(grid: Grid, data: pd.DataFrame, climate: np.ndarray) -> FirstGuess:
    """Level fields at the data's medians, with errors wide enough for the data's extremes."""
    levels, data = grid.levels, data[data.usable]
    values = np.zeros((3, len(levels)))
    values[MASS] = levels.standard_mass()
    scale = np.sqrt(2)  # the error of a random state (TR-46 8.3)
    for variable in GRIDDED:
        rows = data[data.variable == variable]
        if rows.empty:
            continue
        medians = rows.groupby("level").value.median()
        if variable == MASS and not levels.isobaric:
            values[MASS] = levels.mass_from_mslp(medians[0])
        else:
            anomaly = medians - values[variable, medians.index]
            values[variable] += np.interp(np.arange(len(levels)), medians.index, anomaly)
        if variable == MASS:
            for level, group in rows.groupby("level"):
                extreme = _confirmed_extreme(group, medians[level])
                scale = max(scale, extreme / (2 * climate[MASS, level].mean()))
    return FirstGuess(values[..., None, None] + 0 * climate, scale * climate, "cold start", True)


def _confirmed_extreme(data: pd.DataFrame, centre: float) -> float:
    """The largest departure that a neighbour shares: a deep low counts, a lone blunder not."""
    departure = data.value.to_numpy() - centre
    places = sphere.position(data.lat, data.lon)
    nearest = KDTree(places).query(places, k=[1, 2, 3][: len(data)])[1]
    return float(np.abs(np.median(departure[nearest], axis=1)).max())


def from_corners(grid: Grid, corners: CornerSettings, climate: np.ndarray) -> FirstGuess:
    """Bilinear fields, with the same wind on every level (TR-46 9.3)."""
    north, east = np.linspace(0, 1, grid.shape[0])[:, None], np.linspace(0, 1, grid.shape[1])
    weights = np.stack(
        [north * (1 - east), north * east, (1 - north) * (1 - east), (1 - north) * east]
    )
    mslp, u, v = np.tensordot([corners.mslp_hpa, corners.u_ms, corners.v_ms], weights, axes=1)
    wind = (u + 1j * v) * grid.wind_turn(*grid.lat_lon)
    mass = grid.levels.mass_from_mslp(PA_PER_HPA * mslp)
    values = np.stack(np.broadcast_arrays(mass, wind.real, wind.imag))
    return FirstGuess(stagger(grid, values), corners.error_fraction * climate, "four corners")
