"""What the page's script is told of the grid and the variables. It names no scalar itself."""

from collections.abc import Collection
from typing import Any

from oi_core.base.arrays import Floats
from oi_core.base.variables import (
    PRECIPITATION,
    PRESSURE,
    WET_MM,
    WIND,
    Kind,
    Scalar,
    in_usual_units,
    quantities,
    scalars,
)
from oi_core.report.frames import MASS_AND_WIND_PLANES, View, shown_decimals
from oi_core.report.outlines import borders, coastlines
from oi_core.report.tables import mark_column

_MASS_AND_WIND = PRESSURE.quantity_names + WIND.quantity_names


def describe_grid(view: View) -> dict[str, Any]:
    """Pairs are (north-south, west-east); places are in the grid's own coordinates."""
    grid = view.grid
    true_lat = grid.lat_lon[0][view.rows][:, view.columns]
    return {
        "levels": grid.levels.values,
        "isobaric": grid.levels.isobaric,
        "rows": view.rows.tolist(),
        "columns": view.columns.tolist(),
        "origin": [grid.south, grid.west],
        "step": grid.step,
        "stepKm": grid.step_km,
        "rotated": grid.pole is not None,
        "southern": (true_lat.mean(axis=1) < 0).tolist(),  # for each of the rows
        "coast": _flattened(coastlines(grid)),
        "borders": _flattened(borders(grid)),
    }


def _flattened(lines: list[Floats]) -> list[list[float]]:
    """Each line as column, row, column, row and so on."""
    return [line.round(2).ravel().tolist() for line in lines]


def describe_variables(view: View, fitted: Collection[str]) -> dict[str, Any]:
    """`fitted` has the names, as in the feedback, of which any data were used."""
    return {
        "resolutions": view.resolutions,
        "scalars": [_describe_scalar(scalar, view) for scalar in scalars()],
        "fitted": [_describe_fitted(name) for name in _in_registry_order(fitted)],
        "hasMassOrWind": any(name in _MASS_AND_WIND for name in fitted),
    }


def _describe_scalar(scalar: Scalar, view: View) -> dict[str, Any]:
    display = scalar.display
    plane = None  # stations may have values of a scalar of which there is no field
    if scalar in view.scalars:
        plane = MASS_AND_WIND_PLANES + view.scalars.index(scalar)
    fixed_scale = None
    if display.unit == "%":  # a share means the same in any weather, so its colours never move
        fixed_scale = [limit - scalar.offset for limit in scalar.limits]
    chance = None
    if scalar == PRECIPITATION and view.chance_plane is not None:
        chance = {"plane": view.chance_plane, "threshold": WET_MM}
    return {
        "name": scalar.name.replace("_", " ").capitalize(),
        "plane": plane,
        "column": scalar.column,
        "unit": display.unit,
        "differenceUnit": display.difference_unit,
        "resolution": display.resolution,
        "decimals": shown_decimals(scalar),
        "colours": display.colours,
        "fixedScale": fixed_scale,
        "classes": display.classes or None,
        "isAmount": scalar.kind is Kind.AMOUNT,
        "overInterval": scalar.at_surface[0].over_interval if scalar.spans_interval else None,
        "markColumn": mark_column(scalar) if scalar.spans_interval else None,
        "chance": chance,
    }


def _in_registry_order(names: Collection[str]) -> list[str]:
    """Those that are no field, such as thickness, come last."""
    known = list(_MASS_AND_WIND)
    for scalar in scalars():
        known += scalar.quantity_names
    others = sorted(set(names).difference(known))
    return [name for name in known if name in names] + others


def _describe_fitted(name: str) -> dict[str, str]:
    quantity = quantities().get(name)
    return {
        "name": name,
        "longName": quantity.long_name if quantity else name,
        "unit": in_usual_units(name, 1.0)[1],
    }
