"""A sum of scales with another shape, or stretched along the flow (Gustafsson's review).

Stretching multiplies by another correlation, so the sum stays positive definite.
Every pair is computed in full, which is far slower than the compiled kernel.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.polynomial import Legendre

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_RADIUS_KM, KM_PER_DEGREE
from oi_core.covariance.bessel import bessel_series
from oi_core.covariance.plain import gaussian, term_covariance
from oi_core.covariance.points import (
    GRIDDED_COMPONENTS,
    Covariance,
    Points,
    Sites,
    by_variable,
    every_variable,
)
from oi_core.covariance.term_sum import TermSum
from oi_core.covariance.terms import Term
from oi_core.covariance.tilted import Lean, Tilted
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import interpolate
from oi_core.settings.scheme import CovarianceSettings

_FLOW_POINTS = 150  # along a side: every task carries the flow
_NARROWEST_COLUMN = 0.1  # near a pole, as a share of its width at the equator
_WEAKEST_GRADIENT = 1e-6  # per km; a level field has no flow
_SITES_AT_ONCE = 200  # times the levels
_LOWEST_EXPONENT = -40  # denormal numbers would slow every product that follows
# How many times finer than its shortest length a model's detail may be.
_DETAIL_PER_STRETCH = 2
_DETAIL_WITHOUT_FLOW = 1.5


def reshape(
    model: Covariance, chosen: CovarianceSettings, grid: Grid, mass: Floats | None
) -> Covariance:
    """A sum of Gaussians with the chosen shape, stretch and tilt.

    `mass`, on (level, y, x), shows the flow. Without it nothing is stretched.
    """
    assert isinstance(model, TermSum)
    lean = Lean.of(chosen.tilt, grid.levels)
    if chosen.shape == "gaussian" and chosen.flow_stretch == 1:
        return model if lean.is_upright else Tilted(model, lean)

    terms = []
    all_series = []
    for term in model.terms:
        series = bessel_series(term.length_km, chosen) if chosen.shape == "bessel" else None
        all_series.append(series)
        terms.append(term if series is None else _with_length_of(series, term))

    flow = None
    if mass is not None and chosen.flow_stretch > 1:
        flow = Flow.of(mass, grid)
    return Reshaped(tuple(terms), tuple(all_series), lean, flow, chosen.flow_stretch)


def _with_length_of(series: Legendre, term: Term) -> Term:
    """The curvature at zero distance sets the length, so that the wind's variance stays."""
    curvature = series.deriv()(1.0)
    return replace(term, length_km=EARTH_RADIUS_KM / np.sqrt(curvature))


@dataclass(frozen=True)
class Flow:
    """A mass field, over its RMS gradient: the distance across the flow, in km."""

    grid: Grid
    across_km: Floats  # on (level, y, x)

    @classmethod
    def of(cls, mass: Floats, grid: Grid) -> "Flow":
        """From a mass field on (level, y, x), of which it keeps a coarse copy."""
        stride = np.ceil(np.array(grid.shape) / _FLOW_POINTS).astype(int)
        mass = mass[:, :: stride[0], :: stride[1]]
        coarse = replace(grid, step=tuple(stride * grid.step), shape=mass.shape[1:])

        shrink = np.cos(np.radians(coarse.y)).clip(min=_NARROWEST_COLUMN)
        column_km = KM_PER_DEGREE * coarse.step[1] * shrink[:, None]
        northward = np.gradient(mass, axis=1) / coarse.step_km[0]
        eastward = np.gradient(mass, axis=2) / column_km
        rms_gradient = np.sqrt((northward**2 + eastward**2).mean(axis=(1, 2), keepdims=True))

        from_corner = mass - mass[:, :1, :1]
        return cls(coarse, from_corner / np.maximum(rms_gradient, _WEAKEST_GRADIENT))

    def at(self, points: Points) -> Floats:
        """The distance across the flow of each point. A thickness takes that of its base."""
        y, x = sphere.coordinates(points.position)
        row, column = self.grid.locate(y, x)
        on_all_levels = interpolate(self.grid, self.across_km, row, column)
        level = (points.layer % len(self.grid.levels)).clip(max=len(on_all_levels) - 1)
        return np.take_along_axis(on_all_levels, level[None], axis=0)[0]


@dataclass(frozen=True)
class Reshaped:
    """A `Covariance` whose terms have any shape, and may be narrower across the flow."""

    terms: tuple[Term, ...]
    series: tuple[Legendre | None, ...]  # the shape of each term; None keeps the Gaussian
    lean: Lean
    flow: Flow | None
    stretch: float  # the length along the flow over that across it

    @property
    def shortest_km(self) -> float:
        detail = _DETAIL_PER_STRETCH * self.stretch if self.flow else _DETAIL_WITHOUT_FLOW
        return min(term.length_km for term in self.terms) / detail

    def by_scale(self) -> list[Covariance]:
        return [self]

    def anchor(self, data: Points) -> "PairwiseAnchor":
        return PairwiseAnchor(self, data)

    def variance(self, points: Points) -> Floats:
        return TermSum(self.terms).variance(points)

    def between(self, first: Points, second: Points) -> Floats:
        """Covariances on (..., first, second)."""
        upright_first = self.lean.upright(first)
        upright_second = self.lean.upright(second)
        squared_km_across = self._squared_km_across(first, second)

        total = np.zeros((*first.age.shape, second.age.shape[-1]))
        for term, series in zip(self.terms, self.series, strict=True):
            shape = partial(_legendre, series) if series else partial(gaussian, term.wavenumber)
            round_term = term_covariance(term, shape, upright_first, upright_second)
            narrowing = squared_km_across * (1 - self.stretch**2) / (2 * term.length_km**2)
            total += round_term * np.exp(np.maximum(narrowing, _LOWEST_EXPONENT))
        return total

    def _squared_km_across(self, first: Points, second: Points) -> Floats:
        """The squared distance across the flow. It broadcasts to (..., first, second)."""
        if self.flow is None:
            return np.zeros(1)
        return (self.flow.at(first)[..., :, None] - self.flow.at(second)[..., None, :]) ** 2


def _legendre(series: Legendre, cosine: Floats) -> tuple[Floats, Floats, Floats]:
    return series(cosine), series.deriv(1)(cosine), series.deriv(2)(cosine)


@dataclass(frozen=True)
class PairwiseAnchor:
    """An `Anchor` that prepares nothing."""

    model: Reshaped
    data: Points

    def towards(self, targets: Points) -> Floats:
        return self.model.between(targets, self.data)

    def spread(self, weights: Floats, pieces: Iterable[Sites], levels: int) -> Floats:
        targets_at_once = GRIDDED_COMPONENTS * levels * max(_SITES_AT_ONCE // levels, 1)
        increments = []
        for sites in pieces:
            targets = every_variable(sites, levels, GRIDDED_COMPONENTS)
            for start in range(0, targets.age.shape[1], targets_at_once):
                covariances = self.towards(targets[:, start : start + targets_at_once])
                increments.append(weights @ covariances.mT)
        return by_variable(np.concatenate(increments, axis=-1), levels, GRIDDED_COMPONENTS)
