"""Matrices of covariances, filled one row of nodes at a time."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.compiling import compiled, inlined
from oi_core.covariance.kernel.algebra import (
    Triple,
    correlation,
    covariance,
    dot,
    gap_between,
    vector_at,
)
from oi_core.covariance.kernel.nodes import Fields, Nodes, Side, nodes_of, padded

_SAME_PLACE = 1e-7  # radians; nearer places have no direction between them
_MIRROR_TILE = 16


@compiled
def add_covariances(
    total: Floats, fields: Fields, rows: Side, columns: Side, lower_half: bool
) -> None:
    """Add to matrices on (volume, row, column). A symmetric one needs only its `lower_half`."""
    for volume in range(len(total)):
        ones = nodes_of(rows, volume, fields.with_wind)
        others = ones if lower_half else nodes_of(columns, volume, fields.with_wind)
        width = padded(others.number)
        shares = np.zeros((len(fields.wavenumber), 3, width))
        geometry = np.empty((6, width))
        blocks = np.empty((9, width))

        for one in range(ones.number):
            is_new_layer = one == 0 or ones.layer[one] != ones.layer[one - 1]
            if is_new_layer or ones.age[one] != ones.age[one - 1]:
                _fade(shares, fields, ones.layer[one], ones.age[one], others)
            wanted = one + 1 if lower_half else others.number
            count = padded(wanted)
            if fields.with_wind:
                _measure(geometry, ones, one, others, count)
                _sum_blocks(blocks, geometry, fields, ones.shares, one, shares, count)
                _turn_to_u_and_v(blocks, geometry, count)
            else:
                _sum_masses(blocks, fields, ones, one, others.position, shares, count)

            for row in range(ones.start[one], ones.start[one + 1]):
                slot = np.uint64(ones.slot[row])
                first_part = 3 * ones.component[row]
                for column in range(others.start[wanted]):
                    # Unsigned indices are spared the test for counting from the end.
                    part = np.uint64(first_part + others.component[column])
                    found = blocks[part, np.uint64(others.node[column])]
                    total[volume, slot, np.uint64(others.slot[column])] += found


@inlined
def _fade(shares: Floats, fields: Fields, layer: int, age: int, others: Nodes) -> None:
    """The others' shares, times their correlation with a given layer and age."""
    for field in range(len(shares)):
        for other in range(others.number):
            in_height = fields.vertical[field, layer, others.layer[other]]
            in_time = fields.memory[field, age, others.age[other]]
            for part in range(3):
                shares[field, part, other] = in_height * in_time * others.shares[field, part, other]


@inlined
def _measure(geometry: Floats, ones: Nodes, one: int, others: Nodes, count: int) -> None:
    """From one node to each other: gap, sine, and the great circle's direction at both ends."""
    position = vector_at(ones.position, one)
    east = vector_at(ones.east, one)
    north = vector_at(ones.north, one)
    for other in range(count):
        there = vector_at(others.position, other)
        east_there = vector_at(others.east, other)
        north_there = vector_at(others.north, other)
        eastward = dot(there, east)
        northward = dot(there, north)
        sine = np.sqrt(eastward * eastward + northward * northward)
        is_apart = sine > _SAME_PLACE
        scale = 1 / max(sine, _SAME_PLACE)
        # In one place any direction serves, so take the east.
        geometry[0, other] = gap_between(position, there)
        geometry[1, other] = sine if is_apart else 0.0
        geometry[2, other] = scale * eastward if is_apart else 1.0
        geometry[3, other] = scale * northward if is_apart else 0.0
        if_apart = (-scale * dot(position, east_there), -scale * dot(position, north_there))
        geometry[4, other] = if_apart[0] if is_apart else dot(east, east_there)
        geometry[5, other] = if_apart[1] if is_apart else dot(east, north_there)


@inlined
def _sum_blocks(
    blocks: Floats,
    geometry: Floats,
    fields: Fields,
    own_shares: Floats,
    one: int,
    shares: Floats,
    count: int,
) -> None:
    """`covariance` of one node with each other, summed over the fields, on (3 x 3, other)."""
    for part in range(9):
        for other in range(count):
            blocks[part, other] = 0.0
    gap = geometry[0]
    sine = geometry[1]
    for field in range(len(fields.wavenumber)):
        shape = fields.shape[field]
        wavenumber = fields.wavenumber[field]
        here = (own_shares[field, 0, one], own_shares[field, 1, one], own_shares[field, 2, one])
        if fields.with_mass[field]:
            for other in range(count):
                there = (shares[field, 0, other], shares[field, 1, other], shares[field, 2, other])
                block = covariance(shape, wavenumber, gap[other], sine[other], here, there)
                _add_triple(blocks, 0, other, block[0])
                _add_triple(blocks, 3, other, block[1])
                _add_triple(blocks, 6, other, block[2])
        else:
            for other in range(count):
                there = (shares[field, 0, other], shares[field, 1, other], shares[field, 2, other])
                block = covariance(shape, wavenumber, gap[other], sine[other], here, there)
                blocks[4, other] += block[1][1]
                blocks[5, other] += block[1][2]
                blocks[7, other] += block[2][1]
                blocks[8, other] += block[2][2]


@inlined
def _add_triple(array: Floats, first_row: int, column: int, values: Triple) -> None:
    array[first_row, column] += values[0]
    array[first_row + 1, column] += values[1]
    array[first_row + 2, column] += values[2]


@inlined
def _sum_masses(
    blocks: Floats,
    fields: Fields,
    ones: Nodes,
    one: int,
    positions: Floats,
    shares: Floats,
    count: int,
) -> None:
    """Like `_sum_blocks`, but of mass with mass alone."""
    position = vector_at(ones.position, one)
    for other in range(count):
        blocks[0, other] = 0.0
    for field in range(len(fields.wavenumber)):
        shape = fields.shape[field]
        wavenumber = fields.wavenumber[field]
        here = ones.shares[field, 0, one]
        for other in range(count):
            gap = gap_between(position, vector_at(positions, other))
            value, _, _ = correlation(shape, wavenumber, gap)
            blocks[0, other] += here * shares[field, 0, other] * value


@inlined
def _turn_to_u_and_v(blocks: Floats, geometry: Floats, count: int) -> None:
    """From longitudinal and transverse winds: first in the blocks' rows, then in their columns."""
    for column in range(3):
        _turn(blocks, 3 + column, 6 + column, geometry, 2, count)
    for row in range(3):
        _turn(blocks, 3 * row + 1, 3 * row + 2, geometry, 4, count)


@inlined
def _turn(blocks: Floats, u: int, v: int, geometry: Floats, direction: int, count: int) -> None:
    for other in range(count):
        eastward = geometry[direction, other]
        northward = geometry[direction + 1, other]
        longitudinal = blocks[u, other]
        transverse = blocks[v, other]
        blocks[u, other] = eastward * longitudinal - northward * transverse
        blocks[v, other] = northward * longitudinal + eastward * transverse


@compiled
def mirror(matrices: Floats) -> None:
    """Copy the lower half of each to its upper half, in tiles that fit the cache."""
    size = matrices.shape[1]
    for volume in range(len(matrices)):
        for tile in range(0, size, _MIRROR_TILE):
            for column in range(tile + 1, size):
                for row in range(tile, min(tile + _MIRROR_TILE, column)):
                    matrices[volume, row, column] = matrices[volume, column, row]
