"""Places and variables between which correlations are wanted."""

from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from ..fields import THICKNESS, U, V
from ..grid import Grid, sphere


@dataclass(frozen=True)
class Sites:
    """Horizontal places. The arrays share their leading axes."""

    position: np.ndarray  # unit vectors, like `east` and `north`, in the grid's frame
    east: np.ndarray
    north: np.ndarray
    latitude: np.ndarray  # the true one, in degrees

    @classmethod
    def on(cls, grid: Grid, y: np.ndarray, x: np.ndarray) -> "Sites":
        y, x = np.broadcast_arrays(y, x)
        return cls(sphere.position(y, x), *sphere.east_and_north(y, x), grid.to_true(y, x)[0])


@dataclass(frozen=True)
class Points:
    """Data: each is one variable, in one layer, at one place."""

    position: np.ndarray
    direction: np.ndarray  # of the wind component; zero for mass and thickness
    latitude: np.ndarray
    layer: np.ndarray  # a level's index; thickness layers are numbered after the levels

    @classmethod
    def of(cls, sites: Sites, variable: np.ndarray, level: np.ndarray, levels: int) -> "Points":
        is_u, is_v = (variable == U)[..., None], (variable == V)[..., None]
        direction = is_u * sites.east + is_v * sites.north
        layer = level + levels * (variable == THICKNESS)
        return cls(sites.position, direction, sites.latitude, layer)

    @property
    def is_mass(self) -> np.ndarray:
        return np.asarray(~self.direction.any(axis=-1))

    def __getitem__(self, index: Any) -> "Points":
        return Points(*(getattr(self, item.name)[index] for item in fields(self)))


class Correlation(Protocol):
    """What the solver needs of a model. Every variable has unit variance."""

    def between(self, first: Points, second: Points) -> np.ndarray:
        """Correlations on (..., first, second)."""

    def spread(self, data: Points, weights: np.ndarray, sites: Sites, levels: int) -> np.ndarray:
        """The weighted sum of correlations with the data, on (..., variable, level, site)."""
