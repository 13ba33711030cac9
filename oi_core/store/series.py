"""A store's cycles as one time series."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.errors import OicycleError
from oi_core.base.times import iso, to_utc
from oi_core.stages.products.fields import time_axis
from oi_core.store.catalogue import Catalogue, read_folder
from oi_core.store.groups import read_array, read_feedback, read_group

Time = str | datetime | None


def cycles_between(catalogue: Catalogue, start: Time, end: Time) -> list[pd.Timestamp]:
    """The published times from `start` to `end`; there is at least one."""
    times = catalogue.times
    if not times:
        raise OicycleError(f"{catalogue.path} holds no cycles yet")
    first, last = to_utc(start or times[0]), to_utc(end or times[-1])
    if chosen := [time for time in times if first <= time <= last]:
        return chosen
    raise OicycleError(
        f"{catalogue.path} has no cycle in that period; "
        f"it runs from {iso(times[0])} to {iso(times[-1])}"
    )


def open_store(path: str | Path, start: Time = None, end: Time = None) -> xr.Dataset:
    """The fields of all cycles, or of a period. Values are read when they are needed."""
    catalogue = Catalogue(Path(path).absolute())
    times = cycles_between(catalogue, start, end)
    newest = catalogue.read(times[-1], read_group)
    holding = {time: tuple(catalogue.summary(time).variables) for time in times}
    samples = dict(newest.data_vars)
    for names, time in {names: time for time, names in holding.items()}.items():
        if not set(names) <= set(samples):
            samples = dict(catalogue.read(time, read_group).data_vars) | samples
    variables = {}
    for name, sample in samples.items():
        variable = str(name).partition("_")[0]
        folders = [catalogue.folder(time) if variable in holding[time] else None for time in times]
        lazy = dask.array.map_blocks(
            partial(_read_block, folders, str(name), sample.shape),
            chunks=((1,) * len(times), *((size,) for size in sample.shape[1:])),
            dtype=sample.dtype,
            meta=sample.to_numpy()[:0],
        )
        variables[name] = (sample.dims, lazy, sample.attrs)
    coords = {name: axis.variable.drop_encoding() for name, axis in newest.coords.items()}
    kept = ("Conventions", "title", "source", "comment")
    attrs = {key: newest.attrs[key] for key in kept if key in newest.attrs}
    return xr.Dataset(variables, coords | {"time": time_axis(times)}, attrs)


def _read_block(
    folders: list[Path | None], name: str, shape: tuple[int, ...], block_id: tuple[int, ...]
) -> np.ndarray:
    """NaN for a cycle that did not analyse the variable."""
    folder = folders[block_id[0]]
    return read_folder(folder, read_array, name) if folder else np.full(shape, np.nan, "f4")


def feedback_by_cycle(
    path: str | Path, start: Time = None, end: Time = None
) -> Iterator[pd.DataFrame]:
    catalogue = Catalogue(path)
    return (catalogue.read(t, read_feedback) for t in cycles_between(catalogue, start, end))


def open_feedback(path: str | Path, start: Time = None, end: Time = None) -> pd.DataFrame:
    """The feedback table of all cycles, or of a period."""
    return pd.concat(feedback_by_cycle(path, start, end), ignore_index=True)
