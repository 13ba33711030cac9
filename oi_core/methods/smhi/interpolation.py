"""Univariate interpolation to single points (TR-30 3.1 and 3.8). Everything is normalised."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.components import MASS, THICKNESS, U, V
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.gaussian import GaussianSum
from oi_core.covariance.points import Points, Sites
from oi_core.covariance.terms import Term
from oi_core.grid import Grid
from oi_core.methods.smhi.selection import A, B, C, D, Surroundings, radius_km
from oi_core.settings.base import at_levels
from oi_core.settings.smhi import SmhiSettings, SmhiVariable
from oi_core.stages.interpolation.batching import points_of
from oi_core.values.problem import Departures

ASCENT, SINGLE_LEVEL, LAYER = range(3)  # each kind has a sum of its own (5.2, eq. 33)


@dataclass(frozen=True)
class Scheme:
    """How one variable is analysed."""

    rules: SmhiSettings
    own: SmhiVariable
    vertical: np.ndarray | None  # the correlation between layers; None if it is 2-D throughout
    pressures: tuple[float, ...]

    def coefficient(self, level: int, dense: bool = False) -> float:
        return float(at_levels(self.own.dense if dense else self.own.sparse, self.pressures[level]))

    def model(self, level: int, dense: bool) -> GaussianSum:
        """For wind this is exp(-A r^2) along the wind, and (1 - 2 A r^2) times that across it."""
        length_km = 1000 / np.sqrt(2 * self.coefficient(level, dense))
        vertical = np.eye(len(self.pressures)) if self.vertical is None else self.vertical
        return GaussianSum((Term(length_km, vertical, _unit_shares),))


def _unit_shares(*_: np.ndarray) -> list[tuple[float, np.ndarray | complex]]:
    return [(1.0, 1.0)]  # mass and wind never meet in one matrix


@dataclass(frozen=True)
class Observed:
    """The data of one variable. A wind goes as its u, with its v in the next row."""

    points: Points
    increment: np.ndarray
    error_ratio: np.ndarray
    heads: pd.DataFrame  # the usable ones, by row: `report`, `kind`, `level`, `height`
    components: tuple[int, ...]

    @classmethod
    def of(cls, departures: Departures, grid: Grid) -> "Observed":
        is_layer = departures.component == THICKNESS
        is_ascent = np.isin(departures.report_type, ["temp", "pilot"])
        heads = departures.as_frame("report", "level").assign(
            kind=np.select([is_layer, is_ascent], [LAYER, ASCENT], SINGLE_LEVEL),
            height=departures.level + departures.offset + 0.51 * is_layer,
        )
        return cls(
            points_of(departures, grid),
            departures.increment,
            departures.error_ratio,
            heads[departures.usable & (departures.component != V)],
            (U, V) if departures.is_wind.any() else (MASS,),
        )

    def nearest_to(self, level: int) -> pd.DataFrame:
        """Of each report, the datum of each kind that is nearest to a level (5.2)."""
        order = np.argsort((self.heads.height - level).abs().to_numpy(), kind="stable")
        return self.heads.iloc[order].drop_duplicates(["report", "kind"]).sort_index()


def choose(
    observed: Observed,
    sites: Sites,
    level: int,
    scheme: Scheme,
    reports: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each site's method, and its rows on (site, slot), with -1 for an empty slot.

    A site that is being checked takes nothing of its own report, and always takes an OI.
    """
    rules, heads, count = scheme.rules, observed.nearest_to(level), len(sites.latitude)
    on_level = (heads.level == level) & (heads.kind != LAYER)
    heads = heads[on_level] if scheme.vertical is None else heads

    def around(rows: pd.DataFrame) -> Surroundings:
        own = None if reports is None else pd.Index(rows.report).get_indexer(reports)
        return Surroundings.of(
            sites, observed.points.position[rows.index], rules.max_observations, own
        )

    method = np.full(count, A)
    if len(sondes := heads[on_level[heads.index] & (heads.kind == ASCENT)]) and reports is None:
        method = around(sondes).method(
            radius_km(scheme.coefficient(level), rules.density_correlation)
        )
    method = method.clip(B) if scheme.vertical is None else method
    circle = radius_km(scheme.coefficient(level), rules.selection_correlation)

    def select(rows: pd.DataFrame) -> np.ndarray:
        slots = [np.full((count, 1), -1)]
        for _, kind in rows.groupby("kind"):
            chosen = around(kind).select(circle, rules.square_km, rules.max_observations)
            slots.append(np.append(kind.index, -1)[chosen])
        return np.concatenate(slots[1:] or slots, axis=1)

    slots = select(heads)
    if scheme.vertical is not None and (flat := method != A).any():
        level_only = select(heads[on_level])
        slots[flat] = -1
        slots[flat, : level_only.shape[1]] = level_only[flat]
    return method, slots


def normal_equations(
    observed: Observed, targets: Points, slots: np.ndarray, model: GaussianSum
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The matrices and right-hand sides of eq. 13, and the increments."""
    filled, anchor = slots >= 0, model.anchor(points := observed.points[slots])
    matrices = anchor.towards(points) * filled[:, None] * filled[:, :, None]
    diagonal = np.arange(slots.shape[1])
    matrices[:, diagonal, diagonal] += np.where(filled, observed.error_ratio[slots] ** 2 + 1e-9, 1)
    links = anchor.towards(targets[:, None])[:, 0] * filled
    return matrices, links, np.where(filled, observed.increment[slots], 0)


def interpolate(
    observed: Observed, sites: Sites, level: int, scheme: Scheme
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Increments and variances on (2, component, site), the rows used, and the sites' methods."""
    method, slots = choose(observed, sites, level, scheme)
    found = np.zeros((2, len(observed.components), len(method)))
    for number, variable in enumerate(observed.components):
        rows = np.where(slots >= 0, slots + number, -1)
        alike = np.ones(len(method), dtype=int)
        targets = Points.of(sites, variable * alike, level * alike, len(scheme.pressures))
        for dense, at in ((False, method < C), (True, method == C)):
            if at.any():
                model = scheme.model(level, dense)
                matrices, links, increments = normal_equations(
                    observed, targets[at], rows[at], model
                )
                weights = np.linalg.solve(matrices, links[..., None])[..., 0]
                found[:, number, at] = np.vecdot(weights, increments), 1 - np.vecdot(weights, links)
        if (at := method == D).any():
            found[:, number, at] = _weighted_mean(observed, targets[at], rows[at], level, scheme)
    return found, np.unique(slots[slots >= 0]), method


def _weighted_mean(
    observed: Observed, targets: Points, rows: np.ndarray, level: int, scheme: Scheme
) -> tuple[np.ndarray, np.ndarray]:
    """Eqs. 21 and 22."""
    chord = np.linalg.norm(observed.points.position[rows] - targets.position[:, None], axis=-1)
    megametres, filled = EARTH_RADIUS_KM / 1000 * chord, rows >= 0
    weights = np.exp(-scheme.coefficient(level, dense=True) * megametres**2) * filled
    increments, squares = (
        np.where(filled, values[rows], 0)
        for values in (observed.increment, observed.error_ratio**2)
    )
    variance = scheme.rules.mean_error_factor * np.average(squares, axis=1, weights=filled)
    return np.average(increments, axis=1, weights=weights), variance
