"""Reports that arrive more than once: resent, corrected, or by two routes."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..constants import EARTH_RADIUS_KM
from ..grid import sphere
from .data import exclude
from .reports import MEASURED_COLUMNS

_SAME_STATION_KM = 50
_SAME_SITE_KM = 2.0  # station lists give positions to a minute of arc
_KEY = ["station", "time", "pressure_hpa", "sensor_height_m"]


def is_corrected(reports: pd.DataFrame) -> pd.Series:
    """Whether a later correction replaces a report. Position tells nameless ships apart."""
    rank = reports.correction.fillna(0)
    if not rank.any():
        return rank > 0
    moving = reports.station.isin(["", "SHIP"]) | reports["type"].isin(["aircraft", "satob"])
    place = [reports[name].round().where(moving, 0) for name in ("lat", "lon")]
    level = reports.height_m.where(reports.pressure_hpa.isna())
    keys = [*(reports[name] for name in _KEY), level, *place]
    return rank < rank.groupby(keys, dropna=False).transform("max")


def is_resent(reports: pd.DataFrame) -> pd.Series:
    return reports.duplicated([*_KEY, "lat", "lon", *MEASURED_COLUMNS])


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
