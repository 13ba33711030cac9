"""The published fields on one level, in the units and directions in which maps show them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.variables import Quantity, Scalar, in_usual_units, quantities, scalars
from oi_core.grid import Grid


@dataclass(frozen=True)
class Planes:
    """Each is on (y, x), and is NaN throughout if it was not analysed."""

    mass: Floats  # hPa, or m on pressure levels
    u: Floats  # m/s, along the grid's own axes
    v: Floats
    scalars: dict[Scalar, Floats]  # all of the registry's, in the units of their `display`


def planes_on_level(
    fields: Mapping[str, Floats], grid: Grid, level: int, suffix: str = ""
) -> Planes:
    """`level` indexes the analysis levels. A `suffix` such as `_error` chooses other fields."""
    at_surface = _is_surface(grid, level)

    def plane(quantity: Quantity | None) -> Floats:
        if quantity is None or quantity.name + suffix not in fields:
            return np.full(grid.shape, np.nan)
        field = fields[quantity.name + suffix]
        if at_surface:
            return field
        return field[grid.levels.requested.index(grid.levels.values[level])]

    mass = mass_on_level(grid, level)
    u = plane(quantities()["u10" if at_surface else "u"])
    v = plane(quantities()["v10" if at_surface else "v"])
    if not suffix.endswith("error"):
        u, v = grid.wind_factor(*grid.lat_lon).applied(u, v)
    scalar_planes = {}
    for scalar in scalars():
        offset = 0.0 if suffix else scalar.offset  # increments and errors are differences
        scalar_planes[scalar] = plane(scalar_on_level(scalar, grid, level)) - offset
    return Planes(in_usual_units(mass.name, plane(mass))[0], u, v, scalar_planes)


def mass_on_level(grid: Grid, level: int) -> Quantity:
    """Height on pressure levels, and otherwise a pressure."""
    if _is_surface(grid, level):
        return quantities()["msl"]
    return quantities()["gh" if grid.levels.isobaric else "pres"]


def scalar_on_level(scalar: Scalar, grid: Grid, level: int) -> Quantity | None:
    """None if the scalar has no field there, as one that exists at the surface alone."""
    candidates = scalar.at_surface if _is_surface(grid, level) else scalar.aloft
    return candidates[0] if candidates else None


def scalar_label(scalar: Scalar, grid: Grid) -> str:
    """For a map of the lowest level, such as `temperature at 2 m (°C)`."""
    quantity = scalar_on_level(scalar, grid, 0)
    name = quantity.long_name if quantity else scalar.name
    return f"{name} ({scalar.display.unit})"


def is_analysed(plane: Floats) -> bool:
    """Whether it has a value anywhere."""
    return bool(np.isfinite(plane).any())


def _is_surface(grid: Grid, level: int) -> bool:
    """The fields at the surface have names of their own, and no axis of levels."""
    return level == 0 and not grid.levels.isobaric
