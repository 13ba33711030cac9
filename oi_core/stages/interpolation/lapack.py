"""SciPy's LAPACK for stacks of matrices, called from compiled loops.

SciPy's own wrappers hold the interpreter lock, so threads could not share the work. LAPACK stores a
matrix by columns: what it calls the lower factor L lies transposed in these arrays.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.compiling import compiled

_SMALLEST_PIVOT = 1e-9  # the share of a datum's variance that the data before it must leave
_RIDGES = (0.0, 1e-7, 1e-5, 1e-3, 1e-1, 10.0)  # shares by which the diagonal is raised, in turn

# Fortran takes every argument by its address. These are letters.
_LOWER = ord("L")
_FROM_THE_LEFT = ord("L")
_NO = ord("N")
_TRANSPOSED = ord("T")


def _routine(library: str, name: str, arguments: int) -> Any:
    """Linked by name, since code that holds an address could not be kept on disk."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"oicycle_{name}", address)
    return types.ExternalFunction(f"oicycle_{name}", types.void(*[types.voidptr] * arguments))


_dpotrf = _routine("lapack", "dpotrf", 5)
_dpotri = _routine("lapack", "dpotri", 5)
_dtrsm = _routine("blas", "dtrsm", 11)


@compiled
def factorise(matrices: Floats, included: Booleans, factors: Floats, ridges: Floats) -> None:
    """Fill `factors`, and `ridges` with the least ridge that made each sound; NaN if none did.

    A slot that is not included becomes independent of all others, with a variance of one.
    """
    size = matrices.shape[1]
    lower = np.full(1, _LOWER, np.uint8).ctypes
    order = np.full(1, size, np.int32).ctypes
    failed = np.zeros(1, np.int32)
    for volume in range(len(matrices)):
        matrix = matrices[volume]
        factor = factors[volume]
        counts = included[volume]
        ridges[volume] = np.nan
        for ridge in _RIDGES:
            for row in range(size):
                for column in range(size):
                    is_wanted = (column >= row) & counts[row] & counts[column]
                    factor[row, column] = matrix[row, column] if is_wanted else 0.0
                factor[row, row] = (1 + ridge) * matrix[row, row] if counts[row] else 1.0
            _dpotrf(lower, order, factor.ctypes, order, failed.ctypes)

            is_sound = failed[0] == 0
            for row in range(size):
                if counts[row]:
                    is_sound &= factor[row, row] ** 2 > _SMALLEST_PIVOT * matrix[row, row]
            if is_sound:
                ridges[volume] = ridge
                break


@compiled
def solve_triangular(factors: Floats, rows: Floats, transposed: bool) -> None:
    """Replace each row on (volume, row, slot) by the x of L x = row, or of L' x = row."""
    left = np.full(1, _FROM_THE_LEFT, np.uint8).ctypes
    lower = np.full(1, _LOWER, np.uint8).ctypes
    turned = np.full(1, _TRANSPOSED if transposed else _NO, np.uint8).ctypes
    unit_diagonal = np.full(1, _NO, np.uint8).ctypes
    order = np.full(1, rows.shape[2], np.int32).ctypes
    count = np.full(1, rows.shape[1], np.int32).ctypes
    one = np.full(1, 1.0).ctypes
    for volume in range(len(factors)):
        factor = factors[volume].ctypes
        own = rows[volume].ctypes
        _dtrsm(left, lower, turned, unit_diagonal, order, count, one, factor, order, own, order)


@compiled
def invert(factors: Floats) -> None:
    """Replace each factor L by the whole inverse of L L'."""
    size = factors.shape[1]
    lower = np.full(1, _LOWER, np.uint8).ctypes
    order = np.full(1, size, np.int32).ctypes
    failed = np.zeros(1, np.int32)
    for volume in range(len(factors)):
        _dpotri(lower, order, factors[volume].ctypes, order, failed.ctypes)
        for row in range(size):
            for column in range(row):
                factors[volume, row, column] = factors[volume, column, row]
