"""Slopes and smoothing of fields on (..., y, x), along the grid's axes."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse
from scipy.ndimage import gaussian_filter1d

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import KM_PER_DEGREE, METRES_PER_KM
from oi_core.grid.geometry import Grid

_SMALLEST_COSINE = 0.01  # of the latitude
_Y = -2  # the axes
_X = -1


def eastward_slope(grid: Grid, field: Floats) -> Floats:
    """Per metre, at the gridpoints."""
    period = grid.period
    if not period:
        return _per_step(field, _X) / _column_step_m(grid)
    columns = np.arange(field.shape[_X])
    to_the_east = field[..., (columns + 1) % period]
    to_the_west = field[..., (columns - 1) % period]
    return (to_the_east - to_the_west) / 2 / _column_step_m(grid)


def northward_slope(grid: Grid, field: Floats) -> Floats:
    """Per metre, at the gridpoints."""
    return _per_step(field, _Y) / _row_step_m(grid)


def gaussian_mean(grid: Grid, field: Floats, width_km: float) -> Floats:
    """Smoothed by a Gaussian with this standard deviation at every latitude."""
    width_m = METRES_PER_KM * width_km
    field = gaussian_filter1d(field, width_m / _row_step_m(grid), axis=_Y, mode="reflect")
    return _smoothed_along_rows(field, width_m / _column_step_m(grid), grid.period)


@dataclass(frozen=True)
class Midpoints:
    """Matrices that take a flattened field to the places halfway between adjacent gridpoints."""

    slope: sparse.csr_array  # per metre
    mean: sparse.csr_array

    @classmethod
    def eastward(cls, grid: Grid) -> "Midpoints":
        """Between columns; on a closed grid, across the seam too."""
        number = _gridpoint_numbers(grid)
        if grid.period:
            number = number[:, np.arange(grid.period + 1) % grid.period]
        return cls._between(grid, number[:, :-1], number[:, 1:], _column_step_m(grid))

    @classmethod
    def northward(cls, grid: Grid) -> "Midpoints":
        """Between rows."""
        number = _gridpoint_numbers(grid)
        return cls._between(grid, number[:-1], number[1:], _row_step_m(grid))

    @classmethod
    def _between(
        cls, grid: Grid, first: Integers, second: Integers, step_m: Floats | float
    ) -> "Midpoints":
        rows, columns = grid.shape
        identity = sparse.eye_array(rows * columns, format="csr")
        at_first = identity[first.ravel()]
        at_second = identity[second.ravel()]
        per_metre = sparse.diags_array(1 / np.broadcast_to(step_m, first.shape).ravel())
        return cls(slope=per_metre @ (at_second - at_first), mean=(at_first + at_second) / 2)


def _gridpoint_numbers(grid: Grid) -> Integers:
    """On (y, x): the index in a flattened field."""
    rows, columns = grid.shape
    return np.arange(rows * columns).reshape(grid.shape)


def _row_step_m(grid: Grid) -> float:
    return METRES_PER_KM * KM_PER_DEGREE * grid.step[0]


def _column_step_m(grid: Grid) -> Floats:
    """On (y, 1)."""
    shrink = np.cos(np.radians(grid.y)).clip(min=_SMALLEST_COSINE)
    return METRES_PER_KM * KM_PER_DEGREE * grid.step[1] * shrink[:, None]


def _per_step(field: Floats, axis: int) -> Floats:
    """Centred differences. At the ends they are of second order, given three points."""
    return np.gradient(field, axis=axis, edge_order=2 if field.shape[axis] > 2 else 1)


def _smoothed_along_rows(field: Floats, widths: Floats, period: int | None) -> Floats:
    """By transforms, since each row has its own width in gridpoints: meridians converge."""
    # Mirrored, the rows of a limited area are periodic too.
    rows = field[..., :period] if period else np.concatenate([field, field[..., ::-1]], axis=_X)
    length = rows.shape[_X]
    wavenumber = 2 * np.pi * fft.rfftfreq(length)
    # The discrete Gaussian, whose weights stay positive however narrow it is.
    response = np.exp(widths**2 * (np.cos(wavenumber) - 1))
    smooth = fft.irfft(response * fft.rfft(rows), length)
    return smooth[..., np.arange(field.shape[_X]) % length]
