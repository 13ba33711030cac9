"""Correlations whose maximum leans with height (Gustafsson 3.3).

Only the points move, so any model stays positive definite and keeps its own fast evaluation.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Anchor, Covariance, Points, Sites
from oi_core.grid import Levels, sphere
from oi_core.grid.levels import standard_height

_POLAR_FADE = 3.0  # leaves 90% at 60 degrees, and nothing at a pole, which has no east


@dataclass(frozen=True)
class Lean:
    shift_km: np.ndarray  # per layer: east + i north

    @classmethod
    def of(cls, tilt: tuple[float, float], levels: Levels) -> "Lean":
        height = standard_height(levels.values) if levels.isobaric else np.array(levels.values)
        height = np.append(height, (height[1:] + height[:-1]) / 2) - height[0]
        return cls(complex(*tilt) * height / 1000)

    def upright(self, points: Points) -> Points:
        if not self.shift_km.any():
            return points
        position, wind = self._move(points.position, points.layer, points.direction)
        return replace(points, position=position, direction=wind)

    def upright_sites(self, sites: Sites, level: int) -> Sites:
        position, east, north = self._move(sites.position, level, sites.east, sites.north)
        return Sites(position, east, north, sites.latitude)

    def _move(
        self, position: np.ndarray, layer: np.ndarray | int, *directions: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The new position, and directions that keep their compass bearing there."""
        lat, lon = sphere.coordinates(position)
        east, north = sphere.east_and_north(lat, lon)
        shift = self.shift_km[layer] * np.tanh(_POLAR_FADE * np.cos(np.radians(lat)))
        step = shift[..., None] / EARTH_RADIUS_KM
        moved = position - step.real * east - step.imag * north
        moved /= np.linalg.norm(moved, axis=-1, keepdims=True)
        new_east, new_north = sphere.east_and_north(*sphere.coordinates(moved))
        return moved, *(
            np.vecdot(d, east)[..., None] * new_east + np.vecdot(d, north)[..., None] * new_north
            for d in directions
        )


@dataclass(frozen=True)
class Tilted:
    model: Covariance
    lean: Lean

    @property
    def shortest_km(self) -> float:
        return self.model.shortest_km

    def by_scale(self) -> list[Covariance]:
        return [Tilted(part, self.lean) for part in self.model.by_scale()]

    def anchor(self, data: Points) -> "TiltedAnchor":
        return TiltedAnchor(self, data)

    def between(self, first: Points, second: Points) -> np.ndarray:
        return self.anchor(second).towards(first)

    def variance(self, points: Points) -> np.ndarray:
        return self.model.variance(points)


class TiltedAnchor:
    def __init__(self, tilted: Tilted, data: Points) -> None:
        self._lean, self._data, self._upright = tilted.lean, data, tilted.lean.upright(data)
        self._anchor: Anchor = tilted.model.anchor(self._upright)

    def towards(self, targets: Points) -> np.ndarray:
        own = targets is self._data  # the model then saves half of a symmetric matrix
        return self._anchor.towards(self._upright if own else self._lean.upright(targets))

    def spread(self, weights: np.ndarray, pieces: Iterable[Sites], levels: int) -> np.ndarray:
        pieces, planes = list(pieces), []
        for level in range(levels):
            moved = (self._lean.upright_sites(sites, level) for sites in pieces)
            planes.append(self._anchor.spread(weights, moved, levels)[..., level, :])
        return np.stack(planes, axis=-2)
