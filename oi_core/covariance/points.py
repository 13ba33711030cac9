"""The places and data between which covariances are wanted, and what a model must offer.

Vectors lie along a last axis of three, in the grid's frame.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Booleans, Floats, Integers, Records
from oi_core.base.components import THICKNESS, U, V, is_wind
from oi_core.grid import Grid, sphere

GRIDDED_COMPONENTS = 3  # mass, u and v


@dataclass(frozen=True)
class Sites:
    """Horizontal places. The arrays share their leading axes, which indexing applies to."""

    position: Floats  # unit vectors, like `east` and `north`
    east: Floats
    north: Floats
    latitude: Floats  # the true one, in degrees

    @classmethod
    def on(cls, grid: Grid, y: Floats, x: Floats) -> "Sites":
        """At grid coordinates, which broadcast against each other."""
        y, x = np.broadcast_arrays(y, x)
        east, north = sphere.east_and_north(y, x)
        latitude, _ = grid.to_true(y, x)
        return cls(sphere.position(y, x), east, north, latitude)

    def __getitem__(self, index: Any) -> "Sites":
        return Sites(
            position=self.position[index],
            east=self.east[index],
            north=self.north[index],
            latitude=self.latitude[index],
        )


@dataclass(frozen=True)
class Points:
    """Data, or targets of the analysis: each is one component, in one layer, at one place.

    The arrays share their leading axes, which indexing applies to.
    """

    position: Floats  # unit vectors
    east: Floats  # unit vectors: the direction of u
    component: Integers
    latitude: Floats  # the true one, in degrees
    layer: Integers  # a level's index; thickness layers are numbered after the levels
    age: Floats  # hours before the analysis time
    ground: Records  # as in `grid.landscape`; or plain zeros, if the terrain is to be ignored

    @classmethod
    def of(
        cls,
        sites: Sites,
        component: Integers,
        level: Integers,
        levels: int,
        age: ArrayLike = 0.0,
        ground: ArrayLike = 0.0,
    ) -> "Points":
        """One point at each site. `level` is an index, and `levels` the number of them."""
        layer = np.where(component == THICKNESS, level + levels, level)
        return cls(
            position=sites.position,
            east=sites.east,
            component=np.broadcast_to(component, layer.shape),
            latitude=sites.latitude,
            layer=layer,
            age=np.full(layer.shape, age, dtype=float),
            ground=np.broadcast_to(ground, layer.shape),
        )

    @property
    def has_ground(self) -> bool:
        return self.ground.dtype.names is not None

    @property
    def is_mass(self) -> Booleans:
        """True for all that is no wind: also for a thickness or a scalar."""
        return ~is_wind(self.component)

    @property
    def direction(self) -> Floats:
        """Unit vectors along the wind component; zero for all that is no wind."""
        north = np.cross(self.position, self.east)
        direction = np.where((self.component == U)[..., None], self.east, 0.0)
        return np.where((self.component == V)[..., None], north, direction)

    def joined(self, others: "Points") -> "Points":
        """Along the first axis."""
        names = [item.name for item in fields(self)]
        return Points(*(np.concatenate([getattr(self, n), getattr(others, n)]) for n in names))

    def __getitem__(self, index: Any) -> "Points":
        return Points(
            position=self.position[index],
            east=self.east[index],
            component=self.component[index],
            latitude=self.latitude[index],
            layer=self.layer[index],
            age=self.age[index],
            ground=self.ground[index],
        )


class Anchor(Protocol):
    """A model, with its work on one set of data done once."""

    @property
    def model(self) -> "Covariance":
        """Without any part that these data do not feel."""

    def towards(self, targets: Points) -> Floats:
        """Covariances on (..., target, datum). The data themselves may be the targets."""

    def spread(self, weights: Floats, pieces: Iterable[Sites], levels: int) -> Floats:
        """The sum over the data of their covariances with some sites, times their weights.

        The weights lie on (..., solution, datum), and the result on (..., solution, component,
        level, site). The sites come in pieces, to bound the memory that this takes.
        """


class Covariance(Protocol):
    """What the solver needs of a model, in the units by which the data are normalised."""

    @property
    def shortest_km(self) -> float:
        """The length of the finest detail."""

    def by_scale(self) -> "list[Covariance]":
        """Parts that sum to the whole."""

    def anchor(self, data: Points) -> Anchor:
        """Prepare for covariances with these data."""

    def variance(self, points: Points) -> Floats:
        """At each point."""


def every_variable(sites: Sites, levels: int, components: int) -> Points:
    """Every component on every level at sites on (volume, site).

    The points lie on (volume, site x level x component).
    """
    volumes, site_count = sites.latitude.shape
    site, level, component = np.indices((site_count, levels, components)).reshape(3, -1)
    return Points.of(sites[:, site], component, np.tile(level, (volumes, 1)), levels)


def by_variable(values: Floats, levels: int, components: int) -> Floats:
    """From a last axis in the order of `every_variable` to (..., component, level, site)."""
    by_site = values.reshape(*values.shape[:-1], -1, levels, components)
    return by_site.swapaxes(-1, -3)
