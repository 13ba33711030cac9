"""Factorise covariance matrices, with a safeguard for ill-conditioned ones (TR-46 8.2)."""

import numpy as np
from scipy.linalg import blas, lapack

_SMALLEST_PIVOT = 1e-9  # the share of a datum's variance that the data before it must leave


class Factors:
    """Cholesky factors L of a stack of matrices, in which only the trusted slots count."""

    def __init__(self, matrices: np.ndarray, trusted: np.ndarray) -> None:
        self._trusted = trusted
        if not trusted.all():
            both = trusted[:, :, None] & trusted[:, None, :]
            matrices = np.where(both, matrices, np.eye(both.shape[-1]))
        self._lower, repaired = zip(*map(_factorise, matrices), strict=True)
        self.repaired = np.array(repaired)  # whether a matrix needed a larger diagonal

    def whiten(self, rows: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Solve L x = row, or its transpose, on (volume, row, slot)."""
        solved = [
            blas.dtrsm(1.0, lower, own.T, lower=True, trans_a=transposed, overwrite_b=True).T
            for lower, own in zip(self._lower, rows * self._trusted[:, None], strict=True)
        ]
        return np.stack(solved)

    def log_determinant(self) -> np.ndarray:
        return np.array([2 * np.log(np.diagonal(lower)).sum() for lower in self._lower])

    def inverse(self) -> np.ndarray:
        """Zero in the rows and columns of untrusted slots."""
        halves = np.stack([lapack.dpotri(lower, lower=True)[0].T for lower in self._lower])
        inverses, slots = halves + halves.mT, np.arange(halves.shape[-1])
        inverses[:, slots, slots] *= self._trusted / 2
        return inverses


def _factorise(matrix: np.ndarray) -> tuple[np.ndarray, bool]:
    variance = np.diagonal(matrix)
    for ridge in (0.0, 1e-7, 1e-5, 1e-3, 1e-1, 10.0):
        raised = matrix + np.diag(ridge * variance) if ridge else matrix
        lower, failed = lapack.dpotrf(raised.T, lower=True)
        if not failed and (np.diagonal(lower) ** 2 > _SMALLEST_PIVOT * variance).all():
            return lower, ridge > 0
    raise np.linalg.LinAlgError("a covariance matrix holds values that are not finite")


def without(inverses: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """The inverses had one datum of each been left out. Its row and column become zero."""
    stack = np.arange(len(inverses))
    column = inverses[stack, slot]
    pivot = np.where(column[stack, slot] > 0, column[stack, slot], 1)  # zero if it is out already
    reduced = inverses - column[:, :, None] * (column / pivot[:, None])[:, None, :]
    reduced[stack, slot, :] = reduced[stack, :, slot] = 0
    return reduced
