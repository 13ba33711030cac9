"""Factorise covariance matrices, with a safeguard for ill-conditioned ones (TR-46 8.2).

LAPACK stores a matrix by columns, and NumPy by rows. The transposes here save copying.
"""

import numpy as np
from scipy.linalg import blas, lapack

from oi_core.base.arrays import Booleans, Floats, Integers

_SMALLEST_PIVOT = 1e-9  # the share of a datum's variance that the data before it must leave
_RIDGES = (0.0, 1e-7, 1e-5, 1e-3, 1e-1, 10.0)  # shares by which the diagonal is raised, in turn


class Factors:
    """Cholesky factors L of a stack of matrices C = L L', in which only the trusted slots count."""

    def __init__(self, matrices: Floats, trusted: Booleans) -> None:
        """`matrices` lies on (volume, slot, slot), and `trusted` on (volume, slot)."""
        if not trusted.all():
            # An untrusted slot becomes independent of all others, with a variance of one.
            both_trusted = trusted[:, :, None] & trusted[:, None, :]
            matrices = np.where(both_trusted, matrices, np.eye(trusted.shape[-1]))
        self._trusted = trusted
        self._lower: list[Floats] = []
        self.repaired = np.zeros(len(matrices), dtype=bool)  # whether the diagonal was raised
        for volume, matrix in enumerate(matrices):
            lower, ridge = _factorise(matrix)
            self._lower.append(lower)
            self.repaired[volume] = ridge > 0

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        """Solve L x = row, or L' x = row, on (volume, row, slot). Untrusted slots give zero.

        The first makes correlated data independent. The two in turn multiply by the inverse of C.
        """
        trusted_rows = rows * self._trusted[:, None]
        solved = [
            blas.dtrsm(1.0, lower, own.T, lower=True, trans_a=transposed, overwrite_b=True).T
            for lower, own in zip(self._lower, trusted_rows, strict=True)
        ]
        return np.stack(solved)

    def log_determinant(self) -> Floats:
        """Of each C."""
        return np.array([2 * np.log(np.diagonal(lower)).sum() for lower in self._lower])

    def inverse(self) -> Floats:
        """Of each C, on (volume, slot, slot). Zero in the rows and columns of untrusted slots."""
        triangles = np.stack([lapack.dpotri(lower, lower=True)[0].T for lower in self._lower])
        inverses = triangles + triangles.mT
        # That sum counts the diagonal twice.
        slots = np.arange(inverses.shape[-1])
        inverses[:, slots, slots] *= np.where(self._trusted, 0.5, 0.0)
        return inverses


def _factorise(matrix: Floats) -> tuple[Floats, float]:
    """The lower factor, and the least of `_RIDGES` that made it sound."""
    variance = np.diagonal(matrix)
    for ridge in _RIDGES:
        raised = matrix + np.diag(ridge * variance) if ridge else matrix
        lower, failed = lapack.dpotrf(raised.T, lower=True)
        if not failed and (np.diagonal(lower) ** 2 > _SMALLEST_PIVOT * variance).all():
            return lower, ridge
    raise np.linalg.LinAlgError("a covariance matrix holds values that are not finite")


def without(inverses: Floats, slot: Integers) -> Floats:
    """The inverses on (volume, slot, slot), had one datum of each volume been left out.

    Its row and column become zero. This takes one step of elimination, and no new inversion.
    """
    volume = np.arange(len(inverses))
    column = inverses[volume, slot]
    diagonal = column[volume, slot]
    pivot = np.where(diagonal > 0, diagonal, 1)  # the diagonal is zero if the datum is out already
    reduced = inverses - column[:, :, None] * (column / pivot[:, None])[:, None, :]
    reduced[volume, slot, :] = 0
    reduced[volume, :, slot] = 0
    return reduced
