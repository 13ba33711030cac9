"""Covariances of mass and wind as sums of terms, computed by the compiled `kernel`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.compiling import plain_array
from oi_core.base.components import field_index
from oi_core.covariance.kernel.matrices import add_covariances, mirror
from oi_core.covariance.kernel.nodes import Fields, Side
from oi_core.covariance.kernel.sums import Targets, add_spread
from oi_core.covariance.points import GRIDDED_COMPONENTS, Covariance, Points, Sites
from oi_core.covariance.shapes import DETAIL, REACH
from oi_core.covariance.terms import Term, moved
from oi_core.covariance.terrain import TerrainTerms

_NOW = np.zeros(1)  # the ages of gridpoints


@dataclass(frozen=True)
class TermSum:
    """A `Covariance`. Only points that have a ground feel its `terrain`; gridded sites do not."""

    terms: tuple[Term, ...]
    terrain: tuple[TerrainTerms, ...] = ()

    @property
    def term_count(self) -> int:
        return len(self.terms) + sum(len(part.terms) for part in self.terrain)

    @property
    def shortest_km(self) -> float:
        return min(DETAIL[term.shape] * term.length_km for term in self.terms)

    def by_scale(self) -> list[Covariance]:
        scales = groupby(self.terms, key=lambda term: term.length_km)
        return [TermSum(tuple(terms)) for _, terms in scales]

    def anchor(self, data: Points) -> "TermAnchor":
        return TermAnchor(self, data)

    def between(self, first: Points, second: Points) -> Floats:
        """Covariances on (..., first, second)."""
        return self.anchor(second).towards(first)

    def variance(self, points: Points) -> Floats:
        of_mass = np.zeros(points.age.shape)
        of_wind = np.zeros(points.age.shape)
        for term in self.terms:
            for share in term.shares(points.latitude, points.layer):
                of_mass += share.mass**2
                of_wind += share.along_contours**2 + share.towards_low**2
        total = np.where(points.is_mass, of_mass, of_wind)
        if points.has_ground:
            for part in self.terrain:
                total += part.variance(points)
        return total


@dataclass(frozen=True)
class _Shares:
    """Of some terms' fields at some points."""

    term: Integers  # of each field
    values: Floats  # on (field, 3, ...), as the kernel takes them

    @classmethod
    def of(cls, terms: Sequence[Term], latitude: Floats, layer: Integers) -> "_Shares":
        term_of_field = []
        shares = []
        for number, term in enumerate(terms):
            for share in term.shares(latitude, layer):
                term_of_field.append(number)
                shares.append(share)
        values = np.empty((len(shares), 3, *np.broadcast_shapes(latitude.shape, layer.shape)))
        for field, share in enumerate(shares):
            values[field, 0] = share.mass
            values[field, 1] = share.along_contours
            values[field, 2] = share.towards_low
        return cls(np.array(term_of_field), values)

    @property
    def with_mass(self) -> Booleans:
        """Per field."""
        return np.array([field[0].any() for field in self.values])

    @property
    def with_wind(self) -> bool:
        return bool(self.values[:, 1:].any())


class _Seen:
    """Points on (volume, slot), as some terms with one motion see them."""

    def __init__(self, terms: Sequence[Term], points: Points) -> None:
        self.terms = terms
        points = moved(points, terms[0].motion_ms)
        self.shares = _Shares.of(terms, points.latitude, points.layer)
        self.ages = np.unique(points.age)
        self.side = Side(
            position=plain_array(points.position),
            east=plain_array(points.east),
            component=plain_array(field_index(points.component), np.int64),
            layer=plain_array(points.layer, np.int64),
            age=plain_array(np.searchsorted(self.ages, points.age), np.int64),
            shares=self.shares.values,
        )

    def fields(self, ages: Floats, shares: _Shares) -> Fields:
        """With these points as columns, and rows that have the given ages and shares."""
        hours_apart = np.abs(ages[:, None] - self.ages)
        term = self.shares.term
        return Fields(
            shape=np.array([one.shape for one in self.terms], dtype=np.int64)[term],
            wavenumber=np.array([one.wavenumber for one in self.terms], dtype=float)[term],
            reach=np.array([REACH[one.shape] for one in self.terms])[term],
            vertical=plain_array(np.array([one.vertical for one in self.terms])[term]),
            memory=plain_array(np.array([one.memory(hours_apart) for one in self.terms])[term]),
            with_mass=self.shares.with_mass | shares.with_mass,
            with_wind=self.shares.with_wind or shares.with_wind,
        )


class TermAnchor:
    """An `Anchor`. Its points lie on (volume, slot), or on (slot) alone."""

    def __init__(self, model: TermSum, data: Points) -> None:
        self.model = model
        self._data = data
        self._by_motion = []
        for _, together in groupby(model.terms, key=lambda term: term.motion_ms):
            self._by_motion.append(_Seen(list(together), _as_stack(data)))
        self._terrain = [part.anchor(_as_stack(data)) for part in model.terrain]

    def towards(self, targets: Points) -> Floats:
        is_symmetric = targets is self._data
        total = np.zeros((*targets.age.shape, self._data.age.shape[-1]))
        stack = total if total.ndim == 3 else total[None]
        for columns in self._by_motion:
            rows = columns if is_symmetric else _Seen(columns.terms, _as_stack(targets))
            fields = columns.fields(rows.ages, rows.shares)
            add_covariances(stack, fields, rows.side, columns.side, is_symmetric)
        if is_symmetric:
            mirror(stack)
        if targets.has_ground:
            for part in self._terrain:
                part.add_to(stack, _as_stack(targets))
        return total

    def by_term(self) -> Iterator[Floats]:
        """For data on (slot): each term's matrix. Those of the terrain come last."""
        slots = len(self._data.age)
        for seen in self._by_motion:
            fields = seen.fields(seen.ages, seen.shares)
            for number in range(len(seen.terms)):
                is_own = seen.shares.term == number
                side = seen.side._replace(shares=seen.side.shares[is_own])
                own_fields = Fields(
                    shape=fields.shape[is_own],
                    wavenumber=fields.wavenumber[is_own],
                    reach=fields.reach[is_own],
                    vertical=fields.vertical[is_own],
                    memory=fields.memory[is_own],
                    with_mass=fields.with_mass[is_own],
                    with_wind=bool(side.shares[:, 1:].any()),
                )
                matrix = np.zeros((1, slots, slots))
                add_covariances(matrix, own_fields, side, side, True)
                mirror(matrix)
                yield matrix[0]
        for part in self._terrain:
            yield from part.by_term()

    def spread(self, weights: Floats, pieces: Iterable[Sites], levels: int) -> Floats:
        if self._data.age.ndim == 1:
            parts = [self._spread(weights[None], sites[None], levels)[0] for sites in pieces]
        else:
            parts = [self._spread(weights, sites, levels) for sites in pieces]
        return np.concatenate(parts, axis=-1)

    def _spread(self, weights: Floats, sites: Sites, levels: int) -> Floats:
        volumes, solutions, _ = weights.shape
        total = np.zeros((volumes, solutions, GRIDDED_COMPONENTS, levels, sites.latitude.shape[1]))
        for data in self._by_motion:
            shares = _Shares.of(data.terms, sites.latitude[:, None, :], np.arange(levels)[:, None])
            targets = Targets(plain_array(sites.position), plain_array(sites.east), shares.values)
            fields = data.fields(_NOW, shares)
            add_spread(total, fields, targets, data.side, plain_array(weights))
        return total


def _as_stack(points: Points) -> Points:
    return points[None] if points.age.ndim == 1 else points
