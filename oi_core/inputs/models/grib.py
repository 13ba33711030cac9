"""GRIB 1 and 2, through ecCodes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.constants import GRAVITY
from oi_core.inputs.models.field import SURFACE, TIMELESS, Field, Label
from oi_core.inputs.models.meshes import Mesh

_SEA_LEVEL = ("msl", "prmsl", "mslet", "pmsl", "mslma")
_ALOFT = {"gh": "mass", "z": "mass", "u": "u", "v": "v", "t": "temperature", "r": "humidity"}


def _messages(path: Path) -> Iterator[tuple[Label, Any]]:
    import eccodes

    eccodes.codes_grib_multi_support_on()  # NCEP packs u and v into one message
    with path.open("rb") as file:
        try:
            while handle := eccodes.codes_grib_new_from_file(file):
                try:
                    if label := _label(handle):
                        yield label, handle
                finally:
                    eccodes.codes_release(handle)
        except eccodes.CodesInternalError as error:
            raise ValueError(str(error)) from None
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def _label(handle: Any) -> Label | None:
    from eccodes import codes_get

    short, kind, level = (codes_get(handle, key) for key in ("shortName", "typeOfLevel", "level"))
    if short in _SEA_LEVEL or (
        short == "pres" and kind in ("meanSea", "heightAboveSea") and not level
    ):
        name, level = "mass", SURFACE
    elif short in ("10u", "10v") or (
        short in ("u", "v") and (kind, level) == ("heightAboveGround", 10)
    ):
        name, level = short[-1], SURFACE
    elif short in ("2t", "2r") or (
        short in ("t", "r") and (kind, level) == ("heightAboveGround", 2)
    ):
        name, level = _ALOFT[short[-1]], SURFACE
    elif short in ("orog", "h", "z", "gh") and kind == "surface":
        return Label("terrain", SURFACE, TIMELESS, TIMELESS)
    elif short in _ALOFT and kind == "isobaricInhPa":
        name = _ALOFT[short]
    else:
        return None
    valid, started = (
        pd.Timestamp(f"{codes_get(handle, f'{key}Date')}T{codes_get(handle, f'{key}Time'):04}")
        for key in ("validity", "data")
    )
    return Label(name, float(level), valid, started)


def labels(path: Path) -> list[Label]:
    return [label for label, _ in _messages(path)]


def fields(path: Path, wanted: set[Label]) -> Iterator[Field]:
    from eccodes import codes_get, codes_get_array, codes_is_defined, codes_set

    meshes: dict[str, Mesh] = {}
    for label, handle in _messages(path):
        if label not in wanted:
            continue
        flags = ("jPointsAreConsecutive", "iScansNegatively", "uvRelativeToGrid", "Ni", "Nj")
        by_column, westward, relative, columns, rows = (
            codes_get(handle, key) if codes_is_defined(handle, key) else 0 for key in flags
        )
        codes_set(handle, "missingValue", 1e30)
        values = codes_get_array(handle, "values")
        if rows * columns != len(values):
            raise ValueError(f"its {codes_get(handle, 'gridType')} grid has no rows and columns")
        shape: dict[str, Any] = {"shape": (rows, columns), "order": "F" if by_column else "C"}
        if (key := codes_get(handle, "md5GridSection")) not in meshes:
            lat, lon = (
                np.reshape(codes_get_array(handle, k), **shape) for k in ("latitudes", "longitudes")
            )
            meshes[key] = Mesh(lat, lon, -1 if westward else 1)
        values = np.where(values < 1e29, values, np.nan)
        values /= GRAVITY if codes_get(handle, "shortName") == "z" else 1
        yield Field(label, meshes[key], np.reshape(values, **shape), bool(relative))
