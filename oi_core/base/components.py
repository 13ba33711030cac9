"""What a single datum observes, and where that lies in a gridded field."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Booleans, Integers


class Component(IntEnum):
    """The first three also index the first axis of the fields of mass and wind."""

    MASS = 0  # pressure in Pa on height levels; height in m on pressure levels
    U = 1
    V = 2
    THICKNESS = 3  # observed, never gridded
    SCALAR = 4  # such as temperature; it has a table and a field of its own


MASS = Component.MASS
U = Component.U
V = Component.V
THICKNESS = Component.THICKNESS
SCALAR = Component.SCALAR


def field_index(component: ArrayLike) -> Integers:
    """Where a field holds each datum. Thickness comes from mass, and a scalar is alone in its."""
    return np.where(is_wind(component), component, 0)


def is_wind(component: ArrayLike) -> Booleans:
    """Whether each is a u or a v."""
    components = np.asarray(component)
    return (components == U) | (components == V)


def partners(component: ArrayLike) -> Integers:
    """For each row, the row of the other wind component; or itself, if it is no wind.

    In every table, a v row directly follows its u row.
    """
    components = np.asarray(component)
    return np.arange(len(components)) + (components == U) - (components == V)


def stored_number(component: ArrayLike) -> Integers:
    """In stored tables and in the names of sensors, where a scalar has the number zero."""
    return np.where(np.asarray(component) == SCALAR, 0, component)
