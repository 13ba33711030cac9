"""Merge the data of dense networks (WR 78-7, section 7)."""

import numpy as np
import pandas as pd

from oi_core.base.components import U, V, partners
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import Grid, sphere

_FEWEST_MEMBERS = 3
_POLAR_LATITUDE = 88.0
_OUTLIER = 5.0  # standard deviations
_LEAST_ERROR = 0.3  # of one member's: the field itself varies within the cube


def merge_dense(data: pd.DataFrame, grid: Grid, size_km: float) -> tuple[pd.DataFrame, np.ndarray]:
    """Replace the usable data of one kind in a cube by their mean, where there are three or more.

    Members far from their median stay apart, for the OI check to judge. Returns the merged table,
    which counts the `stations` in each row, and for each datum its row there.
    """
    group = _groups(data, grid, size_km)
    data = data.assign(stations=1)
    if (group < 0).all():
        return data, np.arange(len(data))
    values = data.value.where(group >= 0).groupby([group, data.variable])
    departure = (data.value - values.transform("median")).abs()
    scatter = 1.48 * departure.groupby([group, data.variable]).transform("median")
    wild = (departure > _OUTLIER * np.maximum(scatter, data.persistent_scale)).to_numpy()
    wild = wild | wild[partners(data.variable)]
    group[wild] = -1

    crowded = data[group >= 0].assign(group=group[group >= 0])
    members = crowded.groupby(["group", "variable"])
    merged = members.head(1).set_index(["group", "variable"]).sort_index()
    averaged = ["row", "column", "offset", "value", "model_base", "noise_scale", "persistent_scale"]
    merged[averaged] = members[averaged].mean()
    merged["stations"] = members.station.nunique()
    for name in ("noise_scale", "persistent_scale"):
        merged[name] *= np.maximum(members.size() ** -0.5, _LEAST_ERROR)
    lat, lon = grid.to_true(
        grid.south + merged.row * grid.step[0], grid.west + merged.column * grid.step[1]
    )
    merged = merged.reset_index()
    keys = merged.group.astype("str") + " " + merged.variable.astype("str")
    merged = merged.assign(lat=lat, lon=lon, key=keys, flag=0, probe=False).drop(columns="group")

    row = np.cumsum(group < 0) - 1
    row[group >= 0] = (group < 0).sum() + members.ngroup()
    return pd.concat([data[group < 0], merged], ignore_index=True), row


def _groups(data: pd.DataFrame, grid: Grid, size_km: float) -> np.ndarray:
    """A number for each crowded cube and kind, shared by u and v; -1 for the other data."""
    if not size_km:
        return np.full(len(data), -1)
    cube = np.floor(sphere.position(data.lat, data.lon) * EARTH_RADIUS_KM / size_km).astype(
        np.int64
    )
    kind = data.variable.replace(V, U).to_numpy() * len(grid.levels) + data.level.to_numpy()
    group = ((cube + 2**15) @ [2**32, 2**16, 1]) + (kind.astype(np.int64) << 48)
    # Beside the grid's pole, the u of one station is not the u of the next.
    latitude = grid.south + data.row * grid.step[0]
    has_own_axes = data.variable.isin([U, V]) & (latitude.abs() > _POLAR_LATITUDE)
    eligible = data.usable & ~data.probe & ~has_own_axes
    # The levels of one mast are no network.
    stations = data.station.where(eligible).groupby(group).transform("nunique")
    return np.where(eligible & (stations >= _FEWEST_MEMBERS), group, -1)
