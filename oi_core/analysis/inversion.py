"""Invert covariance matrices, with a safeguard for ill-conditioned ones (TR-46 8.2)."""

import numpy as np
from scipy.linalg import lapack

_WORST_CONDITION = 1e10


def invert(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Inverses of a stack of matrices, and which of them needed a larger diagonal."""
    inverses = np.empty_like(matrices)
    repaired = np.zeros(len(matrices), dtype=bool)
    for index, matrix in enumerate(matrices):
        factor, repaired[index] = _factorise(matrix)
        inverses[index] = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverses += np.tril(inverses, -1).mT
    return inverses, repaired


def _factorise(matrix: np.ndarray) -> tuple[np.ndarray, bool]:
    norm = np.abs(matrix).sum(axis=0).max()
    for ridge in (0.0, 1e-8, 1e-6, 1e-4, 1e-2, 1.0):
        raised = matrix + ridge * norm * np.eye(len(matrix)) if ridge else matrix
        factor, failed = lapack.dpotrf(raised, lower=True)
        if not failed and lapack.dpocon(factor, norm, uplo="L")[0] * _WORST_CONDITION > 1:
            return factor, ridge > 0
    raise np.linalg.LinAlgError("a covariance matrix holds values that are not finite")


def without(inverses: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """The inverses had one datum of each been left out. Its row and column become zero."""
    stack = np.arange(len(inverses))
    column = inverses[stack, slot]
    pivot = column[stack, slot]
    reduced = inverses - column[:, :, None] * (column / pivot[:, None])[:, None, :]
    reduced[stack, slot, :] = reduced[stack, :, slot] = 0
    return reduced
