"""Which observations a point takes (TR-30 3.6), and by which method (3.7)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Sites

A, B, C, D = range(4)  # 3-D; 2-D; 2-D with the shorter scale; a weighted mean
_CANDIDATES_PER_OBSERVATION = 5


def radius_km(coefficient: float, correlation: float) -> float:
    """Where exp(-A r^2) has fallen to `correlation`; A is per 1e12 square metres."""
    return 1000 * float(np.sqrt(-np.log(correlation) / coefficient))


@dataclass(frozen=True)
class Surroundings:
    """Observations on (point, rank), the nearest first."""

    index: np.ndarray  # -1 where there are no more
    distance: np.ndarray  # km
    offset: np.ndarray  # east + i north, km

    @classmethod
    def of(
        cls, points: Sites, places: np.ndarray, wanted: int, without: np.ndarray | None = None
    ) -> "Surroundings":
        """`without` is, per point, an observation that it may not take."""
        ranks = np.arange(min(_CANDIDATES_PER_OBSERVATION * wanted, len(places))) + 1
        chord, index = KDTree(places).query(points.position, ranks)
        if without is not None:
            chord[index == without[:, None]] = np.inf
        offset = np.matvec(places[index], points.east) + 1j * np.matvec(places[index], points.north)
        index = np.where(np.isfinite(chord), index, -1)
        return cls(index, EARTH_RADIUS_KM * chord, EARTH_RADIUS_KM * offset)

    @property
    def quadrant(self) -> np.ndarray:
        return 2 * (self.offset.real < 0) + (self.offset.imag < 0)

    def select(self, circle_km: float, square_km: float, count: int) -> np.ndarray:
        """By the four rules, in their order; on (point, slot)."""
        inside = self.distance < circle_km
        first = inside & _is_first(np.where(inside, self.quadrant, -1))
        square = np.round(self.offset / square_km)
        square = (square.real * 4096 + square.imag).astype(int)
        taken = ((square[:, :, None] == square[:, None]) & first[:, None]).any(axis=2)
        second = inside & ~taken & _is_first(np.where(inside, square, 2**30))
        rule = np.select([first, second, inside, self.index >= 0], [1, 2, 3, 4], 5)
        return np.take_along_axis(self.index, np.argsort(rule, kind="stable")[:, :count], axis=1)

    def method(self, circle_km: float) -> np.ndarray:
        """From the number of radiosondes in the circle, and of the quadrants that hold one."""
        inside = self.distance < circle_km
        density = inside.sum(axis=1)
        quadrants = (inside & _is_first(np.where(inside, self.quadrant, -1))).sum(axis=1)
        return np.select([density < 4, density < 6, quadrants < 3], [A, B, C], D)


def _is_first(groups: np.ndarray) -> np.ndarray:
    return ~np.tril(groups[:, :, None] == groups[:, None], -1).any(axis=2)
