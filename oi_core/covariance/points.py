"""Places and variables between which correlations are wanted."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.components import THICKNESS, U, V
from oi_core.grid import Grid, sphere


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

    def __getitem__(self, index: Any) -> "Sites":
        return Sites(*(getattr(self, item.name)[index] for item in fields(self)))


@dataclass(frozen=True)
class Points:
    """Data: each is one variable, in one layer, at one place."""

    position: np.ndarray
    direction: np.ndarray  # of the wind component; zero for mass and thickness
    latitude: np.ndarray
    layer: np.ndarray  # a level's index; thickness layers are numbered after the levels
    age: np.ndarray  # hours before the analysis time

    @classmethod
    def of(
        cls,
        sites: Sites,
        variable: np.ndarray,
        level: np.ndarray,
        levels: int,
        age: ArrayLike = 0.0,
    ) -> "Points":
        is_u, is_v = (variable == U)[..., None], (variable == V)[..., None]
        direction = is_u * sites.east + is_v * sites.north
        layer = level + levels * (variable == THICKNESS)
        return cls(sites.position, direction, sites.latitude, layer, np.zeros(layer.shape) + age)

    @property
    def is_mass(self) -> np.ndarray:
        return np.asarray(np.vecdot(self.direction, self.direction) == 0)

    def __getitem__(self, index: Any) -> "Points":
        return Points(*(getattr(self, item.name)[index] for item in fields(self)))


class Anchor(Protocol):
    """A model, with its work on one set of data done once."""

    def towards(self, targets: Points) -> np.ndarray:
        """Covariances on (..., target, datum). The data themselves may be the targets."""

    def spread(self, weights: np.ndarray, pieces: Iterable[Sites], levels: int) -> np.ndarray:
        """Covariances times weights on (..., case, datum): (..., case, variable, level, site)."""


class Covariance(Protocol):
    """What the solver needs of a model, in the units by which the data are normalised."""

    @property
    def shortest_km(self) -> float:
        """The length of the finest detail."""

    def by_scale(self) -> "list[Covariance]":
        """Parts that sum to the whole."""

    def anchor(self, data: Points) -> Anchor: ...

    def variance(self, points: Points) -> np.ndarray: ...


def every_variable(sites: Sites, levels: int, variables: int) -> Points:
    """On (volume, site x level x variable)."""
    volumes, count = sites.latitude.shape
    site, level, variable = np.indices((count, levels, variables)).reshape(3, -1)
    repeated = Sites(*(array[:, site] for array in vars(sites).values()))
    return Points.of(repeated, variable, np.tile(level, (volumes, 1)), levels)


def by_variable(values: np.ndarray, levels: int, variables: int) -> np.ndarray:
    """From the order of `every_variable` to (..., variable, level, site)."""
    return values.reshape(*values.shape[:-1], -1, levels, variables).swapaxes(-1, -3)
