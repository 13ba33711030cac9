"""Correlations whose maximum leans with height (Gustafsson 3.3).

Only the points move, so any model stays positive definite and keeps its own fast evaluation.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM, METRES_PER_KM
from oi_core.covariance.points import Anchor, Covariance, Points, Sites
from oi_core.grid import Levels, sphere
from oi_core.grid.levels import standard_height

_POLAR_FADE = 3.0  # leaves 90% at 60 degrees, and nothing at a pole, which has no east


@dataclass(frozen=True)
class _Move:
    """Where some places go, with the compass before and after. All are unit vectors."""

    position: Floats
    old_east: Floats
    old_north: Floats
    new_east: Floats
    new_north: Floats

    def carried(self, direction: Floats) -> Floats:
        """The direction at the new place that has the same compass bearing."""
        eastward = np.vecdot(direction, self.old_east)[..., None]
        northward = np.vecdot(direction, self.old_north)[..., None]
        return eastward * self.new_east + northward * self.new_north


@dataclass(frozen=True)
class Lean:
    """Per layer: how far a feature lies from its place on the lowest level."""

    east_km: Floats
    north_km: Floats

    @classmethod
    def of(cls, tilt: tuple[float, float], levels: Levels) -> "Lean":
        """`tilt` is eastward and northward, in km per km of height."""
        level_m = standard_height(levels.values) if levels.isobaric else np.array(levels.values)
        mid_layer_m = (level_m[1:] + level_m[:-1]) / 2
        height_km = (np.append(level_m, mid_layer_m) - level_m[0]) / METRES_PER_KM
        eastward, northward = tilt
        return cls(east_km=eastward * height_km, north_km=northward * height_km)

    @property
    def is_upright(self) -> bool:
        """Whether no layer is shifted."""
        return not (self.east_km.any() or self.north_km.any())

    def upright(self, points: Points) -> Points:
        """Where the points would lie if features did not lean."""
        if self.is_upright:
            return points
        move = self._move_back(points.position, points.layer)
        return replace(points, position=move.position, east=move.carried(points.east))

    def upright_sites(self, sites: Sites, level: int) -> Sites:
        """The same for sites on one level."""
        move = self._move_back(sites.position, level)
        return Sites(
            position=move.position,
            east=move.carried(sites.east),
            north=move.carried(sites.north),
            latitude=sites.latitude,
        )

    def _move_back(self, position: Floats, layer: Integers | int) -> _Move:
        """Undo each layer's displacement, and keep the directions at both places."""
        lat, lon = sphere.coordinates(position)
        east, north = sphere.east_and_north(lat, lon)
        fade = np.tanh(_POLAR_FADE * np.cos(np.radians(lat)))
        east_radians = self.east_km[layer] * fade / EARTH_RADIUS_KM
        north_radians = self.north_km[layer] * fade / EARTH_RADIUS_KM

        moved = position - east_radians[..., None] * east - north_radians[..., None] * north
        moved /= np.linalg.norm(moved, axis=-1, keepdims=True)
        new_east, new_north = sphere.east_and_north(*sphere.coordinates(moved))
        return _Move(moved, east, north, new_east, new_north)


@dataclass(frozen=True)
class Tilted:
    """A `Covariance`: another model, made to lean."""

    model: Covariance
    lean: Lean

    @property
    def shortest_km(self) -> float:
        return self.model.shortest_km

    def by_scale(self) -> list[Covariance]:
        return [Tilted(part, self.lean) for part in self.model.by_scale()]

    def anchor(self, data: Points) -> "TiltedAnchor":
        return TiltedAnchor(self, data)

    def between(self, first: Points, second: Points) -> Floats:
        """Covariances on (..., first, second)."""
        return self.anchor(second).towards(first)

    def variance(self, points: Points) -> Floats:
        return self.model.variance(points)


class TiltedAnchor:
    """An `Anchor` that sets all points upright, and leaves the rest to the model's own."""

    def __init__(self, tilted: Tilted, data: Points) -> None:
        self.model = tilted
        self._lean = tilted.lean
        self._data = data
        self._upright_data = tilted.lean.upright(data)
        self._anchor: Anchor = tilted.model.anchor(self._upright_data)

    def towards(self, targets: Points) -> Floats:
        if targets is self._data:
            # Given the very same points, the model saves half of a symmetric matrix.
            return self._anchor.towards(self._upright_data)
        return self._anchor.towards(self._lean.upright(targets))

    def spread(self, weights: Floats, pieces: Iterable[Sites], levels: int) -> Floats:
        pieces = list(pieces)  # each level goes through them again
        by_level = []
        for level in range(levels):
            moved = (self._lean.upright_sites(sites, level) for sites in pieces)
            on_all_levels = self._anchor.spread(weights, moved, levels)
            by_level.append(on_all_levels[..., level, :])
        return np.stack(by_level, axis=-2)
