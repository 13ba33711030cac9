"""What the compiled loops are given, and how they group it.

A node is a run of data with one place, age and layer, such as a station's pressure, u and v. They
share their geometry and their correlations.
"""

from typing import NamedTuple

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.compiling import compiled, inlined
from oi_core.covariance.kernel.algebra import cross, vector_at

_LANES = 8  # loops are padded to a multiple of this, the width of the widest vector instruction


class Fields(NamedTuple):
    """The independent fields of a model."""

    shape: Integers  # per field: its `Shape`
    wavenumber: Floats  # per field: lengths per radian
    reach: Floats  # per field: the lengths beyond which a datum adds nothing
    vertical: Floats  # on (field, layer, layer): correlations
    memory: Floats  # on (field, age of a row, age of a column): correlations
    with_mass: Booleans  # per field: whether the mass follows it
    with_wind: bool  # whether any wind follows any of them


class Side(NamedTuple):
    """The rows or the columns of a stack of matrices. The arrays lie on (volume, slot)."""

    position: Floats  # unit vectors along a further axis, like `east`
    east: Floats
    component: Integers  # 0 for mass, 1 for u, 2 for v
    layer: Integers
    age: Integers  # an index into `Fields.memory`
    shares: Floats  # on (field, 3, volume, slot): mass, along the contours, towards low


class Nodes(NamedTuple):
    """Of one volume. The last axis runs over the nodes, and is padded with zeros."""

    number: int
    position: Floats  # on (3, node), like `east` and `north`
    east: Floats
    north: Floats
    layer: Integers
    age: Integers
    shares: Floats  # on (field, 3, node)
    # The data, node after node: each one's slot, component and node; and where each node's begin.
    slot: Integers
    component: Integers
    node: Integers
    start: Integers


@inlined
def padded(count: int) -> int:
    return (count + _LANES - 1) // _LANES * _LANES


@inlined
def _is_same_node(side: Side, volume: int, one: int, other: int) -> bool:
    is_same = side.layer[volume, one] == side.layer[volume, other]
    is_same &= side.age[volume, one] == side.age[volume, other]
    for axis in range(3):
        is_same &= side.position[volume, one, axis] == side.position[volume, other, axis]
        is_same &= side.east[volume, one, axis] == side.east[volume, other, axis]
    return is_same


@compiled
def nodes_of(side: Side, volume: int, with_wind: bool) -> Nodes:
    """Without `with_wind`, the winds are left out."""
    slots = side.layer.shape[1]
    slot = np.empty(slots, np.int64)
    component = np.empty(slots, np.int64)
    node = np.empty(slots, np.int64)
    start = np.empty(slots + 1, np.int64)
    data = 0
    number = 0
    for candidate in range(slots):
        if with_wind or side.component[volume, candidate] == 0:
            if data == 0 or not _is_same_node(side, volume, slot[data - 1], candidate):
                start[number] = data
                number += 1
            slot[data] = candidate
            component[data] = side.component[volume, candidate]
            node[data] = number - 1
            data += 1
    start[number] = data

    width = padded(number)
    position = np.zeros((3, width))
    east = np.zeros((3, width))
    north = np.zeros((3, width))
    layer = np.empty(width, np.int64)
    age = np.empty(width, np.int64)
    shares = np.zeros((len(side.shares), 3, width))
    for index in range(number):
        first = slot[start[index]]
        layer[index] = side.layer[volume, first]
        age[index] = side.age[volume, first]
        for axis in range(3):
            position[axis, index] = side.position[volume, first, axis]
            east[axis, index] = side.east[volume, first, axis]
            for field in range(len(shares)):
                shares[field, axis, index] = side.shares[field, axis, volume, first]
        to_north = cross(vector_at(position, index), vector_at(east, index))
        for axis in range(3):
            north[axis, index] = to_north[axis]
    return Nodes(number, position, east, north, layer, age, shares, slot, component, node, start)
