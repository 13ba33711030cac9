"""What disturbances and disputed reports leave behind: larger errors, and a memory.

The analysis error is computed on a lattice that can be much coarser than a storm's core, and it
knows nothing of the reports that were rejected. So both set a floor under it, at every gridpoint.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..analysis.optimum import points_of
from ..constants import EARTH_RADIUS_KM
from ..covariance.disturbances import (
    REACH,
    Disturbance,
    distance_km,
    envelope,
    rough_correlation,
)
from ..fields import MASS, U, V
from ..grid import Grid, sphere
from ..times import HOUR

CALM = 0.3  # a normalised deviation that is lost in the noise of a report
_FADING_HOURS = 2.0
_SEEN_WITHIN = 1.5  # radii
_TRAVEL_KM_PER_HOUR = 40.0  # so far from its place, a disturbance may be an hour later
_NEIGHBOURS = 4  # disputed reports among so many nearest stations form a cluster
_DOUBT = 0.5  # of a disputed report's miss: the error if it is right one time in four
_WIDEST_DOUBT_KM = 300.0
_COLUMNS = ["cycle", "y", "x", "radius_km", "length_km", "amplitude", "is_wind"]


def as_table(disturbances: tuple[Disturbance, ...], time: pd.Timestamp) -> pd.DataFrame:
    """For the state. `y` and `x` are the centre's grid coordinates."""
    rows = [
        (
            time - one.age * HOUR,
            *map(float, sphere.coordinates(one.centre)),
            one.radius_km,
            one.length_km,
            one.amplitude,
            one.is_wind,
        )
        for one in disturbances
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def recalled(
    stored: pd.DataFrame, time: pd.Timestamp, table: pd.DataFrame, grid: Grid
) -> tuple[Disturbance, ...]:
    """The earlier disturbances that still matter.

    Each lingers if no present station can show it anew.
    """
    found = []
    present = table[table.usable & (table.age == 0)]
    for row in stored.itertuples():
        centre = sphere.position(row.y, row.x)
        stations = _places(present[present.variable == (U if row.is_wind else MASS)], grid)
        nearest_km = distance_km(stations, centre[None]).min(initial=np.inf)
        age = (time - row.cycle) / HOUR
        is_unseen = nearest_km > _SEEN_WITHIN * row.radius_km
        lingering = is_unseen * np.exp(-age / _FADING_HOURS)
        found.append(
            Disturbance(
                centre, row.radius_km, row.length_km, row.amplitude, row.is_wind, age, lingering
            )
        )
    earlier = points_of(table[table.age > 0], grid)
    return tuple(
        one
        for one in found
        if one.age <= _FADING_HOURS or one.lingering or (one.deviation(earlier) > CALM).any()
    )


def forecast_floor(disturbances: tuple[Disturbance, ...], grid: Grid) -> np.ndarray:
    """The least normalised error of a first guess, on (variable, 1, y, x)."""
    return _floor([_travelled(one) for one in disturbances], grid, None)


def analysis_floor(
    disturbances: tuple[Disturbance, ...], data: pd.DataFrame, grid: Grid
) -> np.ndarray:
    """The same for the analysis. The data have a normalised `miss`, and may be `disputed`."""
    unseen = _floor([_travelled(one) for one in disturbances], grid, data[data.used])
    disputed = _floor(_doubts(data, disturbances, grid), grid, None)
    return np.maximum(unseen, disputed)


def _travelled(disturbance: Disturbance) -> Disturbance:
    """An earlier disturbance has faded, and is no longer known to be in its place."""
    radius_km = np.hypot(disturbance.radius_km, _TRAVEL_KM_PER_HOUR * disturbance.age)
    amplitude = disturbance.amplitude * np.exp(-disturbance.age / _FADING_HOURS)
    return replace(disturbance, radius_km=radius_km, amplitude=amplitude)


def _doubts(
    data: pd.DataFrame, disturbances: tuple[Disturbance, ...], grid: Grid
) -> list[Disturbance]:
    """Around each disputed sensor that has another one, or a disturbance, next to it."""
    data = data[data.used | data.disputed]
    if not data.disputed.any():
        return []
    data = data.assign(
        miss=data.miss.abs().where(data.disputed, 0.0), is_wind=data.variable != MASS
    )
    sensors = data.groupby(["lat", "lon", "is_wind"], as_index=False).miss.max()
    places = _places(sensors, grid)
    miss = sensors.miss.to_numpy()
    disputed = np.flatnonzero(miss)

    ranks = 1 + np.arange(1 + _NEIGHBOURS * sensors.is_wind.nunique())
    reach = 2 * _WIDEST_DOUBT_KM / EARTH_RADIUS_KM
    nearest = KDTree(places).query(places[disputed], ranks, distance_upper_bound=reach)[1]
    is_other = nearest != disputed[:, None]
    confirmed = (is_other * np.append(miss, 0)[nearest]).max(axis=1)
    for one in disturbances:
        from_centre = distance_km(places[disputed], one.centre[None])[:, 0]
        largest = REACH * one.lingering * one.amplitude * envelope(from_centre, 2 * one.radius_km)
        confirmed = np.maximum(confirmed, largest)
    # A gross blunder beside a mild suspect raises only a mild doubt.
    amplitude = _DOUBT * np.minimum(miss[disputed], 2 * confirmed)

    # The doubt reaches about as far as the nearest stations that raise none.
    doubted_places = sensors.miss.groupby([sensors.lat, sensors.lon]).transform("max") > 0
    calm_places = np.unique(places[~doubted_places], axis=0)
    chord = KDTree(calm_places).query(places[disputed], [1, 2, 3])[0].mean(axis=1)
    radius_km = np.clip(0.7 * EARTH_RADIUS_KM * chord, min(grid.step_km), _WIDEST_DOUBT_KM)
    is_wind = sensors.is_wind.to_numpy()[disputed]
    return [
        Disturbance(places[disputed[k]], radius_km[k], radius_km[k], amplitude[k], is_wind[k])
        for k in np.flatnonzero(amplitude)
    ]


def _floor(disturbances: list[Disturbance], grid: Grid, used: pd.DataFrame | None) -> np.ndarray:
    """The largest deviation at each gridpoint, less what the nearest `used` station explains."""
    floor = np.zeros((grid.variables, 1, *grid.shape))
    trees = {}
    if used is not None and disturbances:
        trees = {
            is_wind: KDTree(_places(used[used.variable == variable], grid))
            for is_wind, variable in ((False, MASS), (True, U))
        }
    for one in disturbances:
        rows, columns = _window(one, grid)
        places = sphere.position(grid.y[rows], grid.x[columns])
        from_centre = distance_km(places, one.centre[None])[..., 0]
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
    reach = np.degrees(REACH * disturbance.radius_km / EARTH_RADIUS_KM)
    shrink = np.cos(np.radians(min(abs(y) + reach, 90)))
    east = np.abs((grid.x - x + 180) % 360 - 180)
    return np.ix_(np.abs(grid.y - y) <= reach, east * shrink <= reach)


def _places(data: pd.DataFrame, grid: Grid) -> np.ndarray:
    return sphere.position(*grid.to_grid(data.lat.to_numpy(float), data.lon.to_numpy(float)))
