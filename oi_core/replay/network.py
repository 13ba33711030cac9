"""A synthetic network of stations, with the counts of TR-46 table 9.5.1."""

import numpy as np
import pandas as pd
from matplotlib.path import Path as Polygon
from scipy.spatial.distance import cdist

from oi_core.base.arrays import Booleans, Floats
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid.exposure import mask_roughness
from oi_core.grid.land import land_fraction
from oi_core.settings.scheme import ExposureSettings

BAD_SHIP = "SHIP-BAD"

# Places are (lon, lat), and the outlines are rough.
_SOUTHWEST = (-2, 49)
_NORTHEAST = (10, 55)
_NETHERLANDS = Polygon(
    [(3.4, 51.3), (5.7, 51.3), (6, 50.8), (6.2, 51.9), (7, 52.2), (7.2, 53.4), (4.7, 53.4)]
)
_NORTH_FRANCE = Polygon(
    [(-2, 49), (7, 49), (4.8, 49.9), (2.5, 51.1), (1.5, 51), (0.5, 50.1), (-2, 49.9)]
)
_DEGREE_LENGTHS = (0.62, 1)  # relative to each other, at 52 N
_CANDIDATE_PLACES = 8000
_TRIALS_PER_STATION = 6

_ASHORE_RADIUS_KM = 5
_ASHORE_LAND_SHARE = 0.4
_OPEN_SEA_RADIUS_KM = 20
_PLATFORMS_NORTH_OF = 52

_CABAUW_HEIGHTS = (10, 20, 40, 80, 120, 160, 200)
_TELEVISION_MAST_HEIGHTS = (75, 100, 150, 180, 200, 250, 300)
_SMOOTHEST_M = 0.0002
_ROUGHEST_M = 1.1


def make_network(rng: np.random.Generator, exposure: ExposureSettings) -> pd.DataFrame:
    """A row per station: its name, type, place, `every_hours`, sensor height and roughness."""
    places = rng.uniform(_SOUTHWEST, _NORTHEAST, (_CANDIDATE_PLACES, 2)).round(2)
    lon, lat = places.T
    ashore = land_fraction(lat, lon, _ASHORE_RADIUS_KM) > _ASHORE_LAND_SHARE
    at_sea = land_fraction(lat, lon, _OPEN_SEA_RADIUS_KM) == 0
    french = ashore & _NORTH_FRANCE.contains_points(places)
    dutch = ashore & _NETHERLANDS.contains_points(places)

    def group(
        prefix: str, report_type: str, where: Booleans, count: int, every_hours: int = 1
    ) -> pd.DataFrame:
        chosen = pd.DataFrame(_scatter(rng, places[where], count), columns=["lon", "lat"])
        names = [f"{prefix}-{number:02}" for number in range(1, count + 1)]
        return chosen.assign(station=names, type=report_type, every_hours=every_hours)

    groups = [
        group("NL", "synop", dutch, count=26),
        group("SYN", "synop", ashore & ~dutch & ~french, count=87),
        group("FR", "synop", french, count=26, every_hours=3),
        group("SHIP", "ship", at_sea, count=14, every_hours=3),
        group("PLATFORM", "ship", at_sea & (lat > _PLATFORMS_NORTH_OF), count=3),
        pd.DataFrame({"station": [BAD_SHIP]}).assign(type="ship", lat=52.7, lon=3.9, every_hours=3),
        group("RIV", "riv", dutch, count=42),
        group("TV", "riv", dutch, count=7).assign(sensor_height_m=_TELEVISION_MAST_HEIGHTS),
        _cabauw_mast(),
    ]
    stations = pd.concat(groups, ignore_index=True).fillna({"sensor_height_m": SURFACE_WIND_HEIGHT})
    return stations.assign(roughness_m=_own_roughness(rng, stations, exposure))


def _scatter(rng: np.random.Generator, places: Floats, count: int) -> Floats:
    """Some of the places, spread more evenly than by chance: each is the loneliest of a few."""
    on_plane = places * _DEGREE_LENGTHS
    chosen = [int(rng.integers(len(places)))]
    while len(chosen) < count:
        trials = rng.integers(len(places), size=_TRIALS_PER_STATION)
        to_nearest_chosen = cdist(on_plane[trials], on_plane[chosen]).min(axis=1)
        chosen.append(int(trials[to_nearest_chosen.argmax()]))
    return places[chosen]


def _cabauw_mast() -> pd.DataFrame:
    """It gives a report per level (TR-46 3.5)."""
    names = [f"MAST-{height:03}" for height in _CABAUW_HEIGHTS]
    levels = pd.DataFrame({"station": names, "sensor_height_m": _CABAUW_HEIGHTS})
    return levels.assign(type="mast", lat=51.97, lon=4.93, every_hours=1)


def _own_roughness(
    rng: np.random.Generator, stations: pd.DataFrame, exposure: ExposureSettings
) -> Floats:
    """In m. On land it departs at random from that of the region, and is mostly smoother."""
    regional = mask_roughness(stations.lat.to_numpy(), stations.lon.to_numpy(), exposure)
    departure = rng.lognormal(mean=-0.5, sigma=0.7, size=len(stations))
    own = np.where(stations["type"] == "ship", regional, regional * departure)
    return own.clip(_SMOOTHEST_M, _ROUGHEST_M).round(4)
