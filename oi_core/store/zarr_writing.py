"""Write datasets as one Zarr 3 hierarchy, exactly as xarray would, with a single chunk an array.

A cycle has some sixty small arrays. Through xarray and Zarr each costs milliseconds of bookkeeping,
which for a small network is more than the analysis. The tests compare the two ways.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import Blosc, VLenUTF8
from numcodecs.checksum32 import CRC32C

from oi_core.stages.products.fields import TIME_ENCODING

ROOT = ""  # the name of the root group
_METADATA = "zarr.json"
_NAN_IN_BASE64 = "AAAAAAAA+H8="  # how xarray spells the fill value of floats
_TEXT_KINDS = "OTU"  # NumPy's codes for objects, and for strings of variable and of fixed length
_CHECKSUM_BYTES = 4
_COMPRESSION = {"cname": "zstd", "clevel": 1, "blocksize": 0}
_FILL_VALUES = {"f": "NaN", "i": 0, "u": 0, "b": False}  # by NumPy's kind


def metadata_files(groups: Mapping[str, xr.Dataset]) -> dict[str, bytes]:
    """By their relative paths. The root's repeats all others, so that a reader needs only that."""
    nodes = {}
    for group, dataset in groups.items():
        # This names the latitudes and longitudes of a rotated grid in the fields' attributes.
        variables, attributes = xr.conventions.encode_dataset_coordinates(dataset)
        nodes[group] = {"attributes": attributes, "zarr_format": 3, "node_type": "group"}
        for name, variable in variables.items():
            nodes[Path(group, name).as_posix()] = _array_metadata(_without_times(variable))

    others = {path: node for path, node in nodes.items() if path != ROOT}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": others}
    nodes[ROOT] |= {"consolidated_metadata": consolidated}
    return {
        Path(path, _METADATA).as_posix(): json.dumps(node).encode() for path, node in nodes.items()
    }


def chunks(groups: Mapping[str, xr.Dataset]) -> dict[str, np.ndarray]:
    """The values in each chunk, by its relative path. An empty array has no chunk."""
    found = {}
    for group, dataset in groups.items():
        for name, variable in dataset.variables.items():
            if variable.size:
                first_chunk = ["0"] * variable.ndim
                path = Path(group, str(name), "c", *first_chunk)
                found[path.as_posix()] = _without_times(variable).to_numpy()
    return found


def write_chunk(path: Path, values: np.ndarray) -> None:
    """Compressed, and followed by a checksum."""
    if values.dtype.kind in _TEXT_KINDS:
        plain = VLenUTF8().encode(values.astype(object))
    else:
        plain = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    compressed = Blosc(shuffle=Blosc.SHUFFLE, **_COMPRESSION).encode(plain)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(compressed)
        file.write(CRC32C.checksum(compressed).to_bytes(_CHECKSUM_BYTES, "little"))


def _without_times(variable: xr.Variable) -> xr.Variable:
    """Times become seconds since 1970."""
    if variable.dtype.kind != "M":
        return variable
    seconds = (variable.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    meaning = {key: TIME_ENCODING[key] for key in ("units", "calendar")}
    return xr.Variable(variable.dims, seconds, variable.attrs | meaning)


def _array_metadata(variable: xr.Variable) -> dict[str, Any]:
    dtype = variable.dtype
    is_text = dtype.kind in _TEXT_KINDS
    attributes = variable.attrs
    if dtype.kind == "f":
        attributes = attributes | {"_FillValue": _NAN_IN_BASE64}
    one_chunk = [max(size, 1) for size in variable.shape]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": variable.shape,
        "dimension_names": variable.dims,
        "data_type": "string" if is_text else dtype.name,
        "fill_value": "" if is_text else _FILL_VALUES[dtype.kind],
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": one_chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "codecs": _codecs(is_text, 1 if is_text else dtype.itemsize),
        "attributes": attributes,
    }


def _codecs(is_text: bool, item_bytes: int) -> list[dict[str, Any]]:
    """The steps of `write_chunk`, by their names in the Zarr specification."""
    as_bytes: dict[str, Any] = {"name": "bytes", "configuration": {"endian": "little"}}
    if is_text:
        as_bytes = {"name": "vlen-utf8", "configuration": {}}
    compression = _COMPRESSION | {"typesize": item_bytes, "shuffle": "shuffle"}
    return [as_bytes, {"name": "blosc", "configuration": compression}, {"name": "crc32c"}]
