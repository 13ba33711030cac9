"""For how large an area each datum stands, so that dense data can be thinned evenly."""

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM

_CUBE_SIDES_KM = 12.5 * 2.0 ** np.arange(9)  # doubling, up to 3200 km
_CUBES_ACROSS = 1024  # so many of the smallest span the earth
_OLDER_DATA_PENALTY = 2.5


def isolation(places: Floats, kind: Integers, age: Floats) -> Floats:
    """For each datum, the side in km of the largest cube in which it represents its kind.

    `places` are unit vectors on (datum, 3). The newest datum in a cube represents it. Sorting by
    distance over the result thins the data in proportion to their distance.
    """
    side_km = np.full(len(places), _CUBE_SIDES_KM[0] / 2)
    representatives = np.argsort(age, kind="stable")
    for cube_side_km in _CUBE_SIDES_KM:
        group = _cube_and_kind(places[representatives], kind[representatives], cube_side_km)
        _, first_of_group = np.unique(group, return_index=True)
        representatives = representatives[np.sort(first_of_group)]
        side_km[representatives] = cube_side_km

    # Beyond the closest spacing, an earlier report ranks like its station's present one.
    x, y, z = places.T
    by_station = pd.Series(side_km).groupby([x, y, z, kind], sort=False)
    newest_km = by_station.transform("max").to_numpy()
    return np.where(side_km < newest_km, newest_km / _OLDER_DATA_PENALTY, side_km)


def _cube_and_kind(places: Floats, kind: Integers, side_km: float) -> Integers:
    """A number that is the same for the data of one kind in one cube of space."""
    from_centre = np.floor(places * EARTH_RADIUS_KM / side_km).astype(int)
    x, y, z = (from_centre + _CUBES_ACROSS // 2).T
    shape = (kind.max(initial=0) + 1, _CUBES_ACROSS, _CUBES_ACROSS, _CUBES_ACROSS)
    return np.asarray(np.ravel_multi_index((kind, x, y, z), shape))
