"""Reports that arrive more than once: resent, corrected, or by two routes."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere
from oi_core.values.data import exclude

_SAME_STATION_KM = 50
_SAME_SITE_KM = 2.0  # station lists give positions to a minute of arc


def drop_repeats(data: pd.DataFrame, time: pd.Timestamp) -> None:
    """Of a station's usable data at one level keep the nearest in time, then the latest.

    A reported value goes before one that was derived.
    """
    exclude(data, data.corrected, "repeat: replaced by a correction")
    delay = data.time - time
    keys = data[["station", "observed_level", "lat", "lon", "source", "bogus"]]
    keys = keys.assign(gap=delay.abs(), age=-delay)[data.usable]
    keys = keys.sort_values(["bogus", "gap", "age"], kind="stable")
    best = keys.groupby(["station", "observed_level"])[["lat", "lon"]].transform("first")
    places = EARTH_RADIUS_KM * sphere.position(keys.lat, keys.lon)
    apart = np.linalg.norm(places - EARTH_RADIUS_KM * sphere.position(best.lat, best.lon), axis=1)
    # Ships share call signs, and networks share numbers: far apart is another station.
    same = (apart < _SAME_STATION_KM) & (keys.station != "")
    keys.loc[same, ["lat", "lon"]] = best[same]
    repeated = keys.duplicated(["station", "observed_level", "lat", "lon"]).to_numpy()
    exclude(
        data,
        data.index.isin(keys.index[repeated]),
        "repeat: another report of this station is used",
    )
    keys, places = keys[~repeated], places[~repeated]
    # A source with many stations on one site is a dense network, not a second route.
    if keys.source.nunique() > 1:
        tree = KDTree(np.column_stack([places, 100 * keys.observed_level.fillna(0)]))
        nearest = tree.query(tree.data, k=[1, 2, 3, 4], distance_upper_bound=_SAME_SITE_KM)[1]
        source = np.append(pd.factorize(keys.source)[0], -1)
        earlier = nearest < np.arange(len(keys))[:, None]
        second = (earlier & (source[nearest] != source[:-1, None])).any(axis=1) & (
            nearest[:, -1] == len(keys)
        )
        exclude(data, data.index.isin(keys.index[second]), "repeat: another source has this site")
