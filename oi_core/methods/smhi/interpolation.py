"""Univariate interpolation to single points (TR-30 3.1 and 3.8). Everything is normalised.

A site's data lie in slots: on (site, slot), their rows in the table, or `EMPTY`.
"""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Points, Sites
from oi_core.covariance.term_sum import TermSum
from oi_core.covariance.terms import Share, Term
from oi_core.methods.smhi.observed import ASCENT, Candidates, Observed
from oi_core.methods.smhi.selection import KM_PER_MEGAMETRE, A, B, C, D, Surroundings, radius_km
from oi_core.settings.base import at_levels
from oi_core.settings.smhi import SmhiSettings, SmhiVariable
from oi_core.stages.interpolation.volumes import EMPTY

_LEAST_ERROR_VARIANCE = 1e-9  # keeps the matrix regular if two exact data coincide


@dataclass(frozen=True)
class Scheme:
    """How one variable is analysed."""

    rules: SmhiSettings
    own: SmhiVariable
    vertical: Floats | None  # the correlation between layers; None if it is 2-D throughout
    pressures: tuple[float, ...]  # of the levels, in hPa

    def coefficient(self, level: int, dense: bool = False) -> float:
        """A of eq. 20, per square megametre. Dense data get the shorter scale (3.7)."""
        profile = self.own.dense if dense else self.own.sparse
        return float(at_levels(profile, self.pressures[level]))

    def model(self, level: int, dense: bool) -> TermSum:
        """For wind this is exp(-A r^2) along the wind, and (1 - 2 A r^2) times that across it."""
        length_km = KM_PER_MEGAMETRE / np.sqrt(2 * self.coefficient(level, dense))
        vertical = np.eye(len(self.pressures)) if self.vertical is None else self.vertical
        return TermSum((Term(length_km, vertical, _whole_shares),))


def _whole_shares(_latitude: Floats, _layer: Integers) -> list[Share]:
    """One field makes all of the mass and all of the wind: the two never meet in one matrix."""
    return [Share(mass=1.0, along_contours=1.0)]


@dataclass(frozen=True)
class NormalEquations:
    """Eq. 13 for each site. An empty slot gets no weight."""

    matrices: Floats  # on (site, slot, slot): the covariances among the data
    links: Floats  # on (site, slot): those of the data with the site
    increments: Floats  # on (site, slot)

    @classmethod
    def of(
        cls, observed: Observed, targets: Points, slots: Integers, model: TermSum
    ) -> "NormalEquations":
        """With one target at each site."""
        is_filled = slots != EMPTY
        points = observed.points[slots]
        anchor = model.anchor(points)
        matrices = anchor.towards(points) * is_filled[:, None, :] * is_filled[:, :, None]
        error_variance = observed.error_ratio[slots] ** 2 + _LEAST_ERROR_VARIANCE
        diagonal = np.arange(slots.shape[1])
        matrices[:, diagonal, diagonal] += np.where(is_filled, error_variance, 1)
        return cls(
            matrices=matrices,
            links=anchor.towards(targets[:, None])[:, 0] * is_filled,
            increments=np.where(is_filled, observed.increment[slots], 0),
        )


@dataclass(frozen=True)
class Interpolated:
    """One level at some sites."""

    increments: Floats  # on (component, site), for the components of the data
    variances: Floats
    methods: Integers  # per site
    used_rows: Integers  # of a wind, that of its u


def interpolate(observed: Observed, sites: Sites, level: int, scheme: Scheme) -> Interpolated:
    """Each site by its own method, and from its own data."""
    methods = _methods(observed, sites, level, scheme)
    slots = choose(observed, sites, level, scheme, methods)
    increments = np.zeros((len(observed.components), len(methods)))
    variances = np.zeros(increments.shape)
    for index, component in enumerate(observed.components):
        targets = Points.of(
            sites,
            component=np.full(len(methods), component),
            level=np.full(len(methods), level),
            levels=len(scheme.pressures),
        )
        rows = of_component(slots, index)
        for method in np.unique(methods):
            here = methods == method
            if method == D:
                increment, variance = _weighted_mean(
                    observed, targets[here], rows[here], level, scheme
                )
            else:
                model = scheme.model(level, dense=method == C)
                increment, variance = _optimum(observed, targets[here], rows[here], model)
            increments[index, here] = increment
            variances[index, here] = variance
    return Interpolated(increments, variances, methods, used_rows=np.unique(slots[slots != EMPTY]))


def choose(
    observed: Observed,
    sites: Sites,
    level: int,
    scheme: Scheme,
    methods: Integers,
    own_reports: Integers | None = None,
) -> Integers:
    """Each site's slots (3.6). Only method A takes data of other levels.

    A site that is being checked takes nothing of its own report.
    """
    rules = scheme.rules
    circle_km = radius_km(scheme.coefficient(level), rules.selection_correlation)

    def select(candidates: Candidates) -> Integers:
        if len(candidates) == 0:
            return np.full((len(methods), 1), EMPTY)
        slots_by_kind = []
        for kind in np.unique(candidates.kind):
            of_kind = candidates[candidates.kind == kind]
            places = observed.points.position[of_kind.row]
            without = None if own_reports is None else of_kind.index_of(own_reports)
            around = Surroundings.of(sites, places, rules.max_observations, without)
            chosen = around.select(circle_km, rules.square_km, rules.max_observations)
            slots_by_kind.append(np.where(chosen == EMPTY, EMPTY, of_kind.row[chosen]))
        return np.concatenate(slots_by_kind, axis=1)

    nearest = observed.candidates.nearest_to(level)
    on_level = nearest[nearest.is_on(level)]
    if scheme.vertical is None:
        return select(on_level)

    slots = select(nearest)
    is_two_dimensional = methods != A
    if is_two_dimensional.any():
        level_only = select(on_level)
        slots[is_two_dimensional] = EMPTY
        slots[is_two_dimensional, : level_only.shape[1]] = level_only[is_two_dimensional]
    return slots


def of_component(slots: Integers, index: int) -> Integers:
    """The slots of the first component (index 0), or of the v that follows each u (index 1)."""
    return np.where(slots == EMPTY, EMPTY, slots + index)


def _methods(observed: Observed, sites: Sites, level: int, scheme: Scheme) -> Integers:
    """Per site, by the radiosondes around it on this level (3.7)."""
    nearest = observed.candidates.nearest_to(level)
    sondes = nearest[nearest.is_on(level) & (nearest.kind == ASCENT)]
    methods = np.full(len(sites.latitude), A)
    if len(sondes):
        places = observed.points.position[sondes.row]
        around = Surroundings.of(sites, places, scheme.rules.max_observations)
        circle_km = radius_km(scheme.coefficient(level), scheme.rules.density_correlation)
        methods = around.method(circle_km)
    if scheme.vertical is None:
        return np.where(methods == A, B, methods)
    return methods


def _optimum(
    observed: Observed, targets: Points, slots: Integers, model: TermSum
) -> tuple[Floats, Floats]:
    """Per site, the increment and its error variance (3.1)."""
    equations = NormalEquations.of(observed, targets, slots, model)
    weights = np.linalg.solve(equations.matrices, equations.links[..., None])[..., 0]
    increment = np.vecdot(weights, equations.increments)
    variance = 1 - np.vecdot(weights, equations.links)
    return increment, variance


def _weighted_mean(
    observed: Observed, targets: Points, slots: Integers, level: int, scheme: Scheme
) -> tuple[Floats, Floats]:
    """Per site, the increment (eq. 21) and its error variance (eq. 22)."""
    is_filled = slots != EMPTY
    chord = np.linalg.norm(observed.points.position[slots] - targets.position[:, None], axis=-1)
    megametres = EARTH_RADIUS_KM / KM_PER_MEGAMETRE * chord
    correlation = np.exp(-scheme.coefficient(level, dense=True) * megametres**2)
    increments = np.where(is_filled, observed.increment[slots], 0)
    increment = np.average(increments, axis=1, weights=correlation * is_filled)

    error_variances = np.where(is_filled, observed.error_ratio[slots] ** 2, 0)
    mean_error_variance = np.average(error_variances, axis=1, weights=is_filled)
    return increment, scheme.rules.mean_error_factor * mean_error_variance
