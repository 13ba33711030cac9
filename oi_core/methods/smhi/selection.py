"""Which observations a point takes (TR-30 3.6), and by which method (3.7)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Sites
from oi_core.stages.interpolation.volumes import EMPTY

# The methods of 3.7.
A = 0  # three-dimensional optimum interpolation
B = 1  # two-dimensional
C = 2  # two-dimensional, with the shorter scale
D = 3  # a weighted mean

# The table of 3.7: the fewest radiosondes for a method, and the fewest quadrants with one.
_SONDES_FOR_B = 4
_SONDES_FOR_C = 6
_QUADRANTS_FOR_D = 3

KM_PER_MEGAMETRE = 1000  # the report's coefficients are per square megametre
_CANDIDATES_PER_OBSERVATION = 5


def radius_km(coefficient: float, correlation: float) -> float:
    """Where exp(-coefficient r^2) has fallen to `correlation`."""
    return KM_PER_MEGAMETRE * float(np.sqrt(-np.log(correlation) / coefficient))


@dataclass(frozen=True)
class Surroundings:
    """Observations on (point, rank), the nearest first."""

    index: Integers  # among the places; `EMPTY` for one that the point may not take
    distance_km: Floats
    east_km: Floats  # from the point
    north_km: Floats

    @classmethod
    def of(
        cls, points: Sites, places: Floats, wanted: int, without: Integers | None = None
    ) -> "Surroundings":
        """Enough to choose `wanted` from. `without` is, per point, a place that it may not take."""
        ranks = 1 + np.arange(min(_CANDIDATES_PER_OBSERVATION * wanted, len(places)))
        chord, index = KDTree(places).query(points.position, ranks)
        if without is not None:
            chord[index == without[:, None]] = np.inf
        return cls(
            index=np.where(np.isfinite(chord), index, EMPTY),
            distance_km=EARTH_RADIUS_KM * chord,
            east_km=EARTH_RADIUS_KM * np.matvec(places[index], points.east),
            north_km=EARTH_RADIUS_KM * np.matvec(places[index], points.north),
        )

    def select(self, circle_km: float, square_km: float, count: int) -> Integers:
        """On (point, slot): the first `count` places by the four rules of 3.6."""
        is_inside = self.distance_km < circle_km
        by_rule_1 = _is_nearest_in_group(is_inside, self._share_quadrant())

        share_square = self._share_square(square_km)
        square_is_taken = (share_square & by_rule_1[:, None, :]).any(axis=2)
        by_rule_2 = _is_nearest_in_group(is_inside, share_square) & ~square_is_taken

        # Rule 3 takes the rest of the circle, and rule 4 what lies beyond it.
        exists = self.index != EMPTY
        rule = np.select([by_rule_1, by_rule_2, is_inside, exists], [1, 2, 3, 4], default=5)
        order = np.argsort(rule, axis=1, kind="stable")
        return np.take_along_axis(self.index, order[:, :count], axis=1)

    def method(self, circle_km: float) -> Integers:
        """Per point: from the radiosondes in the circle, and the quadrants that hold one."""
        is_inside = self.distance_km < circle_km
        sondes = is_inside.sum(axis=1)
        quadrants = _is_nearest_in_group(is_inside, self._share_quadrant()).sum(axis=1)
        return np.select(
            [sondes < _SONDES_FOR_B, sondes < _SONDES_FOR_C, quadrants < _QUADRANTS_FOR_D],
            [A, B, C],
            default=D,
        )

    def _share_quadrant(self) -> Booleans:
        """On (point, rank, rank): whether two observations lie in the same quadrant."""
        return _equal_pairs(self.east_km < 0) & _equal_pairs(self.north_km < 0)

    def _share_square(self, square_km: float) -> Booleans:
        """Likewise, for a net of squares with the point in the middle of one (fig. 3.7)."""
        squares_east = np.round(self.east_km / square_km)
        squares_north = np.round(self.north_km / square_km)
        return _equal_pairs(squares_east) & _equal_pairs(squares_north)


def _equal_pairs(values: Floats | Booleans) -> Booleans:
    return values[:, :, None] == values[:, None, :]


def _is_nearest_in_group(is_inside: Booleans, share_group: Booleans) -> Booleans:
    """On (point, rank): whether it is inside, and no nearer one inside shares its group."""
    is_nearer_in_group = np.tril(share_group, k=-1) & is_inside[:, None, :]
    return is_inside & ~is_nearer_in_group.any(axis=2)
