"""Which reports are too wrong to score against, decided from the reports alone.

The rule errs towards keeping. A blunder that stays costs every method alike, whereas a real
extreme that goes would hide the very errors that matter most.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import U, V
from oi_core.base.constants import EARTH_RADIUS_KM, GRAVITY, METRES_PER_KM
from oi_core.base.variables import scalars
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


_MASS_TOLERANCES = {
    "msl": _Tolerance(1200.0, per_km_of_relief=500.0, per_speed_squared=math.e * _AIR_DENSITY),
    "gh": _Tolerance(200.0, per_speed_squared=math.e / GRAVITY),
    "thickness": _Tolerance(200.0),
}
_SURFACE_WIND = _Tolerance(20.0, per_km_of_relief=25.0)
_WIND_ALOFT = _Tolerance(40.0)


@dataclass(frozen=True)
class _Neighbours:
    """The nearest other rows, on (row, neighbour), the nearest first."""

    distance_km: Floats  # infinite where there is none
    row: Integers  # where there is none, one more than the last row

    def values_of(self, values: Floats) -> Floats:
        """From (row, ...) to (row, neighbour, ...), with NaN where there is no neighbour."""
        nobody = np.full_like(values[:1], np.nan)
        return np.concatenate([values, nobody])[self.row]


def contradicted_by_neighbours(data: pd.DataFrame, isobaric: bool) -> Booleans:
    """For each datum of one cycle, whether it is a blunder. Both parts of a wind share a verdict.

    `data` has the columns `variable`, `component`, `level_index`, `lat`, `lon`, `elev_m` and
    `value`, and a v row directly follows its u row.
    """
    verdicts = np.zeros(len(data), dtype=bool)
    spacing_km = _ALOFT_SPACING_KM if isobaric else _SURFACE_SPACING_KM
    numbered = data.reset_index(drop=True)
    for level_index, level in numbered.groupby("level_index"):
        u_rows = level[level.component == U]
        v_rows = level[level.component == V]
        winds = np.column_stack([u_rows.value, v_rows.value])
        is_aloft = isobaric or level_index != 0
        wind_tolerance = _WIND_ALOFT if is_aloft else _SURFACE_WIND
        is_wrong = _contradicted(u_rows, winds, wind_tolerance, spacing_km)
        verdicts[u_rows.index] = is_wrong
        verdicts[v_rows.index] = is_wrong

        sound_rows = u_rows[~is_wrong]
        sound_speeds = _length(winds[~is_wrong])
        for name, tolerance in _tolerances().items():
            rows = level[level.variable == name]
            if rows.empty:
                continue
            speed = _strongest_wind(rows, sound_rows, sound_speeds, spacing_km)
            vortex_depth = tolerance.per_speed_squared * speed**2
            values = rows[["value"]].to_numpy()
            verdicts[rows.index] = _contradicted(rows, values, tolerance, spacing_km, vortex_depth)
    return verdicts


def _tolerances() -> dict[str, _Tolerance]:
    """Of all but the wind, by the name of the field. What is absent may have any possible value."""
    tolerances = dict(_MASS_TOLERANCES)
    for scalar in scalars():
        limit = scalar.blunder_beyond
        if limit is None:
            continue
        for quantity in scalar.at_surface:
            # A kilometre of relief may make as much difference as the weather does.
            tolerances[quantity.name] = _Tolerance(limit, per_km_of_relief=limit)
        for quantity in scalar.aloft:
            tolerances[quantity.name] = _Tolerance(limit)
    return tolerances


def _contradicted(
    rows: pd.DataFrame,
    values: Floats,
    tolerance: _Tolerance,
    spacing_km: float,
    vortex_depth: Floats | None = None,
) -> Booleans:
    """Values far from their neighbours' median, that not one neighbour supports.

    `values` is on (row, component): two components for a wind, else one. A value may lie
    `vortex_depth` below the median whatever the tolerance.
    """
    verdicts = np.zeros(len(rows), dtype=bool)
    if len(rows) <= _FEWEST_NEIGHBOURS:
        return verdicts
    neighbours = _nearest_others(rows, _REACH_IN_SPACINGS * spacing_km)
    is_judged = np.isfinite(neighbours.distance_km[:, _FEWEST_NEIGHBOURS - 1])

    own = values[is_judged]
    theirs = neighbours.values_of(values)[is_judged]  # on (row, neighbour, component)
    median = np.nanmedian(theirs, axis=1)
    miss = _length(own - median)

    limit = _allowed_miss(rows, neighbours, tolerance, spacing_km)[is_judged]
    # Where the neighbours disagree among themselves, the weather is rough.
    scatter = np.nanmedian(_length(theirs - median[:, None]), axis=1)
    limit = np.maximum(limit, _SCATTERS * scatter)
    if vortex_depth is not None:
        is_low = own[:, 0] < median[:, 0]
        limit = np.where(is_low, np.maximum(limit, vortex_depth[is_judged]), limit)

    # One neighbour that goes half the way is enough to show that something is there.
    closest_agreement = np.nanmin(_length(theirs - own[:, None]), axis=1)
    is_supported = closest_agreement < miss / 2
    verdicts[is_judged] = (miss > limit) & ~is_supported
    return verdicts


def _allowed_miss(
    rows: pd.DataFrame, neighbours: _Neighbours, tolerance: _Tolerance, spacing_km: float
) -> Floats:
    """For each row, the tolerance as widened by its neighbours' distance and elevation."""
    elevation = rows.elev_m.to_numpy(float)
    rise = neighbours.values_of(elevation) - elevation[:, None]
    relief_km = np.nan_to_num(np.abs(rise)).max(axis=1) / METRES_PER_KM
    local_spacing_km = neighbours.distance_km[:, _FEWEST_NEIGHBOURS - 1]
    sparseness = np.maximum(local_spacing_km / spacing_km, 1)
    return tolerance.flat * sparseness + tolerance.per_km_of_relief * relief_km


def _nearest_others(rows: pd.DataFrame, reach_km: float) -> _Neighbours:
    places = _places_km(rows)
    tree = KDTree(places)
    distance_km, nearest = tree.query(places, _NEIGHBOURS + 1, distance_upper_bound=reach_km)
    # Among stations on one site, a row need not be its own nearest.
    is_itself = nearest == np.arange(len(rows))[:, None]
    others = np.argsort(is_itself, axis=1, kind="stable")[:, :_NEIGHBOURS]
    return _Neighbours(
        distance_km=np.take_along_axis(distance_km, others, axis=1),
        row=np.take_along_axis(nearest, others, axis=1),
    )


def _strongest_wind(
    rows: pd.DataFrame, wind_rows: pd.DataFrame, speeds: Floats, spacing_km: float
) -> Floats:
    """In m/s, at each row's own station and its neighbours; zero if they report none."""
    if wind_rows.empty:
        return np.zeros(len(rows))
    reach_km = _REACH_IN_SPACINGS * spacing_km
    tree = KDTree(_places_km(wind_rows))
    _, nearest = tree.query(_places_km(rows), _NEIGHBOURS + 1, distance_upper_bound=reach_km)
    speeds_or_calm = np.append(speeds, 0)  # an absent neighbour has the number after the last
    return speeds_or_calm[nearest].max(axis=1)


def _length(vectors: Floats) -> Floats:
    """Of vectors whose components lie along the last axis."""
    return np.linalg.norm(vectors, axis=-1)


def _places_km(rows: pd.DataFrame) -> Floats:
    """On (row, 3), from the centre of the earth."""
    return EARTH_RADIUS_KM * sphere.position(rows.lat.to_numpy(float), rows.lon.to_numpy(float))
