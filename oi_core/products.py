"""The fields that users see: actual winds relative to true north, with CF metadata."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .constants import PA_PER_HPA
from .fields import MASS, FirstGuess, State, U, V
from .grid import Grid
from .grid.interpolation import unstagger
from .observations.exposure import grid_wind_factor
from .settings import Settings

# Name: units, CF standard name, long name.
VARIABLES = {
    "msl": ("Pa", "air_pressure_at_mean_sea_level", "mean sea-level pressure"),
    "u10": ("m s-1", "eastward_wind", "eastward wind at 10 m"),
    "v10": ("m s-1", "northward_wind", "northward wind at 10 m"),
    "pres": ("Pa", "air_pressure", "pressure"),
    "gh": ("m", "geopotential_height", "geopotential height"),
    "u": ("m s-1", "eastward_wind", "eastward wind"),
    "v": ("m s-1", "northward_wind", "northward wind"),
}
DIAGNOSTICS = ("_first_guess", "_first_guess_error", "_increment")
TIME_ENCODING = {"units": "seconds since 1970-01-01", "calendar": "standard", "dtype": "float64"}


def product_dataset(
    state: State, first_guess: FirstGuess, grid: Grid, settings: Settings
) -> xr.Dataset:
    factor = grid_wind_factor(grid, settings.exposure)
    analysis, guess = (_actual(grid, fields.values, factor) for fields in (state, first_guess))
    kinds = {
        "": analysis,
        "_error": _actual_errors(state.errors, factor),
        "_first_guess": guess,
        "_first_guess_error": _actual_errors(first_guess.errors, factor),
        "_increment": analysis - guess,
    }
    levels, plane = grid.levels, ("rlat", "rlon") if grid.pole else ("lat", "lon")
    layouts: list[tuple[tuple[str, ...], tuple[str, ...], Any]] = []
    if not levels.isobaric:
        layouts.append((("msl", "u10", "v10"), ("time", *plane), 0))
    if levels.requested:
        index = [levels.values.index(level) for level in levels.requested]
        names = ("gh" if levels.isobaric else "pres", "u", "v")
        layouts.append((names, ("time", "level", *plane), index))
    variables = {
        name + kind: (dims, fields[variable][level][None].astype("f4"), _attrs(name, kind, grid))
        for names, dims, level in layouts
        for variable, name in enumerate(names)
        for kind, fields in kinds.items()
    }
    attrs = {
        "Conventions": "CF-1.8",
        "title": "Analysis of station reports by optimum interpolation",
        "source": f"oicycle {version('oicycle')}, preset {settings.preset}",
    }
    if settings.note:
        attrs["comment"] = settings.note
    return xr.Dataset(variables, _coordinates(grid), attrs).assign_coords(
        time=time_axis([state.time])
    )


def in_usual_units(name: str, values: Any) -> tuple[Any, str]:
    """As people read them: pressures in hPa."""
    units = VARIABLES[name][0] if name in VARIABLES else "m"
    return (values / PA_PER_HPA, "hPa") if units == "Pa" else (values, units.replace(" s-1", "/s"))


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


def _attrs(name: str, kind: str, grid: Grid) -> dict[str, str]:
    units, standard_name, long_name = VARIABLES[name]
    attrs = {"units": units, "long_name": long_name + kind.replace("_", ", ", 1).replace("_", " ")}
    if kind == "":
        attrs |= {"standard_name": standard_name, "ancillary_variables": f"{name}_error"}
    elif kind == "_error":
        attrs["standard_name"] = f"{standard_name} standard_error"
    if grid.pole:
        attrs["grid_mapping"] = "rotated_pole"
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
