"""Which reports are too wrong to score against, decided from the reports alone.

The rule errs towards keeping. A blunder that stays costs every method alike, whereas a real
extreme that goes would hide the very errors that matter most.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.components import U, V
from oi_core.base.constants import EARTH_RADIUS_KM, GRAVITY
from oi_core.grid import sphere

_NEIGHBOURS = 8
_FEWEST_NEIGHBOURS = 3  # two against one is no verdict
_SURFACE_SPACING_KM = 100.0  # the tolerances hold up to this distance, and grow with it beyond
_ALOFT_SPACING_KM = 400.0
_REACH_IN_SPACINGS = 3.0
_SCATTERS = 4.0  # times the neighbours' median departure from their own median
_AIR_DENSITY = 1.2  # kg/m3


@dataclass(frozen=True)
class _Tolerance:
    """How far a real value may lie from its neighbours' median, in the units of the fields."""

    flat: float
    per_km_of_relief: float = 0.0  # summits, inversions and reductions to sea level
    # A vortex in cyclostrophic balance is e times density times its top speed squared deep.
    per_speed_squared: float = 0.0


# Humidity is absent: any possible value can lie next to any other.
_TOLERANCES = {
    "msl": _Tolerance(1200.0, per_km_of_relief=500.0, per_speed_squared=np.e * _AIR_DENSITY),
    "gh": _Tolerance(200.0, per_speed_squared=np.e / GRAVITY),
    "thickness": _Tolerance(200.0),
    "t2m": _Tolerance(15.0, per_km_of_relief=15.0),
    "t": _Tolerance(15.0),
}
_SURFACE_WIND = _Tolerance(20.0, per_km_of_relief=25.0)
_WIND_ALOFT = _Tolerance(40.0)


def contradicted_by_neighbours(data: pd.DataFrame, isobaric: bool) -> np.ndarray:
    """For each datum of one cycle, whether it is a blunder. Both parts of a wind share a verdict.

    `data` has the columns `variable`, `component`, `level_index`, `lat`, `lon`, `elev_m` and
    `value`, and a v row directly follows its u row.
    """
    verdicts = np.zeros(len(data), dtype=bool)
    spacing_km = _ALOFT_SPACING_KM if isobaric else _SURFACE_SPACING_KM
    numbered = data.reset_index(drop=True)
    for level_index, level in numbered.groupby("level_index"):
        winds = level[level.component == U]
        vectors = winds.value.to_numpy() + 1j * level.value[level.component == V].to_numpy()
        tolerance = _WIND_ALOFT if isobaric or level_index else _SURFACE_WIND
        wrong = _contradicted(winds, vectors, tolerance, spacing_km)
        verdicts[winds.index] = wrong
        verdicts[winds.index + 1] = wrong

        for name, rows in level[level.variable.isin(list(_TOLERANCES))].groupby("variable"):
            tolerance = _TOLERANCES[str(name)]
            speed = _strongest_wind(rows, winds[~wrong], np.abs(vectors[~wrong]), spacing_km)
            depth = tolerance.per_speed_squared * speed**2
            values = rows.value.to_numpy()
            verdicts[rows.index] = _contradicted(rows, values, tolerance, spacing_km, depth)
    return verdicts


def _contradicted(
    rows: pd.DataFrame,
    values: np.ndarray,
    tolerance: _Tolerance,
    spacing_km: float,
    vortex_depth: np.ndarray | None = None,
) -> np.ndarray:
    """Values far from their neighbours' median, that not one neighbour supports."""
    verdicts = np.zeros(len(rows), dtype=bool)
    if len(rows) <= _FEWEST_NEIGHBOURS:
        return verdicts
    distance, nearest = _nearest_others(rows, _REACH_IN_SPACINGS * spacing_km)
    judged = np.isfinite(distance[:, _FEWEST_NEIGHBOURS - 1])
    distance = distance[judged]
    nearest = nearest[judged]

    own = values[judged]
    theirs = np.append(values, np.nan)[nearest]
    median = np.nanmedian(theirs.real, axis=1)
    if np.iscomplexobj(values):
        northward = np.where(np.isnan(theirs), np.nan, theirs.imag)
        median = median + 1j * np.nanmedian(northward, axis=1)
    miss = np.abs(own - median)

    elevation = rows.elev_m.to_numpy()
    rise = np.append(elevation, np.nan)[nearest] - elevation[judged, None]
    relief_km = np.nan_to_num(np.abs(rise)).max(axis=1) / 1000
    sparseness = np.maximum(distance[:, _FEWEST_NEIGHBOURS - 1] / spacing_km, 1)
    limit = tolerance.flat * sparseness + tolerance.per_km_of_relief * relief_km
    # Where the neighbours disagree among themselves, the weather is rough.
    scatter = np.nanmedian(np.abs(theirs - median[:, None]), axis=1)
    limit = np.maximum(limit, _SCATTERS * scatter)
    if vortex_depth is not None:
        limit = np.where(own < median, np.maximum(limit, vortex_depth[judged]), limit)

    # One neighbour that goes half the way is enough to show that something is there.
    supported = np.nanmin(np.abs(theirs - own[:, None]), axis=1) < miss / 2
    verdicts[judged] = (miss > limit) & ~supported
    return verdicts


def _nearest_others(rows: pd.DataFrame, reach_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Distances and positions on (row, neighbour); where there is none, infinity and the length."""
    places = _places(rows)
    distance, nearest = KDTree(places).query(places, _NEIGHBOURS + 1, distance_upper_bound=reach_km)
    # Among stations on one site, a row need not be its own nearest.
    is_itself = nearest == np.arange(len(rows))[:, None]
    others = np.argsort(is_itself, axis=1, kind="stable")[:, :_NEIGHBOURS]
    return np.take_along_axis(distance, others, 1), np.take_along_axis(nearest, others, 1)


def _strongest_wind(
    rows: pd.DataFrame, winds: pd.DataFrame, speeds: np.ndarray, spacing_km: float
) -> np.ndarray:
    """At each row's own station and its neighbours; zero if they report none."""
    if winds.empty:
        return np.zeros(len(rows))
    reach_km = _REACH_IN_SPACINGS * spacing_km
    tree = KDTree(_places(winds))
    nearest = tree.query(_places(rows), _NEIGHBOURS + 1, distance_upper_bound=reach_km)[1]
    return np.append(speeds, 0)[nearest].max(axis=1)


def _places(rows: pd.DataFrame) -> np.ndarray:
    return EARTH_RADIUS_KM * sphere.position(rows.lat.to_numpy(float), rows.lon.to_numpy(float))
