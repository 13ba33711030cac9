"""netCDF and Zarr, by their CF attributes or by the usual names."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.constants import GRAVITY, ZERO_CELSIUS
from oi_core.grid import sphere
from oi_core.inputs.models.field import SURFACE, TIMELESS, Field, Label
from oi_core.inputs.models.meshes import Mesh

_SEA_LEVEL = {"air_pressure_at_mean_sea_level", "air_pressure_at_sea_level"}
_SEA_LEVEL |= {"msl", "mslp", "prmsl", "pmsl", "slp", "psl"}
_HEIGHT = {"geopotential_height", "geopotential", "gh", "z", "hgt"}
_WIND = {
    **dict.fromkeys(("eastward_wind", "x_wind", "grid_eastward_wind", "u10", "10u", "u"), "u"),
    **dict.fromkeys(("northward_wind", "y_wind", "grid_northward_wind", "v10", "10v", "v"), "v"),
}
_SCALARS = {
    **dict.fromkeys(("air_temperature", "t2m", "2t", "tas", "t"), "temperature"),
    **dict.fromkeys(("relative_humidity", "r2", "2r", "hurs", "r"), "humidity"),
}
_TERRAIN = {"surface_altitude", "surface_geopotential", "height_above_mean_sea_level"}
_TERRAIN |= {"orog", "orography", "elevation", "altitude", "terrain", "topo", "dem", "band1"}
_HECTOPASCAL = ("hpa", "mb", "mbar", "millibar", "millibars")
_GRID_RELATIVE = ("x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind")


def _open(path: Path) -> xr.Dataset:
    options: dict[str, Any] = {"engine": "netcdf4"}
    if path.is_dir():
        header = path / "zarr.json"
        listed = header.exists() and json.loads(header.read_bytes()).get("consolidated_metadata")
        options = {"engine": "zarr", "consolidated": bool(listed)}
    return xr.open_dataset(path, decode_timedelta=True, decode_coords=True, **options)


def _names(array: xr.DataArray) -> set[str]:
    return {str(array.name).lower(), array.attrs.get("standard_name", "")}


def _units(array: xr.DataArray) -> str:
    return str(array.attrs.get("units", "")).lower()


def _planes(dataset: xr.Dataset) -> Iterator[tuple[Label, xr.DataArray]]:
    for array in dataset.data_vars.values():
        if array.ndim >= 2 and _names(array) & {
            *_SEA_LEVEL,
            *_HEIGHT,
            *_WIND,
            *_SCALARS,
            *_TERRAIN,
        }:
            for index in np.ndindex(array.shape[:-2]):
                plane = array[index]
                if label := _label(plane, dataset):
                    yield label, plane


def _label(plane: xr.DataArray, dataset: xr.Dataset) -> Label | None:
    scalars = [c for c in plane.coords.values() if c.ndim == 0]
    pressures = [
        float(c) / (100 if _units(c) == "pa" else 1)
        for c in scalars
        if _units(c) in ("pa", *_HECTOPASCAL)
    ]
    names, heights = _names(plane), [float(c) for c in scalars if _units(c) == "m"]
    wind = next((_WIND[name] for name in names if name in _WIND), None)
    scalar = next((_SCALARS[name] for name in names if name in _SCALARS), None)
    if names & _TERRAIN or (names & {"z", "hgt"} and not pressures):
        return Label("terrain", SURFACE, TIMELESS, TIMELESS)
    if names & _SEA_LEVEL:
        name, level = "mass", SURFACE
    elif pressures:
        name, level = wind or scalar or "mass", pressures[0]
    elif scalar and (heights == [2] or "2" in str(plane.name) or names & {"tas", "hurs"}):
        name, level = scalar, SURFACE
    elif wind and ("10" in str(plane.name).replace("100", "") or heights == [10]):
        name, level = wind, SURFACE
    else:
        return None
    return Label(name, level, *_times(plane, dataset))


def _times(plane: xr.DataArray, dataset: xr.Dataset) -> tuple[pd.Timestamp, pd.Timestamp]:
    """When the field is valid, and when its run started."""
    scalars = {str(name): array for name, array in plane.coords.items() if array.ndim == 0}
    times = {name: array for name, array in scalars.items() if array.dtype.kind == "M"}
    if not times:
        raise ValueError(f"{plane.name} has no time")
    chosen = times.get("valid_time", times.get("time", next(iter(times.values()))))
    time = pd.Timestamp(chosen.to_numpy()[()])
    if "valid_time" not in times and "step" in scalars and scalars["step"].dtype.kind == "m":
        return time + scalars["step"].to_numpy()[()], time
    for array in (*times.values(), *(dataset[name] for name in dataset.variables)):
        if "forecast_reference_time" in _names(array) and array.size == 1:
            return time, pd.Timestamp(array.to_numpy().ravel()[0])
    return time, time


def _mesh(plane: xr.DataArray, dataset: xr.Dataset) -> Mesh:
    y, x = (plane[dim] for dim in plane.dims)
    sign = 1 if x[-1] > x[0] else -1
    lat, lon = (
        next((dataset[n] for n in dataset.variables if _names(dataset[n]) & words), None)
        for words in ({"lat", "latitude"}, {"lon", "longitude"})
    )
    if lat is None or lon is None:
        mapping = (
            dataset[plane.attrs["grid_mapping"]].attrs if "grid_mapping" in plane.attrs else None
        )
        if mapping is None:
            raise ValueError(
                f"{plane.name} has neither latitudes and longitudes nor a grid mapping"
            )
        scale = 1000 if _units(x) == "km" else 1
        return Mesh(*_unproject(mapping, *np.meshgrid(scale * y, scale * x, indexing="ij")), sign)
    lat, lon = (array.transpose(*plane.dims) for array in xr.broadcast(lat, lon))
    return Mesh(np.array(lat, float), np.array(lon, float), sign)


def _unproject(mapping: dict, y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if mapping.get("grid_mapping_name") == "rotated_latitude_longitude":
        pole = (mapping["grid_north_pole_latitude"], mapping["grid_north_pole_longitude"])
        return sphere.coordinates(sphere.position(y, x) @ sphere.rotation(pole))
    import pyproj

    text = mapping.get("proj4_params")
    system = pyproj.CRS(text) if text else pyproj.CRS.from_cf(mapping)
    lon, lat = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True).transform(
        x, y
    )
    return lat, lon


def labels(path: Path) -> list[Label]:
    with _open(path) as dataset:
        return [label for label, _ in _planes(dataset)]


def fields(path: Path, wanted: set[Label]) -> Iterator[Field]:
    with _open(path) as dataset:
        meshes: dict[object, Mesh] = {}
        for label, plane in _planes(dataset):
            if label in wanted:
                if _names(plane[plane.dims[0]]) & {"lon", "longitude", "x", "rlon"}:
                    plane = plane.T
                if plane.dims not in meshes:
                    meshes[plane.dims] = _mesh(plane, dataset)
                values = _in_our_units(plane, label)
                relative = plane.attrs.get("standard_name") in _GRID_RELATIVE
                relative |= plane.attrs.get("GRIB_uvRelativeToGrid") == 1
                yield Field(label, meshes[plane.dims], values, relative)


def _in_our_units(plane: xr.DataArray, label: Label) -> np.ndarray:
    values, units = plane.to_numpy().astype(float), _units(plane)
    if label.name == "mass" and label.level == SURFACE:
        return values * (100 if units in _HECTOPASCAL else 1)
    if label.name in ("mass", "terrain"):
        return values / (GRAVITY if "2" in units else 1)  # geopotential is in m2 s-2
    if label.name == "temperature":
        return values + (ZERO_CELSIUS if "c" in units else 0)
    return values * (100 if label.name == "humidity" and units in ("1", "0-1") else 1)
