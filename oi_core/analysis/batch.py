"""What a Dask task gets: the normalised data of a stack of volumes, on (volume, slot)."""

from dataclasses import dataclass

import numpy as np

from ..covariance.points import Anchor, Covariance, Points


@dataclass(frozen=True)
class Batch:
    model: Covariance
    points: Points
    increment: np.ndarray
    error_ratio: np.ndarray
    trusted: np.ndarray  # false for empty slots and for data flagged 2
    persistent_ratio: np.ndarray  # a further error, which the data of one sensor share
    sensor: np.ndarray

    def covariance(self, anchor: Anchor) -> np.ndarray:
        """Of the increments."""
        total = anchor.towards(self.points)
        pairs, errors = self.error_pairs()
        total[pairs] += errors
        return total

    def error_pairs(self) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The covariance of the observation errors, as indices and values where it is not zero."""
        same = self.sensor[:, :, None] == self.sensor[:, None, :]
        volume, row, column = np.unravel_index(np.flatnonzero(same), same.shape)
        shared = self.persistent_ratio[volume, row] * self.persistent_ratio[volume, column]
        return (volume, row, column), shared + (row == column) * self.error_ratio[volume, row] ** 2
