"""Where and when one plane of a netCDF or Zarr variable lies."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.arrays import Floats
from oi_core.base.constants import PA_PER_HPA
from oi_core.grid import sphere
from oi_core.inputs.models.meshes import Mesh

HECTOPASCAL = ("hpa", "mb", "mbar", "millibar", "millibars")

_LATITUDE_NAMES = {"lat", "latitude"}
_LONGITUDE_NAMES = {"lon", "longitude"}
_X_NAMES = {*_LONGITUDE_NAMES, "x", "rlon"}
_METRES_PER_KM = 1000


class ForecastTimes(NamedTuple):
    """When a field is valid, and when its run started."""

    valid: pd.Timestamp
    started: pd.Timestamp


def names_of(array: xr.DataArray) -> set[str]:
    """Its own name in lower case, and its standard name."""
    return {str(array.name).lower(), array.attrs.get("standard_name", "")}


def units_of(array: xr.DataArray) -> str:
    """In lower case; empty if it has none."""
    return str(array.attrs.get("units", "")).lower()


def pressure_level(plane: xr.DataArray) -> float | None:
    """In hPa, if it lies on one."""
    for coordinate in _single_coordinates(plane).values():
        if units_of(coordinate) == "pa":
            return float(coordinate) / PA_PER_HPA
        if units_of(coordinate) in HECTOPASCAL:
            return float(coordinate)
    return None


def height_level(plane: xr.DataArray) -> float | None:
    """In m, if it has exactly one."""
    coordinates = _single_coordinates(plane).values()
    heights = [float(coordinate) for coordinate in coordinates if units_of(coordinate) == "m"]
    return heights[0] if len(heights) == 1 else None


def forecast_times(plane: xr.DataArray, dataset: xr.Dataset) -> ForecastTimes:
    """A run whose start is not given counts as an analysis."""
    coordinates = _single_coordinates(plane)
    times = {name: array for name, array in coordinates.items() if array.dtype.kind == "M"}
    if not times:
        raise ValueError(f"{plane.name} has no time")
    chosen = next(name for name in ("valid_time", "time", *times) if name in times)
    time = pd.Timestamp(_only_value(times[chosen]))
    has_step = "step" in coordinates and coordinates["step"].dtype.kind == "m"
    if has_step and chosen != "valid_time":
        return ForecastTimes(valid=time + _only_value(coordinates["step"]), started=time)
    candidates = [*times.values(), *(dataset[name] for name in dataset.variables)]
    for array in candidates:
        if "forecast_reference_time" in names_of(array) and array.size == 1:
            return ForecastTimes(valid=time, started=pd.Timestamp(_only_value(array)))
    return ForecastTimes(valid=time, started=time)


def with_x_last(plane: xr.DataArray) -> xr.DataArray:
    """On (y, x), however it was stored."""
    first_axis = plane[plane.dims[0]]
    return plane.T if names_of(first_axis) & _X_NAMES else plane


def mesh_of(plane: xr.DataArray, dataset: xr.Dataset) -> Mesh:
    """Of a plane on (y, x): from the file's latitudes and longitudes, or its grid mapping."""
    y = plane[plane.dims[0]]
    x = plane[plane.dims[1]]
    x_sign = 1 if x[-1] > x[0] else -1
    latitudes = _variable_named(dataset, _LATITUDE_NAMES)
    longitudes = _variable_named(dataset, _LONGITUDE_NAMES)
    if latitudes is not None and longitudes is not None:
        latitudes, longitudes = xr.broadcast(latitudes, longitudes)
        lat = np.array(latitudes.transpose(*plane.dims), float)
        lon = np.array(longitudes.transpose(*plane.dims), float)
        return Mesh(lat, lon, x_sign)
    if "grid_mapping" not in plane.attrs:
        raise ValueError(f"{plane.name} has neither latitudes and longitudes nor a grid mapping")
    scale = _METRES_PER_KM if units_of(x) == "km" else 1
    every_y, every_x = np.meshgrid(scale * y, scale * x, indexing="ij")
    lat, lon = _unproject(dataset[plane.attrs["grid_mapping"]].attrs, every_y, every_x)
    return Mesh(lat, lon, x_sign)


def _single_coordinates(plane: xr.DataArray) -> dict[str, xr.DataArray]:
    return {str(name): array for name, array in plane.coords.items() if array.ndim == 0}


def _only_value(array: xr.DataArray) -> Any:
    return array.to_numpy().ravel()[0]


def _variable_named(dataset: xr.Dataset, names: set[str]) -> xr.DataArray | None:
    for name in dataset.variables:
        if names_of(dataset[name]) & names:
            return dataset[name]
    return None


def _unproject(mapping: dict[str, Any], y: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, by the attributes of a CF grid mapping."""
    if mapping.get("grid_mapping_name") == "rotated_latitude_longitude":
        pole = (mapping["grid_north_pole_latitude"], mapping["grid_north_pole_longitude"])
        return sphere.coordinates(sphere.position(y, x) @ sphere.rotation(pole))
    import pyproj

    definition = mapping.get("proj4_params")
    system = pyproj.CRS(definition) if definition else pyproj.CRS.from_cf(mapping)
    to_degrees = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    lon, lat = to_degrees.transform(x, y)
    return lat, lon
