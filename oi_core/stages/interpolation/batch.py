"""What a Dask task gets: the normalised data of a stack of volumes, on (volume, slot)."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Anchor, Covariance, Points


@dataclass(frozen=True)
class Batch:
    model: Covariance
    points: Points
    increment: np.ndarray
    error_ratio: np.ndarray
    trusted: np.ndarray  # false for empty slots and for data flagged 2
    persistent_ratio: np.ndarray  # a further error, which the data of one sensor share
    error_km: np.ndarray  # above zero, a share of `error_ratio` is correlated over this length
    correlated_share: np.ndarray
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
        if has_correlated := self.error_km.any():
            kind = self.error_km + 1j * (self.points.layer + 1000 * self.points.age)
            same |= (kind[:, :, None] == kind[:, None, :]) & (self.error_km[:, None] > 0)
        volume, row, column = np.unravel_index(np.flatnonzero(same), same.shape)
        first, second = (volume, row), (volume, column)
        shared = self.persistent_ratio[first] * self.persistent_ratio[second]
        noise = (row == column).astype(float)
        if has_correlated:
            shared *= self.sensor[first] == self.sensor[second]
            alike = (kind[first] == kind[second]) * self._error_correlation(first, second)
            noise += (row != column) * alike
        return (volume, row, column), shared + noise * self.error_ratio[first] * self.error_ratio[
            second
        ]

    def _error_correlation(self, first: tuple, second: tuple) -> np.ndarray:
        """A Gaussian. Winds share it as far as their components point the same way."""
        one, other = self.points[first], self.points[second]
        km = EARTH_RADIUS_KM * np.linalg.norm(one.position - other.position, axis=-1)
        parallel = np.vecdot(one.direction, other.direction) + (one.is_mass & other.is_mass)
        share = np.sqrt(self.correlated_share[first] * self.correlated_share[second])
        return share * parallel * np.exp(-0.5 * (km / self.error_km[first].clip(1e-9)) ** 2)
