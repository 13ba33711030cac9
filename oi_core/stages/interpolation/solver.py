"""The analysis of a stack of volumes (TR-46 5.5). Everything is normalised.

Let d be the data's increments, C their covariance, and b the covariances between the first-guess
errors at the data and at a target. The analysis increment there is b' inverse(C) d, and the data
lower its variance by b' inverse(C) b. With C = L L', both are plain products of the "white"
vectors inverse(L) b and inverse(L) d.

Solution 0 is the analysis. Solution 1, if asked for, is the forecast from the earlier data alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.components import U
from oi_core.covariance.points import Points, by_variable, every_variable
from oi_core.covariance.terrain import TerrainTerms
from oi_core.grid import Grid
from oi_core.settings.scheme import CheckSettings
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.oi_check import Flags, check_system
from oi_core.stages.interpolation.spreading import (
    Patch,
    in_pieces,
    spread_over_terrain,
    spread_weights,
)
from oi_core.stages.interpolation.system import System
from oi_core.values.fate import PROBABLY_WRONG

_ANALYSIS = 0  # among the solutions
_SMALLEST_VARIANCE = 1e-12
_ELEMENTS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Result:
    """What the analysis of a batch gives. Fields that were not asked for are empty."""

    increments: Floats  # on (volume, solution, component, level, point)
    variances: Floats  # likewise, at the points of the error patch
    repaired: Booleans  # per volume: whether its matrix needed a larger diagonal
    residual: Floats  # on (volume, slot): the datum less the analysis
    probed: Floats  # on (volume, probe, solution, 2): increment and variance
    at_places: Floats  # on (volume, place, solution): the increment


@dataclass(frozen=True)
class Request:
    """What is wanted of a batch."""

    grid: Grid
    patch: Patch | None  # for the increments
    error_patch: Patch | None  # for the error variances
    probes: Points  # on (volume, probe), for both
    solutions: int  # 1, or 2 to add the forecast
    terrain: tuple[TerrainTerms, ...]  # the parts of the batch's model that feel the patch's ground
    places: Points  # on (volume, place), for the increments


@dataclass(frozen=True)
class Draft:
    """A batch's own verdicts, and either its analysis of the data that pass, or its equations."""

    flags: Flags
    used: Booleans  # on (volume, slot): the data in that analysis, or in those equations
    result: Result | None = None
    system: System | None = None


def analyse_volumes(batch: Batch, request: Request) -> Result:
    """Of the trusted data."""
    return _analyse(System.of(batch, batch.trusted), request)


def analyse_checked(system: System, kept: Booleans, request: Request) -> Result:
    """Of the `kept` slots, with the factorisation that their check has made."""
    return _analyse(system.keeping(kept), request)


def variances_at(batch: Batch, targets: Points, solutions: int) -> Floats:
    """On (volume, target, solution), given the trusted data."""
    solved = _Solved(System.of(batch, batch.trusted), solutions)
    return np.concatenate([solved.variances(piece) for piece in solved.pieces(targets)], axis=1)


def check_and_analyse(
    batch: Batch, unchecked: Booleans, rules: CheckSettings, request: Request | None
) -> Draft:
    """With one factorisation. In the slots, each v must directly follow its u.

    Without a request, the analysis is left to `analyse_checked`.
    """
    system = System.of(batch, batch.trusted | unchecked)
    flags = check_system(system, unchecked, rules)
    if request is None:
        return Draft(flags, system.factors.included, system=system)

    is_rejected = unchecked & (flags.flag >= PROBABLY_WRONG)
    is_wind = (batch.points.component[:, :-1] == U) & system.factors.included[:, :-1]
    is_rejected_wind = is_wind & (is_rejected[:, :-1] | is_rejected[:, 1:])
    is_rejected[:, :-1] |= is_rejected_wind
    is_rejected[:, 1:] |= is_rejected_wind

    system = system.keeping(~is_rejected)
    return Draft(flags, system.factors.included, _analyse(system, request))


def _analyse(system: System, request: Request) -> Result:
    solved = _Solved(system, request.solutions)
    grid = request.grid
    increments = np.zeros(0)
    if request.patch is not None:
        increments = spread_weights(
            system.batch, system.anchor, solved.weights, grid, request.patch
        )
        for part in request.terrain:
            data = system.batch.points
            added = spread_over_terrain(part, data, solved.weights, grid, request.patch)
            increments[:, :, part.components] += added
    variances = np.zeros(0)
    if request.error_patch is not None:
        variances = solved.variances_on(grid, request.error_patch)
    return Result(
        increments=increments,
        variances=variances,
        repaired=system.factors.repaired,
        residual=solved.residual(),
        probed=solved.probe(request.probes),
        at_places=solved.increments(request.places),
    )


class _Solved:
    """The equations of a batch, solved for the weights inverse(C) d."""

    def __init__(self, system: System, solutions: int) -> None:
        self._batch = system.batch
        self._anchor = system.anchor
        self._errors = system.errors
        self._factors = system.factors

        # These lie on (volume, solution, slot). Earlier data take the first slots, so the leading
        # block of L is their own factor, and the forecast merely leaves out the other slots.
        is_earlier = system.batch.points.age > 0
        is_counted = np.stack([np.ones_like(is_earlier), is_earlier], axis=1)[:, :solutions]
        self._counted = is_counted.astype(float)
        self._white_increments = system.white_increments() * self._counted
        self.weights = system.factors.weights(self._white_increments)

    def variances_on(self, grid: Grid, patch: Patch) -> Floats:
        """On (volume, solution, component, level, point)."""
        levels = len(grid.levels)
        elements_per_site = self._batch.increment.size * levels * grid.components
        variances = []
        for sites in in_pieces(grid, patch, elements_per_site):
            targets = every_variable(sites, levels, grid.components)
            variances.append(self.variances(targets))
        return by_variable(np.concatenate(variances, axis=1).mT, levels, grid.components)

    def variances(self, targets: Points) -> Floats:
        """On (volume, target, solution)."""
        return self._variances(targets, self._white_covariances(targets))

    def increments(self, targets: Points) -> Floats:
        """On (volume, target, solution)."""
        volumes, solutions, _ = self.weights.shape
        parts = [self._anchor.towards(piece) @ self.weights.mT for piece in self.pieces(targets)]
        return np.concatenate([np.zeros((volumes, 0, solutions)), *parts], axis=1)

    def pieces(self, targets: Points) -> Iterator[Points]:
        """Small enough to keep the matrices in bounds."""
        size = max(_ELEMENTS_AT_ONCE // self._batch.increment.size, 1)
        for start in range(0, targets.age.shape[1], size):
            yield targets[:, start : start + size]

    def probe(self, targets: Points) -> Floats:
        """On (volume, target, solution, 2): the increment and the variance."""
        if targets.age.size == 0:
            volumes, solutions, _ = self.weights.shape
            return np.zeros((volumes, 0, solutions, 2))
        white_covariances = self._white_covariances(targets)
        increments = white_covariances @ self._white_increments.mT
        return np.stack([increments, self._variances(targets, white_covariances)], axis=-1)

    def residual(self) -> Floats:
        """Each datum less the analysis: the observation errors' covariance times the weights."""
        (volume, row, column), covariances = self._errors
        residual = np.zeros(self._batch.increment.shape)
        np.add.at(residual, (volume, row), covariances * self.weights[volume, _ANALYSIS, column])
        return residual

    def _white_covariances(self, targets: Points) -> Floats:
        """On (volume, target, slot)."""
        return self._factors.whiten(self._anchor.towards(targets))

    def _variances(self, targets: Points, white_covariances: Floats) -> Floats:
        """On (volume, target, solution)."""
        of_first_guess = self._batch.model.variance(targets)[..., None]
        explained = np.square(white_covariances) @ self._counted.mT
        return (of_first_guess - explained).clip(min=_SMALLEST_VARIANCE)
