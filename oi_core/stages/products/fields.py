"""The fields that users see: actual winds relative to true north, with CF metadata."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.components import MASS, U, V
from oi_core.base.variables import quantities
from oi_core.grid import Grid
from oi_core.grid.exposure import grid_wind_factor
from oi_core.grid.interpolation import unstagger
from oi_core.settings import Settings
from oi_core.values.fields import FirstGuess, State

DIAGNOSTICS = ("_first_guess", "_first_guess_error", "_increment", "_elevation")
TIME_ENCODING = {"units": "seconds since 1970-01-01", "calendar": "standard", "dtype": "float64"}


Fields = dict[str, xr.Variable]


def mass_and_wind_fields(
    state: State, first_guess: FirstGuess, grid: Grid, settings: Settings
) -> Fields:
    factor, levels = grid_wind_factor(grid, settings.exposure), grid.levels
    arrays = [
        array
        for fields in (state, first_guess)
        for array in (_actual(grid, fields.values, factor), _actual_errors(fields.errors, factor))
    ]
    layouts: list[tuple[tuple[str, ...], Any]] = []
    if not levels.isobaric:
        layouts.append((("msl", "u10", "v10"), 0))
    if levels.requested:
        index = [levels.values.index(level) for level in levels.requested]
        layouts.append((("gh" if levels.isobaric else "pres", "u", "v"), index))
    found: Fields = {}
    for names, level in layouts:
        for variable, name in enumerate(names):
            found |= fields_of(name, [array[variable][level] for array in arrays], grid)
    return found


def fields_of(name: str, arrays: Sequence[np.ndarray], grid: Grid) -> Fields:
    """From a variable's analysis, its error, its first guess and the error of that."""
    kinds = ("", "_error", "_first_guess", "_first_guess_error", "_increment")
    return {
        name + kind: as_variable(array, _attrs(name, kind), grid)
        for kind, array in zip(kinds, (*arrays, arrays[0] - arrays[2]), strict=True)
    }


def as_variable(array: np.ndarray, attrs: dict[str, str], grid: Grid) -> xr.Variable:
    dims = ("time", "level")[: array.ndim - 1] + (("rlat", "rlon") if grid.pole else ("lat", "lon"))
    mapping = {"grid_mapping": "rotated_pole"} if grid.pole else {}
    return xr.Variable(dims, array[None].astype("f4"), attrs | mapping)


def product_dataset(
    fields: Fields, time: pd.Timestamp, grid: Grid, settings: Settings
) -> xr.Dataset:
    attrs = {
        "Conventions": "CF-1.8",
        "title": "Analysis of station reports by optimum interpolation",
        "source": f"oicycle {version('oicycle')}, preset {settings.preset}",
    }
    if settings.note:
        attrs["comment"] = settings.note
    return xr.Dataset(fields, _coordinates(grid), attrs).assign_coords(time=time_axis([time]))


def time_axis(times: list[Any]) -> xr.Variable:
    attrs = {"standard_name": "time", "long_name": "analysis time", "axis": "T"}
    return xr.Variable("time", pd.DatetimeIndex(times).as_unit("ns"), attrs, dict(TIME_ENCODING))


def _actual(grid: Grid, fields: np.ndarray, factor: np.ndarray) -> np.ndarray:
    fields = unstagger(grid, fields)
    wind = (fields[U] + 1j * fields[V]) / factor
    return np.stack([fields[MASS], wind.real, wind.imag])


def _actual_errors(errors: np.ndarray, factor: np.ndarray) -> np.ndarray:
    back = 1 / factor
    u = np.hypot(back.real * errors[U], back.imag * errors[V])
    v = np.hypot(back.imag * errors[U], back.real * errors[V])
    return np.stack([errors[MASS], u, v])


def _attrs(name: str, kind: str) -> dict[str, str]:
    units, standard_name, long_name = astuple(quantities()[name])[1:]
    attrs = {"units": units, "long_name": long_name + kind.replace("_", ", ", 1).replace("_", " ")}
    if kind == "":
        attrs |= {"standard_name": standard_name, "ancillary_variables": f"{name}_error"}
    elif kind == "_error":
        attrs["standard_name"] = f"{standard_name} standard_error"
    return attrs


def _coordinates(grid: Grid) -> Mapping[str, Any]:
    north = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
    east = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
    coords: dict[str, Any] = {
        "lat": ("lat", grid.y, north | {"axis": "Y"}),
        "lon": ("lon", grid.x, east | {"axis": "X"}),
    }
    if grid.pole:
        mapping = {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": grid.pole[0],
            "grid_north_pole_longitude": grid.pole[1],
        }
        degrees = {"units": "degrees"}
        coords = {
            "rlat": ("rlat", grid.y, degrees | {"standard_name": "grid_latitude", "axis": "Y"}),
            "rlon": ("rlon", grid.x, degrees | {"standard_name": "grid_longitude", "axis": "X"}),
            "lat": (("rlat", "rlon"), grid.lat_lon[0], north),
            "lon": (("rlat", "rlon"), grid.lat_lon[1], east),
            "rotated_pole": ((), np.int32(0), mapping),
        }
    if grid.levels.requested:
        vertical = {"standard_name": "height", "units": "m", "positive": "up"}
        if grid.levels.isobaric:
            vertical = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}
        coords["level"] = ("level", np.array(grid.levels.requested), vertical | {"axis": "Z"})
    return coords
