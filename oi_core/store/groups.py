"""Write and read the Zarr groups of one cycle."""

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import LocalStore, MemoryStore

from oi_core.base.errors import DamagedCycleError
from oi_core.inputs.observations.cache import read_table, write_table
from oi_core.inputs.observations.sources import Window
from oi_core.stages.products.fields import TIME_ENCODING
from oi_core.store.state_format import StoredState, as_stored, from_stored
from oi_core.values.fields import State

_REPORTS = "reports"
_STATE_DIMS = ("variable", "state_level", "y", "x")


def write_cycle(
    path: Path, fields: xr.Dataset, feedback: pd.DataFrame, state: State, reports: pd.DataFrame
) -> None:
    table = xr.Dataset({name: ("datum", column.to_numpy()) for name, column in feedback.items()})
    stored = as_stored(state)
    carried = xr.Dataset(
        {"values": (_STATE_DIMS, stored.values), "errors": (_STATE_DIMS, stored.errors)},
        attrs=stored.attributes,
    )
    for name in feedback.select_dtypes(["str", "object"]):
        table[name] = table[name].astype(np.dtypes.StringDType())
    files: dict[str, Any] = {}  # through memory, Zarr spares a thread's round trip per small file
    with warnings.catch_warnings():
        # Without consolidated metadata, a plain xarray.open_zarr warns instead.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        for group, dataset in ((None, fields), ("feedback", table), ("state", carried)):
            dataset.to_zarr(
                MemoryStore(files),
                group=group,
                mode="w-",
                zarr_format=3,
                consolidated=group == "state",
                write_empty_chunks=True,  # so that an absent chunk always means damage
                encoding={name: _encoding(array) for name, array in dataset.variables.items()},
            )
    for key, content in files.items():
        (path / key).parent.mkdir(parents=True, exist_ok=True)
        (path / key).write_bytes(content.as_numpy_array())
    for name, rows in {_REPORTS: reports, **stored.tables}.items():
        write_table(path / f"{name}.parquet", rows)


def _encoding(array: xr.Variable) -> dict[str, Any]:
    encoding = {
        "chunks": tuple(max(size, 1) for size in array.shape),
        "compressors": (BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()),
    }
    return encoding | (TIME_ENCODING if array.dtype.kind == "M" else {})


class _StrictStore(LocalStore):
    """Zarr reads an absent chunk as fill values. Here it is an error."""

    async def get(self, key: str, *args: Any, **kwargs: Any) -> Any:
        content = await super().get(key, *args, **kwargs)
        if content is None and "c" in key.split("/")[1:]:
            raise FileNotFoundError(f"the chunk {key} is missing")
        return content


@contextmanager
def _reading(path: Path) -> Iterator[_StrictStore]:
    try:
        yield _StrictStore(path, read_only=True)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        advice = "rerun that cycle with --force"
        raise DamagedCycleError(f"{path} is damaged ({error}); {advice}") from error


def read_attributes(path: Path) -> dict[str, Any]:
    with _reading(path):
        return json.loads((path / "zarr.json").read_bytes())["attributes"]


def read_array(path: Path, name: str) -> np.ndarray:
    with _reading(path) as store:
        return _native(np.asarray(zarr.open_array(store, path=name, mode="r", zarr_format=3)[...]))


def _native(values: np.ndarray) -> np.ndarray:
    """Zarr spells out the byte order, which netCDF4 warns about."""
    return values.view(values.dtype.name) if values.dtype.kind in "fi" else values


def read_group(path: Path, group: str | None = None) -> xr.Dataset:
    with _reading(path) as store:
        dataset = xr.open_zarr(store, group, chunks=None, consolidated=True, zarr_format=3).load()
    return dataset.assign(
        {name: (a.dims, _native(a.to_numpy()), a.attrs) for name, a in dataset.variables.items()}
    )


def read_feedback(path: Path, names: Sequence[str] = ()) -> pd.DataFrame:
    """The feedback table, or some of its columns."""
    columns = {}
    for name in names or read_attributes(path)["feedback_columns"]:
        values = read_array(path, f"feedback/{name}")
        if name in ("cycle", "time"):
            values = values.astype("int64").astype("datetime64[s]")
        columns[name] = pd.array(values.tolist(), "str") if values.dtype.kind in "OTU" else values
    return pd.DataFrame(columns)


def read_state(path: Path) -> State:
    state = read_group(path, "state")
    with _reading(path):
        tables = {name: read_table(path / f"{name}.parquet") for name in state.attrs["tables"]}
    stored = StoredState(
        state["values"].to_numpy(), state["errors"].to_numpy(), state.attrs, tables
    )
    return from_stored(stored)


def read_window(path: Path) -> Window:
    """The reports that the cycle was made from."""
    with _reading(path):
        return Window(read_table(path / f"{_REPORTS}.parquet"), read_attributes(path)["inputs"])


def read_everything(path: Path) -> None:
    """Raises `DamagedCycleError` if any part is missing or fails its checksum."""
    read_group(path)
    for reader in (read_feedback, read_state, read_window):
        reader(path)
