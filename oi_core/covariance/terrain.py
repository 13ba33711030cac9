"""Terms that stay with the ground: they feel height, and how a place lies among its surroundings.

Each is a random field times a share that depends on the place's `Ground`. With a descriptor as
share, that is a regression whose slope varies by region.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers, Records
from oi_core.base.compiling import plain_array
from oi_core.base.components import MASS, U, V, field_index
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.kernel.terrain import (
    SINGLE,
    Columns,
    Decays,
    Spots,
    add_terrain_covariances,
)
from oi_core.covariance.points import GRIDDED_COMPONENTS, Points
from oi_core.grid.landscape import ELEVATION

_ELEMENTS_AT_ONCE = 300_000


@dataclass(frozen=True)
class Correlation:
    """exp(-r), times a Gaussian of the distance.

    r is the length of the vector of the differences in place, in height and in the descriptors,
    each over its own length. An infinite length leaves that difference out.
    """

    horizontal_km: float = np.inf
    vertical_km: float = np.inf
    unlikeness: float = np.inf
    gaussian_km: float = np.inf


@dataclass(frozen=True)
class TerrainTerm:
    """One random field."""

    amplitude: float
    share: Callable[[Records], Floats]  # of that amplitude, on some ground
    correlation: Correlation


@dataclass(frozen=True)
class TerrainTerms:
    """Of a scalar, of pressure, or of each wind component by itself; alike on all levels."""

    terms: tuple[TerrainTerm, ...]
    memory: Callable[[Floats], Floats]  # the correlation over so many hours
    alike_by: tuple[str, ...] = ()  # the descriptors that `Correlation.unlikeness` is measured in
    of_wind: bool = False

    @property
    def components(self) -> list[int]:
        """Where a field holds what feels them."""
        return [U, V] if self.of_wind else [MASS]

    def shares(self, points: Points) -> Floats:
        """On (term, ...): standard deviations."""
        shares = np.stack([term.amplitude * term.share(points.ground) for term in self.terms])
        return np.where(points.is_mass != self.of_wind, shares, 0).astype(float)

    def is_felt(self, ground: Records) -> Booleans:
        """Whether any term has a share there."""
        is_felt = np.zeros(ground.shape, dtype=bool)
        for term in self.terms:
            is_felt |= term.share(ground) != 0
        return is_felt

    def variance(self, points: Points) -> Floats:
        return np.square(self.shares(points)).sum(axis=0)

    def anchor(self, data: Points) -> "TerrainAnchor":
        """The data lie on (volume, slot)."""
        return TerrainAnchor(self, data)


class TerrainAnchor:
    """The terms, with their work on one set of data done once."""

    def __init__(self, model: TerrainTerms, data: Points) -> None:
        self._model = model
        self._decays = _decays_of(model.terms)
        self._ages = np.unique(data.age)
        self._data = data
        first_slots, self._spot = _distinct_spots(data, model)
        self._spots = self._spots_of(data[:, first_slots])
        self._columns = Columns(self._spot, _groups(data, self._ages))

    def add_to(self, total: Floats, targets: Points) -> None:
        """Their covariances with the data, on (volume, target, datum)."""
        ages = np.unique(targets.age)
        between_groups = self._between_groups(ages)
        rows = self._spots_of(targets)
        row_group = _groups(targets, ages)
        add_terrain_covariances(
            total, self._decays, rows, row_group, self._spots, self._columns, between_groups
        )

    def by_term(self) -> Iterator[Floats]:
        """For a single volume: each term's matrix."""
        spot, group = self._spot[0], self._columns.group[0]
        in_time = self._between_groups(self._ages)[group][:, group]
        shares = self._model.shares(self._data)[:, 0]
        with_unit_shares = self._spots._replace(shares=np.ones_like(self._spots.shares[:, :1]))
        correlations: dict[Correlation, Floats] = {}
        for term, share in zip(self._model.terms, shares, strict=True):
            if term.correlation not in correlations:
                in_space = _between(_decays_of((term,)), with_unit_shares, with_unit_shares)[0]
                correlations[term.correlation] = in_space[spot][:, spot] * in_time
            yield share[:, None] * correlations[term.correlation] * share

    def spread(self, weights: Floats, targets: Points) -> Floats:
        """The sum over the data of their covariances with some places, times their weights.

        The weights lie on (volume, solution, slot), and the result on (volume, solution, component,
        target). The targets are of the present, and of a component that feels these terms.
        """
        volumes, solutions, _ = weights.shape
        spot_count = self._spots.elevation_km.shape[1]
        on_spots = np.zeros((volumes, spot_count, GRIDDED_COMPONENTS, solutions))
        faded = weights * self._model.memory(self._data.age)[:, None]
        component = field_index(self._data.component)
        np.add.at(on_spots, (np.arange(volumes)[:, None], self._spot, component), faded.mT)
        sources = on_spots.reshape(volumes, spot_count, -1)

        size = max(_ELEMENTS_AT_ONCE // (volumes * spot_count), 1)
        parts = []
        for start in range(0, targets.age.shape[1], size):
            rows = self._spots_of(targets[:, start : start + size])
            parts.append(_between(self._decays, rows, self._spots) @ sources)
        total = np.concatenate(parts, axis=1).reshape(volumes, -1, GRIDDED_COMPONENTS, solutions)
        return total.transpose(0, 3, 2, 1)

    def _between_groups(self, ages: Floats) -> Floats:
        """The correlations of the `_groups` of these ages with those of the data."""
        in_time = self._model.memory(np.abs(ages[:, None] - self._ages))
        return np.kron(in_time, np.eye(GRIDDED_COMPONENTS))

    def _spots_of(self, points: Points) -> Spots:
        volumes, slots = points.age.shape
        descriptors = np.empty((volumes, len(self._model.alike_by), slots), SINGLE)
        for number, name in enumerate(self._model.alike_by):
            descriptors[:, number] = points.ground[name]
        return Spots(
            position_km=plain_array(EARTH_RADIUS_KM * points.position.mT, SINGLE),
            elevation_km=plain_array(points.ground[ELEVATION], SINGLE),
            descriptors=descriptors,
            shares=plain_array(self._model.shares(points).swapaxes(0, 1), SINGLE),
        )


def _between(decays: Decays, rows: Spots, spots: Spots) -> Floats:
    """Covariances at one time, on (volume, row, spot)."""
    volumes, spot_count = spots.elevation_km.shape
    each_spot = np.tile(np.arange(spot_count), (volumes, 1))
    columns = Columns(each_spot, np.zeros_like(each_spot))
    one_group = np.zeros(rows.elevation_km.shape, dtype=np.int64)
    total = np.zeros((*one_group.shape, spot_count))
    add_terrain_covariances(total, decays, rows, one_group, spots, columns, np.ones((1, 1)))
    return total


def _decays_of(terms: tuple[TerrainTerm, ...]) -> Decays:
    """Adjoining terms with the same correlation share its computation."""
    correlations = []
    first_term = [0]
    for correlation, together in groupby(terms, key=lambda term: term.correlation):
        correlations.append(correlation)
        first_term.append(first_term[-1] + len(list(together)))
    return Decays(
        gaussian=np.array([one.gaussian_km**-2.0 for one in correlations], SINGLE),
        horizontal=np.array([one.horizontal_km**-2.0 for one in correlations], SINGLE),
        vertical=np.array([one.vertical_km**-2.0 for one in correlations], SINGLE),
        unlikeness=np.array([one.unlikeness**-2.0 for one in correlations], SINGLE),
        first_term=np.array(first_term),
    )


def _distinct_spots(data: Points, model: TerrainTerms) -> tuple[Integers, Integers]:
    """A slot for each spot, and on (volume, slot) each datum's spot.

    A station's old and new readings lie on one. Small volumes, which come stacked, are left alone.
    """
    volumes, slots = data.age.shape
    if volumes > 1:
        return np.arange(slots), np.tile(np.arange(slots), (volumes, 1))
    is_felt = data.is_mass[0] != model.of_wind
    traits = np.column_stack([data.position[0], data.ground[ELEVATION][0], is_felt])
    as_bytes = traits.view(f"V{traits.strides[0]}")[:, 0]  # far quicker to sort than rows
    _, first_slots, spot = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first_slots, spot[None]


def _groups(points: Points, ages: Floats) -> Integers:
    """A number for each of the `ages` and each component."""
    age = np.searchsorted(ages, points.age)
    return plain_array(age * GRIDDED_COMPONENTS + field_index(points.component), np.int64)
