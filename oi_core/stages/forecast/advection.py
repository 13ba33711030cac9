"""Move the last analysis with a given velocity (TR-46 section 7)."""

import numpy as np
from scipy import ndimage

from oi_core.base.arrays import Floats
from oi_core.base.constants import KM_PER_DEGREE, METRES_PER_KM
from oi_core.grid import Grid
from oi_core.settings.scheme import FirstGuessSettings

_SMALLEST_COSINE = 0.01  # of the latitude
_SEAM_COLUMNS = 8  # repeated on each side of a closed grid, so that its spline has no ends there

# Orders of the spline.
_NEAREST = 0
_CUBIC = 3


def advect(grid: Grid, fields: Floats, seconds: float, settings: FirstGuessSettings) -> Floats:
    """Fields on (..., y, x), so much later.

    The velocity is along the grid's axes. What flows in repeats the boundary values.
    """
    rows, columns = _upstream_places(grid, seconds, settings)
    rows = rows.clip(0, grid.shape[0] - 1)
    period = grid.period
    if period:
        around_the_seam = np.arange(-_SEAM_COLUMNS, period + _SEAM_COLUMNS) % period
        fields = fields[..., around_the_seam]
        columns = columns % period + _SEAM_COLUMNS
    else:
        columns = columns.clip(0, grid.shape[1] - 1)

    is_between_gridpoints = (rows % 1).any() or (columns % 1).any()
    order = _CUBIC if is_between_gridpoints else _NEAREST
    planes = fields.reshape(-1, *fields.shape[-2:])
    moved = [
        ndimage.map_coordinates(plane, [rows, columns], order=order, mode="nearest")
        for plane in planes
    ]
    return np.reshape(moved, (*fields.shape[:-2], *grid.shape))


def _upstream_places(
    grid: Grid, seconds: float, settings: FirstGuessSettings
) -> tuple[Floats, Floats]:
    """On (y, x): the fractional row and column from which the air at each gridpoint has come."""
    east_km, north_km = np.array(settings.velocity_ms) * seconds / METRES_PER_KM
    rows, columns = np.indices(grid.shape, dtype=float)
    row_km, middle_column_km = grid.step_km
    if settings.whole_gridpoints:  # as in the report
        return rows - round(north_km / row_km), columns - round(east_km / middle_column_km)

    shrink = np.maximum(np.cos(np.radians(grid.y)), _SMALLEST_COSINE)
    column_km = KM_PER_DEGREE * grid.step[1] * shrink[:, None]
    return rows - north_km / row_km, columns - east_km / column_km
