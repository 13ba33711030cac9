"""Raise the published errors wherever the OI's own estimate cannot know better.

That estimate ignores the reports that were rejected, and it is computed on a lattice that can be
much coarser than a storm's core. What is added here is never handed on to the next cycle.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import U, V, field_index
from oi_core.base.constants import EARTH_RADIUS_KM, PA_PER_HPA
from oi_core.covariance.disturbances import (
    FADING_HOURS,
    REACH,
    Disturbance,
    envelope,
    rough_correlation,
)
from oi_core.grid import Grid, sphere
from oi_core.stages.products.bounds import SEA_LEVEL_HPA
from oi_core.stages.sampling import analysis_at
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fate import Fate
from oi_core.values.outcome import Outcome

_TRAVEL_KM_PER_HOUR = 40.0  # so far from its place, a disturbance may be an hour later
_NOT_DRAWN = 4.0  # standard deviations between a datum that was used and the analysis
_NEIGHBOURS = 4  # disputed reports among so many nearest stations form a cluster
_DOUBT = 0.7  # of a disputed report's miss: the error if it is right half of the time
_SHARE_OF_GAP = 0.7  # a doubt's radius, over the distance to the stations that raise none
_WIDEST_DOUBT_KM = 300.0
_CONTRADICTED = (Fate.DISAGREES, Fate.FAR_FROM_FIRST_GUESS, Fate.DOUBTED)


def with_doubts(outcome: Outcome, units: Floats, context: CycleContext) -> Outcome:
    """For an analysis at the surface. `units`, on (component, level), normalise disturbances."""
    grid = context.grid
    data = outcome.data
    units = context.settings.covariance.error_scale * units

    travelled = [_travelled(one) for one in outcome.disturbances]
    miss = _disputed_miss(outcome, context) / units[field_index(data.component), data.level]
    disputes = _around_disputes(data, miss, outcome.disturbances, grid)

    if travelled:
        errors = outcome.first_guess.errors.copy()
        _raise_errors(errors, travelled, units, grid)
        outcome = replace(outcome, first_guess=replace(outcome.first_guess, errors=errors))
    if travelled or disputes:
        errors = outcome.analysis.errors.copy()
        _raise_errors(errors, travelled, units, grid, used=data[data.used])
        _raise_errors(errors, disputes, units, grid)
        outcome = replace(outcome, analysis=replace(outcome.analysis, errors=errors))
    return outcome


def _disputed_miss(outcome: Outcome, context: CycleContext) -> Floats:
    """How far the analysis is from each datum that it does not draw, but that may be right."""
    data = outcome.data
    analysis, analysis_error = analysis_at(data, outcome.analysis, context)
    miss = np.abs(data.value - analysis)
    expected_miss = np.hypot(analysis_error, data.error)
    is_not_drawn = data.used & (miss > _NOT_DRAWN * expected_miss)
    is_contradicted = np.isin(data.fate, _CONTRADICTED)
    # A preset's own limits may be narrower than the weather's.
    lowest, highest = PA_PER_HPA * np.array(SEA_LEVEL_HPA)
    is_possible = (data.value >= lowest) & (data.value <= highest)
    is_refused = (data.fate == Fate.PRESSURE_BEYOND_LIMITS) & is_possible
    is_disputed = (is_not_drawn | is_contradicted | is_refused) & data.is_inside(context.grid)
    return np.where(is_disputed, miss, 0.0)


def _travelled(disturbance: Disturbance) -> Disturbance:
    """An earlier disturbance has faded, and is no longer known to be in its place."""
    travel_km = _TRAVEL_KM_PER_HOUR * disturbance.age
    radius_km = np.hypot(disturbance.radius_km, travel_km)
    amplitude = disturbance.amplitude * np.exp(-disturbance.age / FADING_HOURS)
    long_radius_km = np.hypot(disturbance.stretch * disturbance.radius_km, travel_km)
    stretch = long_radius_km / radius_km
    return replace(disturbance, radius_km=radius_km, amplitude=amplitude, stretch=stretch)


def _around_disputes(
    data: Data, miss: Floats, disturbances: Sequence[Disturbance], grid: Grid
) -> list[Disturbance]:
    """A bell on each disputed sensor that has another one, or a disturbance, next to it."""
    if not miss.any():
        return []
    table = data.as_frame("lat", "lon").assign(is_wind=data.is_wind, miss=miss)
    table = table[data.used | (miss > 0)]
    sensors = table.groupby(["lat", "lon", "is_wind"], as_index=False).miss.max()
    disputed = sensors[sensors.miss > 0]
    places = _places(disputed, grid)

    confirmed = _largest_miss_nearby(sensors, disputed, grid)
    for one in disturbances:
        bell = envelope(one.from_centre_km(places), 2 * one.radius_km)
        confirmed = np.maximum(confirmed, REACH * one.lingering * one.amplitude * bell)
    # A gross blunder beside a mild suspect raises only a mild doubt.
    amplitude = _DOUBT * np.minimum(disputed.miss.to_numpy(), 2 * confirmed)

    stations = sensors.groupby(["lat", "lon"], as_index=False).miss.max()
    calm_places = _places(stations[stations.miss == 0], grid)
    chords, _ = KDTree(calm_places).query(places, [1, 2, 3])
    gap_km = EARTH_RADIUS_KM * chords.mean(axis=1)
    radius_km = np.clip(_SHARE_OF_GAP * gap_km, min(grid.step_km), _WIDEST_DOUBT_KM)
    is_wind = disputed.is_wind.to_numpy()
    return [
        Disturbance(places[k], radius_km[k], radius_km[k], amplitude[k], is_wind[k])
        for k in np.flatnonzero(amplitude)
    ]


def _largest_miss_nearby(sensors: pd.DataFrame, disputed: pd.DataFrame, grid: Grid) -> Floats:
    """For each disputed sensor, among the others of its station and those of the nearest ones."""
    count = 1 + _NEIGHBOURS * sensors.is_wind.nunique()
    _, nearest = KDTree(_places(sensors, grid)).query(
        _places(disputed, grid),
        1 + np.arange(count),
        distance_upper_bound=2 * _WIDEST_DOUBT_KM / EARTH_RADIUS_KM,
    )
    is_other = nearest != disputed.index.to_numpy()[:, None]
    misses = np.append(sensors.miss, 0)  # the last stands for a neighbour that is not there
    return (is_other * misses[nearest]).max(axis=1)


def _raise_errors(
    errors: Floats,
    disturbances: Sequence[Disturbance],
    units: Floats,
    grid: Grid,
    used: Data | None = None,
) -> None:
    """In place, to each one's deviation; less what the nearest of the `used` data explains."""
    stations = {}  # by whether they report wind
    if used is not None and disturbances:
        stations[False] = KDTree(_places(used[used.is_mass_or_scalar], grid))
        stations[True] = KDTree(_places(used[used.component == U], grid))
    for one in disturbances:
        rows, columns = _window(one, grid)
        places = sphere.position(grid.y[rows], grid.x[columns])
        deviation = one.amplitude * envelope(one.from_centre_km(places), one.radius_km)
        if stations:
            chord, _ = stations[one.is_wind].query(places)
            explained = rough_correlation(EARTH_RADIUS_KM * chord, one.length_km) ** 2
            deviation *= np.sqrt(1 - explained)
        for index in (U, V) if one.is_wind else (0,):
            least = units[index, :, None, None] * deviation
            field = errors[index]
            field[:, rows, columns] = np.maximum(field[:, rows, columns], least)


def _window(disturbance: Disturbance, grid: Grid) -> tuple[Integers, ...]:
    """Indices of the rows and columns that hold all gridpoints within its reach."""
    y, x = sphere.coordinates(disturbance.centre)
    reach = np.degrees(disturbance.reach_km / EARTH_RADIUS_KM)
    shrink = np.cos(np.radians(min(abs(y) + reach, 90)))
    east = np.abs((grid.x - x + 180) % 360 - 180)
    return np.ix_(np.abs(grid.y - y) <= reach, east * shrink <= reach)


def _places(table: Data | pd.DataFrame, grid: Grid) -> Floats:
    """Unit vectors in the grid's frame."""
    return sphere.position(*grid.to_grid(table.lat, table.lon))
