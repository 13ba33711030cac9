"""Move the last analysis with a given velocity (TR-46 section 7)."""

import numpy as np
from scipy import ndimage

from oi_core.base.constants import KM_PER_DEGREE
from oi_core.grid import Grid
from oi_core.settings.scheme import FirstGuessSettings


def advect(
    grid: Grid, fields: np.ndarray, seconds: float, settings: FirstGuessSettings
) -> np.ndarray:
    """The velocity is along the grid's axes. What flows in repeats the boundary values."""
    east_km, north_km = np.array(settings.velocity_ms) * seconds / 1000
    rows, columns = np.indices(grid.shape, dtype=float)
    if settings.whole_gridpoints:
        rows -= round(north_km / grid.step_km[0])
        columns -= round(east_km / grid.step_km[1])
    else:
        shrink = np.maximum(np.cos(np.radians(grid.y)), 0.01)[:, None]
        rows -= north_km / grid.step_km[0]
        columns -= east_km / (KM_PER_DEGREE * grid.step[1] * shrink)
    rows = rows.clip(0, grid.shape[0] - 1)
    if grid.period:
        fields = fields[..., np.arange(-8, grid.period + 8) % grid.period]
        columns = columns % grid.period + 8
    else:
        columns = columns.clip(0, grid.shape[1] - 1)
    order = 3 if (rows % 1).any() or (columns % 1).any() else 0
    moved = [
        ndimage.map_coordinates(plane, [rows, columns], order=order, mode="nearest")
        for plane in fields.reshape(-1, *fields.shape[-2:])
    ]
    return np.reshape(moved, (*fields.shape[:-2], *grid.shape))
