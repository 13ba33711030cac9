"""What a Dask task gets: the normalised data of a stack of volumes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Anchor, Covariance, Points

Slots = tuple[Integers, Integers]  # an index into (volume, slot)
Pairs = tuple[Integers, Integers, Integers]  # an index into (volume, slot, slot)

_SHORTEST_ERROR_KM = 1e-9  # stands in for zero


class ErrorPairs(NamedTuple):
    """The covariance of the observation errors, where it is not zero."""

    pairs: Pairs
    covariances: Floats


@dataclass(frozen=True)
class Batch:
    """The arrays lie on (volume, slot). A slot holds one datum, or is empty.

    Increments and errors are in units of the first-guess error (TR-46 5.4).
    """

    model: Covariance  # of the first guess's errors
    points: Points
    increment: Floats  # the datum less the first guess
    error_ratio: Floats  # the observation error
    trusted: Booleans  # false for empty slots and for data flagged 2
    persistent_ratio: Floats  # a further error, which the data of one sensor share
    error_km: Floats  # above zero, a part of the observation error is correlated over this length
    correlated_share: Floats  # that part, as a share of the variance
    sensor: Integers

    def covariance(self, anchor: Anchor) -> Floats:
        """Of the increments, on (volume, slot, slot): first-guess plus observation errors.

        `anchor` is that of the model at these points.
        """
        total = anchor.towards(self.points)
        pairs, observation_errors = self.error_pairs()
        total[pairs] += observation_errors
        return total

    def error_pairs(self) -> ErrorPairs:
        same_sensor = _equal_pairs(self.sensor.astype(np.int32))
        if self.error_km.any():
            return self._correlated_error_pairs(same_sensor)

        pairs = _where_true(same_sensor)
        volume, row, column = pairs
        persistent = _product(self.persistent_ratio, pairs)
        noise = np.where(row == column, self.error_ratio[volume, row] ** 2, 0.0)
        return ErrorPairs(pairs, persistent + noise)

    def _correlated_error_pairs(self, same_sensor: Booleans) -> ErrorPairs:
        """Errors are correlated among data with the same `error_km`, layer and age."""
        same_kind = _equal_pairs(self.error_km)
        same_kind &= _equal_pairs(self.points.layer)
        same_kind &= _equal_pairs(self.points.age)
        has_length = self.error_km[:, None] > 0

        pairs = _where_true(same_sensor | (same_kind & has_length))
        volume, row, column = pairs
        persistent = np.where(same_sensor[pairs], _product(self.persistent_ratio, pairs), 0.0)
        if_same_kind = self._error_correlation((volume, row), (volume, column))
        correlation = np.where(same_kind[pairs], if_same_kind, 0.0)
        correlation[row == column] = 1
        return ErrorPairs(pairs, persistent + correlation * _product(self.error_ratio, pairs))

    def _error_correlation(self, first: Slots, second: Slots) -> Floats:
        """A Gaussian. Winds share it as far as their components point the same way."""
        one = self.points[first]
        other = self.points[second]
        distance_km = EARTH_RADIUS_KM * np.linalg.norm(one.position - other.position, axis=-1)
        length_km = self.error_km[first].clip(min=_SHORTEST_ERROR_KM)
        both_mass = one.is_mass & other.is_mass
        alignment = np.where(both_mass, 1.0, np.vecdot(one.direction, other.direction))
        share = np.sqrt(self.correlated_share[first] * self.correlated_share[second])
        return share * alignment * np.exp(-0.5 * (distance_km / length_km) ** 2)


def _equal_pairs(values: np.ndarray) -> Booleans:
    """On (volume, slot, slot): whether two slots hold the same value."""
    return values[:, :, None] == values[:, None, :]


def _where_true(marked: Booleans) -> Pairs:
    """Like `np.nonzero`, which is far slower in three dimensions."""
    volume, row, column = np.unravel_index(np.flatnonzero(marked), marked.shape)
    return volume, row, column


def _product(values: Floats, pairs: Pairs) -> Floats:
    """For each pair, the product of the values in its two slots."""
    volume, row, column = pairs
    return values[volume, row] * values[volume, column]
