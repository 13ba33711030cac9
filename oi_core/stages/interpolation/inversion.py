"""Factorise covariance matrices, with a safeguard for ill-conditioned ones (TR-46 8.2)."""

from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.compiling import plain_array
from oi_core.stages.interpolation import lapack
from oi_core.stages.interpolation.volumes import compact


@dataclass(frozen=True)
class Factors:
    """Cholesky factors L of a stack of matrices C = L L', in which only some slots count."""

    transposed_factors: Floats  # on (volume, slot, slot)
    included: Booleans  # on (volume, slot)
    repaired: Booleans  # per volume: whether its diagonal was raised
    # On (volume, datum, slot): orthonormal white vectors that span the data taken out afterwards.
    taken_out: Floats | None = None

    @classmethod
    def of(cls, matrices: Floats, included: Booleans) -> "Factors":
        """`matrices` lies on (volume, slot, slot)."""
        factors = np.empty(matrices.shape)
        ridges = np.zeros(len(matrices))
        if factors.size:
            lapack.factorise(plain_array(matrices), plain_array(included, bool), factors, ridges)
        if np.isnan(ridges).any():
            raise np.linalg.LinAlgError("a covariance matrix holds values that are not finite")
        return cls(factors, included, repaired=ridges > 0)

    def keeping(self, kept: Booleans) -> "Factors":
        """As if only the `kept` of the included slots had been factorised, but at little cost.

        To ignore a datum is to allow it any value. So whatever a change in it could do to a white
        vector is projected out.
        """
        assert self.taken_out is None
        is_removed = self.included & ~kept
        if not is_removed.any():
            return self
        slots = compact(is_removed)
        is_real = np.take_along_axis(is_removed, slots, axis=1)
        changes = self.whiten((slots[..., None] == np.arange(kept.shape[1])).astype(float))
        # Padding comes last, so it cannot disturb the directions before it.
        directions, _ = np.linalg.qr(changes.mT)
        taken_out = directions.mT * is_real[..., None]
        return replace(self, included=self.included & kept, taken_out=taken_out)

    def whiten(self, rows: Floats) -> Floats:
        """Solve L x = row on (volume, row, slot). That makes correlated data independent."""
        white = self._solved(rows * self.included[:, None], transposed=False)
        if self.taken_out is not None:
            white -= (white @ self.taken_out.mT) @ self.taken_out
        return white

    def weights(self, white: Floats) -> Floats:
        """From whitened rows to the inverse of C times those rows. Other slots give zero."""
        return self._solved(white.copy(), transposed=True) * self.included[:, None]

    def _solved(self, scratch: Floats, transposed: bool) -> Floats:
        scratch = plain_array(scratch)
        if scratch.size:
            lapack.solve_triangular(self.transposed_factors, scratch, transposed)
        return scratch

    def log_determinant(self) -> Floats:
        """Of each C."""
        assert self.taken_out is None
        return 2 * np.log(np.diagonal(self.transposed_factors, axis1=1, axis2=2)).sum(axis=1)

    def inverse(self, start: int = 0) -> Floats:
        """Of each C, in the rows and columns from `start` on. Zero for slots that do not count."""
        assert self.taken_out is None
        inverses = self.transposed_factors[:, start:, start:].copy()
        if inverses.size:
            lapack.invert(inverses)
        slots = np.arange(inverses.shape[-1])
        inverses[:, slots, slots] *= self.included[:, start:]
        return inverses
