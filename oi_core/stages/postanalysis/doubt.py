"""Raise the published errors wherever the OI's own estimate cannot know better.

That estimate ignores the reports that were rejected, and it is computed on a lattice that can be
much coarser than a storm's core. What is added here is never handed on to the next cycle.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.components import MASS, U, V
from oi_core.base.constants import EARTH_RADIUS_KM, PA_PER_HPA
from oi_core.covariance.disturbances import (
    FADING_HOURS,
    REACH,
    Disturbance,
    envelope,
    rough_correlation,
)
from oi_core.grid import Grid, sphere
from oi_core.grid.interpolation import refine
from oi_core.grid.lattice import evenly
from oi_core.settings import Settings
from oi_core.stages.forecast.model_fields import ORIGIN
from oi_core.stages.forecast.plane import Plane
from oi_core.stages.products.bounds import SEA_LEVEL_HPA
from oi_core.stages.sampling import sample_fields
from oi_core.values.context import Outcome

_TRAVEL_KM_PER_HOUR = 40.0  # so far from its place, a disturbance may be an hour later
_NOT_DRAWN = 4.0  # standard deviations between a datum that was used and the analysis
_NEIGHBOURS = 4  # disputed reports among so many nearest stations form a cluster
_DOUBT = 0.7  # of a disputed report's miss: the error if it is right half of the time
_WIDEST_DOUBT_KM = 300.0
_STORM_KM = 250.0  # over this distance, gradient and wind change by about their own size
_MOST_POINTS_A_SIDE = 150
_LONGEST_SLOPE_KM = 700.0


def with_doubts(outcome: Outcome, units: np.ndarray, grid: Grid, settings: Settings) -> Outcome:
    """For an analysis at the surface. `units`, on (variable, level), normalise the disturbances."""
    units = settings.covariance.error_scale * units
    data = _with_disputes(outcome, units, grid, settings)
    travelled = [_travelled(one) for one in outcome.disturbances]
    unobserved = _floor(travelled, grid, data[data.used])
    disputed = _floor(_around_disputes(data, outcome.disturbances, grid), grid)

    scale = units[..., None, None]
    errors = np.maximum(outcome.state.errors, scale * np.maximum(unobserved, disputed))
    guess_errors = np.maximum(outcome.guess.errors, scale * _floor(travelled, grid))
    return replace(
        outcome,
        state=replace(outcome.state, errors=errors),
        guess=replace(outcome.guess, errors=guess_errors),
    )


def with_extrapolation_error(outcome: Outcome, grid: Grid) -> Outcome:
    """Beyond the stations a storm's gradient and wind may go on or stop, which they cannot show."""
    if outcome.guess.origin == ORIGIN:
        return outcome
    used = outcome.data[outcome.data.used]
    floor = np.zeros(outcome.state.errors.shape)

    pressures = used[used.variable == MASS]
    if len(pressures):
        plane = Plane.fitted(*(pressures[name].to_numpy() for name in ("lat", "lon", "value")))
        nearest_km = _km_to_nearest(pressures, grid)
        # Next to a station the gradient is known, so the error starts as a parabola.
        unknown_km = np.minimum(nearest_km * -np.expm1(-nearest_km / _STORM_KM), _LONGEST_SLOPE_KM)
        floor[MASS] = np.linalg.norm(plane.slope) * unknown_km

    winds = used[used.variable != MASS]
    if len(winds):
        unknown = -np.expm1(-((_km_to_nearest(winds, grid) / _STORM_KM) ** 2))
        floor[U:] = unknown * np.sqrt(np.mean(winds.value**2))
    # Out there the first guess knows no more than the analysis.
    return replace(
        outcome,
        state=replace(outcome.state, errors=np.maximum(outcome.state.errors, floor)),
        guess=replace(outcome.guess, errors=np.maximum(outcome.guess.errors, floor)),
    )


def _km_to_nearest(data: pd.DataFrame, grid: Grid) -> np.ndarray:
    """From each gridpoint. On a large grid it is interpolated."""
    rows, columns = (evenly(size, max(size / _MOST_POINTS_A_SIDE, 1)) for size in grid.shape)
    places = sphere.position(grid.y[rows, None], grid.x[columns])
    chord = KDTree(_places(data, grid)).query(places)[0]
    return refine(EARTH_RADIUS_KM * chord, rows, columns)


def _with_disputes(
    outcome: Outcome, units: np.ndarray, grid: Grid, settings: Settings
) -> pd.DataFrame:
    """Adds `miss`: how far, in units, the analysis is from a datum that may be right; else zero."""
    data = outcome.data
    analysed, error = sample_fields(grid, outcome.state, data, settings)
    miss = (data.value - analysed).abs()
    is_not_drawn = data.used & (miss > _NOT_DRAWN * np.hypot(error, data.error))
    is_contradicted = ~data.used & data.reason.str.match(r"OI check|first guess: (too )?far")
    # A preset's own limits may be narrower than the weather's.
    is_refused = data.reason.str.match("climatology: pressure")
    is_refused &= (data.value / PA_PER_HPA).between(*SEA_LEVEL_HPA)
    is_disputed = (is_not_drawn | is_contradicted | is_refused) & grid.contains(
        data.row, data.column
    )
    unit = units[data.variable.clip(upper=len(units) - 1), data.level]
    return data.assign(miss=(miss / unit).where(is_disputed, 0.0))


def _travelled(disturbance: Disturbance) -> Disturbance:
    """An earlier disturbance has faded, and is no longer known to be in its place."""
    travel_km = _TRAVEL_KM_PER_HOUR * disturbance.age
    radius_km = np.hypot(disturbance.radius_km, travel_km)
    amplitude = disturbance.amplitude * np.exp(-disturbance.age / FADING_HOURS)
    long_radius_km = np.hypot(disturbance.stretch * disturbance.radius_km, travel_km)
    stretch = long_radius_km / radius_km
    return replace(disturbance, radius_km=radius_km, amplitude=amplitude, stretch=stretch)


def _around_disputes(
    data: pd.DataFrame, disturbances: Sequence[Disturbance], grid: Grid
) -> list[Disturbance]:
    """A bell on each disputed sensor that has another one, or a disturbance, next to it."""
    if not data.miss.any():
        return []
    data = data[data.used | (data.miss > 0)].assign(is_wind=data.variable != MASS)
    sensors = data.groupby(["lat", "lon", "is_wind"], as_index=False).miss.max()
    disputed = sensors[sensors.miss > 0]
    places = _places(disputed, grid)

    confirmed = _largest_miss_nearby(sensors, disputed, grid)
    for one in disturbances:
        from_centre = one.from_centre_km(places)
        largest = REACH * one.lingering * one.amplitude * envelope(from_centre, 2 * one.radius_km)
        confirmed = np.maximum(confirmed, largest)
    # A gross blunder beside a mild suspect raises only a mild doubt.
    amplitude = _DOUBT * np.minimum(disputed.miss.to_numpy(), 2 * confirmed)

    # The doubt reaches about as far as the nearest stations that raise none.
    stations = sensors.groupby(["lat", "lon"], as_index=False).miss.max()
    calm_places = _places(stations[stations.miss == 0], grid)
    chord = KDTree(calm_places).query(places, [1, 2, 3])[0].mean(axis=1)
    radius_km = np.clip(0.7 * EARTH_RADIUS_KM * chord, min(grid.step_km), _WIDEST_DOUBT_KM)
    is_wind = disputed.is_wind.to_numpy()
    return [
        Disturbance(places[k], radius_km[k], radius_km[k], amplitude[k], is_wind[k])
        for k in np.flatnonzero(amplitude)
    ]


def _largest_miss_nearby(sensors: pd.DataFrame, disputed: pd.DataFrame, grid: Grid) -> np.ndarray:
    """For each disputed sensor, among the others of its station and those of the nearest ones."""
    count = 1 + _NEIGHBOURS * sensors.is_wind.nunique()
    nearest = KDTree(_places(sensors, grid)).query(
        _places(disputed, grid),
        1 + np.arange(count),
        distance_upper_bound=2 * _WIDEST_DOUBT_KM / EARTH_RADIUS_KM,
    )[1]
    is_other = nearest != disputed.index.to_numpy()[:, None]
    misses = np.append(sensors.miss, 0)  # the last stands for a neighbour that is not there
    return (is_other * misses[nearest]).max(axis=1)


def _floor(
    disturbances: Sequence[Disturbance], grid: Grid, used: pd.DataFrame | None = None
) -> np.ndarray:
    """The largest deviation on (variable, 1, y, x), less what the nearest used datum explains."""
    floor = np.zeros((grid.components, 1, *grid.shape))
    trees = {}
    if used is not None and disturbances:
        trees[False] = KDTree(_places(used[used.variable == MASS], grid))
        trees[True] = KDTree(_places(used[used.variable == U], grid))
    for one in disturbances:
        rows, columns = _window(one, grid)
        places = sphere.position(grid.y[rows], grid.x[columns])
        from_centre = one.from_centre_km(places)
        deviation = one.amplitude * envelope(from_centre, one.radius_km)
        if trees:
            nearest_km = EARTH_RADIUS_KM * trees[one.is_wind].query(places)[0]
            deviation *= np.sqrt(1 - rough_correlation(nearest_km, one.length_km) ** 2)
        for variable in (U, V) if one.is_wind else (MASS,):
            plane = floor[variable, 0]
            plane[rows, columns] = np.maximum(plane[rows, columns], deviation)
    return floor


def _window(disturbance: Disturbance, grid: Grid) -> tuple[np.ndarray, ...]:
    """Indices of the rows and columns that hold all gridpoints within its reach."""
    y, x = sphere.coordinates(disturbance.centre)
    reach = np.degrees(disturbance.reach_km / EARTH_RADIUS_KM)
    shrink = np.cos(np.radians(min(abs(y) + reach, 90)))
    east = np.abs((grid.x - x + 180) % 360 - 180)
    return np.ix_(np.abs(grid.y - y) <= reach, east * shrink <= reach)


def _places(data: pd.DataFrame, grid: Grid) -> np.ndarray:
    return sphere.position(*grid.to_grid(data.lat.to_numpy(float), data.lon.to_numpy(float)))
