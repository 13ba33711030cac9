"""Average the volumes and return to physical units (TR-46 section 6)."""

import numpy as np
import pandas as pd

from ..fields import MASS, FirstGuess, State
from ..grid import Grid
from ..grid.interpolation import refine, stagger
from .optimum import Solution, Tiles


def postanalyse(
    time: pd.Timestamp,
    solution: Solution,
    first_guess: FirstGuess,
    previous: State | None,
    grid: Grid,
) -> State:
    planes, lattice, data = first_guess.values.shape[:2], solution.error_points, solution.data
    increment = _average(solution.increments, (*planes, *grid.shape), background=0)
    variance = _average(solution.variances, (*planes, *lattice.shape), background=1)
    variance = refine(variance, lattice.rows, lattice.columns)
    has_mass = (data.used & (data.variable == MASS)).any()
    return State(
        time=time,
        values=first_guess.values + stagger(grid, increment * first_guess.errors),
        errors=np.sqrt(variance) * first_guess.errors,
        last_mass_data=time if has_mass else previous.last_mass_data if previous else None,
    )


def _average(tiles: list[Tiles], shape: tuple[int, ...], background: float) -> np.ndarray:
    """Eq. 5.2.1. Weights sum to one, counting the volumes that have no data."""
    total = np.full(shape, float(background))
    plane_start = np.arange(shape[0] * shape[1]).reshape(*shape[:2], 1) * shape[2] * shape[3]
    for tile in tiles:
        index = plane_start + tile.point[:, None, None, :]
        share = tile.weight[:, None] * (tile.values - background)
        np.add.at(total.reshape(-1), index.ravel(), share.ravel())
    return total
