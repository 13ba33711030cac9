"""Covariances of mass and wind as sums of Gaussians on the sphere.

Each covariance is a Gaussian of the chord between two places, times a polynomial in those places.
The polynomial is a matrix product, and neighbouring points at one place share the Gaussian.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..constants import EARTH_RADIUS_KM
from .points import Covariance, Points, Sites
from .terms import Frame, Term, gaussian, homogeneous

_ELEMENTS_IN_CACHE = 30_000
_WIND_ROWS = np.flatnonzero(
    np.arange(16) % 4
)  # of the polynomial: all that a term without mass has


class _Nodes:
    """Runs of points with the same place, age and layer, in every volume of a stack."""

    def __init__(self, points: Points, terms: tuple[Term, ...]) -> None:
        kind = points.age + 1j * points.layer
        differs = np.diff(points.position, axis=-2).any(axis=-1) | (np.diff(kind) != 0)
        is_first = np.append(True, differs.any(axis=tuple(range(kind.ndim - 1))))
        self.first = np.flatnonzero(is_first[: kind.shape[-1]])
        self.of_point = np.cumsum(is_first) - 1
        self.bounds = np.append(self.first, kind.shape[-1])
        self.kinds, self.kind = np.unique(kind[..., self.first], return_inverse=True)
        motions = {term.motion_ms for term in terms}
        self.frames = {motion: Frame(points, motion) for motion in motions}
        self.places = {m: frame.place[..., self.first] for m, frame in self.frames.items()}


@dataclass(frozen=True)
class GaussianSum:
    terms: tuple[Term, ...]

    @property
    def shortest_km(self) -> float:
        return min(term.length_km for term in self.terms)

    def by_scale(self) -> list[Covariance]:
        scales = groupby(self.terms, key=lambda term: term.length_km)
        return [GaussianSum(tuple(terms)) for _, terms in scales]

    def between(self, first: Points, second: Points) -> np.ndarray:
        total = np.empty((*first.age.shape, second.age.shape[-1]))
        for rows, columns, blocks in self._strips(first, second):
            strip = next(blocks)
            for block in blocks:
                strip += block
            _put(total, rows, columns, strip, mirror=first is second)
        return total

    def by_term(self, points: Points) -> np.ndarray:
        """The terms of `between(points, points)`, along a new first axis."""
        parts = np.empty((len(self.terms), *points.age.shape, points.age.shape[-1]))
        for rows, columns, blocks in self._strips(points, points):
            for part, block in zip(parts, blocks, strict=True):
                _put(part, rows, columns, block, mirror=True)
        return parts

    def _strips(
        self, first: Points, second: Points
    ) -> Iterator[tuple[slice, slice, Iterator[np.ndarray]]]:
        """The terms in strips that fit the cache; of a symmetric matrix, the lower half."""
        left = _Nodes(first, self.terms)
        right = left if first is second else _Nodes(second, self.terms)
        gap = np.abs(left.kinds.real[:, None] - right.kinds.real)
        layers = np.ix_(left.kinds.imag.astype(int), right.kinds.imag.astype(int))
        stack = (np.arange(len(left.kind))[:, None],) if left.kind.ndim > 1 else ()
        factors = []
        for term in self.terms:
            table = term.vertical[layers] * term.memory(gap)
            # On (..., kind of row, column), so that a strip picks whole rows of it.
            by_kind = table[:, right.kind].swapaxes(0, -2) if (table != 1).any() else None
            frames = left.frames[term.motion_ms], right.frames[term.motion_ms]
            factors.append((term, by_kind, *_polynomial_factors(term, *frames)))

        def blocks(top: slice, across: slice, rows: slice, columns: slice) -> Iterator[np.ndarray]:
            shape, row_node = None, left.of_point[rows] - top.start
            for term, by_kind, features, moments in factors:
                if shape != (shape := (term.length_km, term.motion_ms)):
                    here, there = left.places[term.motion_ms], right.places[term.motion_ms]
                    bell = gaussian(here[..., top], there[..., across], term.wavenumber)
                correlation = bell
                if by_kind is not None:
                    correlation = bell * by_kind[(*stack, left.kind[..., top], across)]
                block = features[..., rows].mT @ moments[..., columns]
                block *= correlation.take(right.of_point[columns], -1, mode="clip").take(
                    row_node, -2, mode="clip"
                )
                yield block

        height = max(_ELEMENTS_IN_CACHE // max(second.age.size, 1), 32)
        height = max(height * len(left.first) // max(first.age.shape[-1], 1), 1)
        for start in range(0, len(left.first), height):
            stop = min(start + height, len(left.first))
            width = stop if first is second else len(right.first)
            rows, columns = slice(*left.bounds[[start, stop]]), slice(right.bounds[width])
            yield rows, columns, blocks(slice(start, stop), slice(width), rows, columns)

    def variance(self, points: Points) -> np.ndarray:
        total, is_mass = np.zeros(points.age.shape), points.is_mass
        for term in self.terms:
            for mass, wind in term.shares(points.latitude, points.layer):
                total += np.where(is_mass, mass**2, np.abs(wind) ** 2)
        return total

    def _within_reach(self, data: Points, sites: Sites) -> np.ndarray:
        """The slots of the data that the sites can feel. The first is always among them."""
        reach_km = max(
            6 * term.length_km + 3.6 * np.hypot(*term.motion_ms) * data.age.max()
            for term in self.terms
        )
        reach, places = reach_km / EARTH_RADIUS_KM, sites.position.reshape(-1, 3)
        low, high, there = places.min(axis=0) - reach, places.max(axis=0) + reach, data.position[0]
        return np.union1d(0, np.flatnonzero(((there > low) & (there < high)).all(axis=-1)))

    def spread(self, data: Points, weights: np.ndarray, sites: Sites, levels: int) -> np.ndarray:
        if weights.shape[:-1] == (1,):
            near = self._within_reach(data, sites)
            data, weights = data[:, near], weights[:, near]
        result = np.zeros((*weights.shape[:-1], 3, levels, sites.latitude.shape[-1]))
        nodes, here, shape = _Nodes(data, self.terms), homogeneous(sites.position.mT), None
        # Turned a quarter, so that a share's real part blows along the contours.
        axes = (1j * sites.east - sites.north).mT[..., None, None, :, :]
        for term in self.terms:
            frame, there = nodes.frames[term.motion_ms], nodes.places[term.motion_ms]
            k = term.wavenumber
            if shape != (shape := (term.length_km, term.motion_ms)):
                bell = gaussian(there, here, k)
            # A field and its gradient are linear in sixteen weighted sums over the data.
            weighted = frame.loads(term) * (weights * term.memory(data.age))[..., None, None, :]
            by_node = np.add.reduceat(weighted, nodes.first, axis=-1)
            by_level = term.vertical[data.layer[..., nodes.first], :levels].mT
            sources = _outer(by_level, _outer(_flat(by_node), there))
            moments = (sources @ bell).reshape(
                *weights.shape[:-1], levels, -1, 4, 4, bell.shape[-1]
            )
            sums = np.einsum("...lfabs,...as->...lfbs", moments, here)
            gradient = (axes * (moments[..., 1:, 0, :] / k + k * sums[..., 1:, :])).sum(axis=-2)
            shares = term.shares(sites.latitude[..., None, :], np.arange(levels)[:, None])
            for field, (mass, share) in enumerate(shares):
                wind = share * gradient[..., field, :]
                result += np.stack([mass * sums[..., field, 0, :], wind.real, wind.imag], axis=-3)
        return result


def _polynomial_factors(term: Term, first: Frame, second: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Two matrices whose product is (a1 + k g1.x2)(a2 + k g2.x1) + g1.g2, summed over fields."""
    left = first.loads(term)
    right = left if first is second else second.loads(term)
    if not (left[..., 1:, :].any() or right[..., 1:, :].any()):  # a term without wind
        return left[..., 0, :], right[..., 0, :]
    features = _outer(left, first.place[..., None, :, :])
    features[..., 1:4, :] += left[..., 1:, :] / term.wavenumber**2
    moments = _outer(second.place[..., None, :, :], right)
    if not (left[..., 0, :].any() or right[..., 0, :].any()):
        features, moments = features[..., _WIND_ROWS, :], moments[..., _WIND_ROWS, :]
    return _flat(features), _flat(moments)


def _put(total: np.ndarray, rows: slice, columns: slice, strip: np.ndarray, mirror: bool) -> None:
    total[..., rows, columns] = strip
    if mirror:
        total[..., : rows.start, rows] = strip[..., : rows.start].mT


def _flat(array: np.ndarray) -> np.ndarray:
    """Merge the two axes before that of the points."""
    return array.reshape(*array.shape[:-3], array.shape[-3] * array.shape[-2], array.shape[-1])


def _outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return _flat(first[..., :, None, :] * second[..., None, :, :])
