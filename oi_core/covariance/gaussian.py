"""Covariances of mass and wind as sums of Gaussians on the sphere.

Each covariance is a Gaussian of the chord between two places, times a polynomial in those places.
The polynomial is a matrix product, and the points of a node share the Gaussian.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Covariance, Points, Sites
from oi_core.covariance.terms import Side, Term, flat, gaussian, homogeneous, outer, turn_towards

_ELEMENTS_IN_CACHE = 45_000
_REACH = 6.0  # lengths; the Gaussian is 2e-8 there


@dataclass(frozen=True)
class GaussianSum:
    terms: tuple[Term, ...]

    @property
    def shortest_km(self) -> float:
        return min(term.length_km for term in self.terms)

    def by_scale(self) -> list[Covariance]:
        scales = groupby(self.terms, key=lambda term: term.length_km)
        return [GaussianSum(tuple(terms)) for _, terms in scales]

    def anchor(self, data: Points) -> "GaussianAnchor":
        return GaussianAnchor(self.terms, data)

    def between(self, first: Points, second: Points) -> np.ndarray:
        return self.anchor(second).towards(first)

    def variance(self, points: Points) -> np.ndarray:
        total, is_mass = np.zeros(points.age.shape), points.is_mass
        for term in self.terms:
            for mass, wind in term.shares(points.latitude, points.layer):
                total += np.where(is_mass, mass**2, np.abs(wind) ** 2)
        return total


class GaussianAnchor:
    def __init__(self, terms: tuple[Term, ...], data: Points) -> None:
        self._terms, self._turn = terms, turn_towards(data.position)
        self._data = Side(data, terms, self._turn)
        self._right: dict[tuple[int, int, int], np.ndarray] = {}

    def towards(self, targets: Points) -> np.ndarray:
        total = np.empty((*targets.age.shape, self._data.points.age.shape[-1]))
        for rows, columns, blocks in self._strips(targets):
            sums: dict[np.dtype, np.ndarray] = {}
            for block in blocks:
                if sums.setdefault(block.dtype, block) is not block:
                    sums[block.dtype] += block
            first, *others = sums.values()
            strip = first + others[0] if others else first
            _put(total, rows, columns, strip, mirror=targets is self._data.points)
        return total

    def by_term(self) -> np.ndarray:
        """The terms of the data's own matrix, along a new first axis."""
        points = self._data.points
        parts = np.empty((len(self._terms), *points.age.shape, points.age.shape[-1]))
        for rows, columns, blocks in self._strips(points):
            for part, block in zip(parts, blocks, strict=True):
                _put(part, rows, columns, block, mirror=True)
        return parts

    def _factors(self, left: Side, number: int) -> tuple[np.ndarray, np.ndarray]:
        both = (left.loads[number], self._data.loads[number])
        has_mass, has_wind = (any(x[..., p, :].any() for x in both) for p in (0, slice(1, 4)))
        key = (number, int(has_wind and not has_mass), 4 if has_wind else 1)
        if key not in self._right:
            self._right[key] = self._data.factor(number, slice(*key[1:]), is_left=False)
        return left.factor(number, slice(*key[1:]), is_left=True), self._right[key]

    def _strips(self, targets: Points) -> Iterator[tuple[slice, slice, Iterator[np.ndarray]]]:
        """The terms in strips that fit the cache; of a symmetric matrix, the lower half."""
        right = self._data
        left = right if targets is right.points else Side(targets, self._terms, self._turn)
        gap = np.abs(left.kinds.real[:, None] - right.kinds.real)
        layers = np.ix_(left.kinds.imag.astype(int), right.kinds.imag.astype(int))
        stack = (np.arange(len(left.kind))[:, None],) if left.kind.ndim > 1 else ()
        prepared = []
        for number, term in enumerate(self._terms):
            table = (term.vertical[layers] * term.memory(gap)).astype(term.dtype)
            # On (..., kind of row, column), so that a strip picks whole rows of it.
            by_kind = table[:, right.kind].swapaxes(0, -2) if (table != 1).any() else None
            prepared.append((term, by_kind, *self._factors(left, number)))

        def blocks(top: slice, across: slice, rows: slice, columns: slice) -> Iterator[np.ndarray]:
            shape, row_node, column_node = None, left.node[rows] - top.start, right.node[columns]
            for term, by_kind, features, moments in prepared:
                if shape != (shape := (term.length_km, term.motion_ms)):
                    here, there = left.places[term.motion_ms], right.places[term.motion_ms]
                    bell = gaussian(here[..., top], there[..., across], term.wavenumber, term.dtype)
                correlation: np.ndarray = bell.astype(term.dtype, copy=False)
                if by_kind is not None:
                    correlation = correlation * by_kind[(*stack, left.kind[..., top], across)]
                block = features[..., rows].mT @ moments[..., columns]
                correlation = correlation.take(column_node, -1, mode="clip")
                block *= correlation.take(row_node, -2, mode="clip")
                yield block

        height = max(_ELEMENTS_IN_CACHE // max(right.points.age.size, 1), 32)
        height = max(height * len(left.first) // max(targets.age.shape[-1], 1), 1)
        for start in range(0, len(left.first), height):
            stop = min(start + height, len(left.first))
            width = stop if left is right else len(right.first)
            rows, columns = slice(*left.bounds[[start, stop]]), slice(right.bounds[width])
            yield rows, columns, blocks(slice(start, stop), slice(width), rows, columns)

    def spread(self, weights: np.ndarray, pieces: Iterable[Sites], levels: int) -> np.ndarray:
        data, sources = self._data, []
        age, layer = data.points.age, data.points.layer[..., data.first]
        for term, loads in zip(self._terms, data.loads, strict=True):
            # A field and its gradient are linear in sixteen weighted sums over the data.
            weighted = outer(weights * term.memory(age)[..., None, :], flat(loads))
            by_node = np.add.reduceat(weighted, data.first, axis=-1)
            by_level = term.vertical[layer, :levels].mT
            sources.append(outer(by_level, outer(by_node, data.places[term.motion_ms])))
        cases = weights.shape[-2]
        return np.concatenate(
            [self._sum(sources, sites, levels, cases) for sites in pieces], axis=-1
        )

    def _sum(self, sources: list[np.ndarray], sites: Sites, levels: int, cases: int) -> np.ndarray:
        stack, count = sources[0].shape[:-2], sites.latitude.shape[-1]
        mass, wind = (np.zeros((*stack, cases, levels, count), dtype) for dtype in (float, complex))
        here, shape = homogeneous(self._turn @ sites.position.mT), None
        # Turned a quarter, so that a share's real part blows along the contours.
        axes = (self._turn @ (1j * sites.east - sites.north).mT)[..., None, None, None, :, :]
        for term, source in zip(self._terms, sources, strict=True):
            k = term.wavenumber
            if shape != (shape := (term.length_km, term.motion_ms)):
                there = self._data.places[term.motion_ms]
                near = _within(_REACH * term.length_km / EARTH_RADIUS_KM, here, there)
                bell = gaussian(there[..., near], here, k, term.dtype).astype(float, copy=False)
            moments = (source[..., near] @ bell).reshape(*stack, levels, cases, -1, 4, 4, count)
            sums = np.einsum("...lcfabs,...as->...clfbs", moments, here)
            slope = moments[..., 1:, 0, :].swapaxes(-5, -4) / k + k * sums[..., 1:, :]
            gradient = (axes * slope).sum(axis=-2)
            shares = term.shares(sites.latitude[..., None, None, :], np.arange(levels)[:, None])
            for field, (mass_share, wind_share) in enumerate(shares):
                mass += mass_share * sums[..., field, 0, :]
                wind += wind_share * gradient[..., field, :]
        return np.stack([mass, wind.real, wind.imag], axis=-3)


def _within(reach: float, here: np.ndarray, there: np.ndarray) -> np.ndarray | slice:
    """Which of the places `there` may be in reach of one `here`, in any volume."""
    low, high = here.min(axis=-1, keepdims=True) - reach, here.max(axis=-1, keepdims=True) + reach
    near = ((there > low) & (there < high)).all(axis=-2).reshape(-1, there.shape[-1]).any(axis=0)
    return slice(None) if near.mean() > 0.8 else np.flatnonzero(near)


def _put(total: np.ndarray, rows: slice, columns: slice, strip: np.ndarray, mirror: bool) -> None:
    total[..., rows, columns] = strip
    if mirror:
        total[..., : rows.start, rows] = strip[..., : rows.start].mT
