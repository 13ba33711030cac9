"""A sum of scales with another shape, or stretched along the flow (Gustafsson's review).

Stretching multiplies by another correlation, so the sum stays positive definite.
Every pair is computed in full, which is several times slower than `gaussian`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre

from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.covariance.bessel import bessel_series
from oi_core.covariance.gaussian import GaussianSum
from oi_core.covariance.points import Covariance, Points, Sites, by_variable, every_variable
from oi_core.covariance.terms import Side, Term, flat
from oi_core.covariance.tilted import Lean, Tilted
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import interpolate
from oi_core.settings.scheme import CovarianceSettings

_FLOW_POINTS = 150  # along a side: every task carries the flow
_SITES_AT_ONCE = 200


@dataclass(frozen=True)
class Flow:
    """A mass field, over its RMS gradient: the distance across the flow, in km."""

    grid: Grid
    across_km: np.ndarray  # on (level, y, x)

    @classmethod
    def of(cls, mass: np.ndarray, grid: Grid) -> "Flow":
        stride = np.ceil(np.array(grid.shape) / _FLOW_POINTS).astype(int)
        mass = mass[:, :: stride[0], :: stride[1]]
        coarse = replace(grid, step=tuple(stride * grid.step), shape=mass.shape[1:])
        column_km = KM_PER_DEGREE * coarse.step[1] * np.cos(np.radians(coarse.y)).clip(0.1)[:, None]
        slopes = (
            np.gradient(mass, axis=1) / coarse.step_km[0],
            np.gradient(mass, axis=2) / column_km,
        )
        slope = np.sqrt((np.hypot(*slopes) ** 2).mean(axis=(1, 2), keepdims=True))
        return cls(coarse, (mass - mass[:, :1, :1]) / np.maximum(slope, 1e-6))

    def at(self, points: Points) -> np.ndarray:
        columns = interpolate(
            self.grid, self.across_km, *self.grid.locate(*sphere.coordinates(points.position))
        )
        levels = len(self.grid.levels)
        level = (points.layer % levels).clip(max=len(columns) - 1)
        return np.take_along_axis(columns, level[None], axis=0)[0]


@dataclass(frozen=True)
class Reshaped:
    terms: tuple[Term, ...]
    series: tuple[Legendre | None, ...]  # per term; None keeps the Gaussian
    lean: Lean
    flow: Flow | None
    stretch: float

    @property
    def shortest_km(self) -> float:
        return min(term.length_km for term in self.terms) / (2 * self.stretch if self.flow else 1.5)

    def by_scale(self) -> list[Covariance]:
        return [self]

    def anchor(self, data: Points) -> "PairwiseAnchor":
        return PairwiseAnchor(self, data)

    def variance(self, points: Points) -> np.ndarray:
        return GaussianSum(self.terms).variance(points)

    def between(self, first: Points, second: Points) -> np.ndarray:
        left, right = (Side(self.lean.upright(p), self.terms, np.eye(3)) for p in (first, second))
        gap = np.abs(first.age[..., :, None] - second.age[..., None, :])
        total, across = np.zeros(gap.shape), np.zeros(1)
        if self.flow:
            across = (self.flow.at(first)[..., :, None] - self.flow.at(second)[..., None, :]) ** 2
        for number, term in enumerate(self.terms):
            factor = term.vertical[first.layer[..., :, None], second.layer[..., None, :]]
            factor = factor * (term.memory(gap) if gap.any() else 1)
            factor *= np.exp(
                np.maximum(across * (1 - self.stretch**2) / (2 * term.length_km**2), -40)
            )
            total += factor * self._horizontal(number, left, right)
        return total

    def _horizontal(self, number: int, left: Side, right: Side) -> np.ndarray:
        """For f(t), t = x1 . x2: each wind differentiates f at its own end."""
        term, series = self.terms[number], self.series[number]
        here, there, k2 = left.place(term), right.place(term), term.wavenumber**2
        cosine = (here.mT @ there).clip(-1, 1)
        if series is None:
            value = slope = bend = np.exp(np.maximum(k2 * (cosine - 1), -40))
        else:
            value, slope, bend = (series.deriv(n)(cosine) / k2**n for n in range(3))
        ours, theirs = left.loads[number], right.loads[number]
        a1, a2 = ours[..., 0, :, None], theirs[..., :1, :]
        g1, g2 = ours[..., 1:, :], theirs[..., 1:, :]
        g1_x2, g2_x1 = g1.mT @ there[..., None, :, :], here.mT[..., None, :, :] @ g2
        crossed = (a1 * g2_x1 + a2 * g1_x2).sum(axis=-3) + flat(g1).mT @ flat(g2) / k2
        return (
            value * (a1 * a2).sum(axis=-3) + slope * crossed + bend * (g1_x2 * g2_x1).sum(axis=-3)
        )


@dataclass(frozen=True)
class PairwiseAnchor:
    model: Reshaped
    data: Points

    def towards(self, targets: Points) -> np.ndarray:
        return self.model.between(targets, self.data)

    def spread(self, weights: np.ndarray, pieces: Iterable[Sites], levels: int) -> np.ndarray:
        found = []
        for sites in pieces:
            targets, size = (
                every_variable(sites, levels, 3),
                3 * levels * max(_SITES_AT_ONCE // levels, 1),
            )
            for start in range(0, targets.age.shape[1], size):
                found.append(weights @ self.towards(targets[:, start : start + size]).mT)
        return by_variable(np.concatenate(found, axis=-1), levels, 3)


def reshape(
    model: Covariance, chosen: CovarianceSettings, grid: Grid, mass: np.ndarray | None
) -> Covariance:
    """`mass`, on (level, y, x), shows the flow."""
    assert isinstance(model, GaussianSum)
    lean = Lean.of(chosen.tilt, grid.levels)
    if chosen.shape == "gaussian" and chosen.flow_stretch == 1:
        return Tilted(model, lean) if lean.shift_km.any() else model
    terms, series = model.terms, list[Legendre | None]([None] * len(model.terms))
    if chosen.shape == "bessel":
        found = [bessel_series(term.length_km, chosen) for term in terms]
        # The curvature at zero distance sets the length, so that the wind's variance stays.
        lengths = (EARTH_RADIUS_KM / np.sqrt(one.deriv()(1.0)) for one in found)
        series[:] = found
        terms = tuple(replace(t, length_km=km) for t, km in zip(terms, lengths, strict=True))
    flow = Flow.of(mass, grid) if mass is not None and chosen.flow_stretch > 1 else None
    return Reshaped(terms, tuple(series), lean, flow, chosen.flow_stretch)
