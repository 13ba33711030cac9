"""Each datum against the analysis of all other trusted data, from one inverse (TR-46 5.4).

With P the inverse of the data's covariance and w = P d, datum i misses that analysis by w_i / P_ii,
and the variance of this is 1 / P_ii. One step of Gauss-Jordan elimination takes a datum out. Its
own w_i then holds its miss, and its P_ii minus the variance; later steps keep both up to date.
"""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers

_SMALLEST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Misses:
    """On (volume, slot): o - a_p and E(a_p)^2 + E(o)^2 of eq. 5.4.1."""

    residual: Floats
    variance: Floats


class LeaveOneOut:
    """Of a stack of volumes. It works in place, in the arrays that it is given."""

    def __init__(self, inverse: Floats, weights: Floats, included: Booleans) -> None:
        """`inverse` lies on (volume, slot, slot), and is that of the `included` slots."""
        self._inverse = inverse
        self._weights = weights
        self.trusted = included.copy()

    def misses(self) -> Misses:
        return _misses(np.diagonal(self._inverse, axis1=1, axis2=2), self._weights, self.trusted)

    def misses_without(self, volumes: Integers, slot: Integers) -> Misses:
        """In some volumes, if one more datum of each were left out. Its own figures are void."""
        column, share = self._elimination(volumes, slot)
        diagonal = np.diagonal(self._inverse, axis1=1, axis2=2)[volumes] - share * column
        weights = self._weights[volumes] - share * self._weights[volumes, slot, None]
        trusted = self.trusted[volumes]
        trusted[np.arange(len(volumes)), slot] = False
        return _misses(diagonal, weights, trusted)

    def distrust(self, volumes: Integers, slot: Integers) -> None:
        """Take out one datum in each of some volumes, unless it is out already."""
        is_in = self.trusted[volumes, slot]
        volumes = volumes[is_in]
        slot = slot[is_in]
        pivot = self._inverse[volumes, slot, slot]
        weight = self._weights[volumes, slot]
        column, share = self._elimination(volumes, slot)

        self._inverse[volumes] -= column[:, :, None] * share[:, None, :]
        self._inverse[volumes, slot, :] = share
        self._inverse[volumes, :, slot] = share
        self._inverse[volumes, slot, slot] = -1 / pivot
        self._weights[volumes] -= share * weight[:, None]
        self._weights[volumes, slot] = weight / pivot
        self.trusted[volumes, slot] = False

    def distrust_all(self, marked: Booleans) -> None:
        """Take out all data that are marked on (volume, slot)."""
        while True:
            is_left = marked & self.trusted
            volumes = np.flatnonzero(is_left.any(axis=1))
            if volumes.size == 0:
                return
            self.distrust(volumes, is_left[volumes].argmax(axis=1))

    def _elimination(self, volumes: Integers, slot: Integers) -> tuple[Floats, Floats]:
        """The slot's column, and that over its pivot; zero if the datum is out already."""
        is_in = self.trusted[volumes, slot, None]
        column = self._inverse[volumes, slot] * is_in
        pivot = np.where(is_in, self._inverse[volumes, slot, slot, None], 1)
        return column, column / pivot


def _misses(diagonal: Floats, weights: Floats, trusted: Booleans) -> Misses:
    precision = np.where(trusted, diagonal, 1)
    variance = np.where(trusted, 1 / precision, -diagonal)
    return Misses(weights / precision, np.maximum(variance, _SMALLEST_VARIANCE))
