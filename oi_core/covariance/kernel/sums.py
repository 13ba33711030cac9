"""Covariances times weights, summed over the data: the increments of TR-46 5.5."""

from typing import NamedTuple

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.compiling import compiled, inlined
from oi_core.covariance.kernel.algebra import (
    correlation,
    cross,
    dot,
    gap_between,
    vector_at,
)
from oi_core.covariance.kernel.nodes import Fields, Nodes, Side, nodes_of, padded

_SITES_AT_ONCE = 64


class Targets(NamedTuple):
    """The sites of a stack of volumes, on all levels. Their age is the first in `Fields.memory`."""

    position: Floats  # unit vectors on (volume, site, 3), like `east`
    east: Floats
    shares: Floats  # on (field, 3, volume, level, site)


@compiled
def add_spread(total: Floats, fields: Fields, sites: Targets, data: Side, weights: Floats) -> None:
    """Add the sum over the data of covariance times weight, without making the matrix.

    `total` lies on (volume, solution, component, level, site), and `weights` on (volume, solution,
    slot). Each field and its gradient are summed first; the sites then take their shares of those.
    """
    volumes, solutions, _, levels, site_count = total.shape
    places = np.zeros((3, _SITES_AT_ONCE))
    sums = np.empty((4, solutions * levels, _SITES_AT_ONCE))
    for volume in range(volumes):
        nodes = nodes_of(data, volume, fields.with_wind)
        for field in range(len(fields.wavenumber)):
            sources = _sources(nodes, fields, field, weights[volume], levels)
            for start in range(0, site_count, _SITES_AT_ONCE):
                count = min(_SITES_AT_ONCE, site_count - start)
                for site in range(count):
                    for axis in range(3):
                        places[axis, site] = sites.position[volume, start + site, axis]
                _sum_field(sums, fields, field, nodes, sources, places, count)
                _take_shares(total, sums, sites, field, volume, start, count)


@inlined
def _sources(nodes: Nodes, fields: Fields, field: int, weights: Floats, levels: int) -> Floats:
    """On (node, solution x level, 4): the weights on a field's value and gradient at the nodes."""
    sources = np.zeros((nodes.number, len(weights) * levels, 4))
    for datum in range(nodes.start[nodes.number]):
        node = nodes.node[datum]
        mass, along, towards = vector_at(nodes.shares[field], node)
        if nodes.component[datum] == 0:
            on_value, on_east, on_north = mass, 0.0, 0.0
        elif nodes.component[datum] == 1:
            on_value, on_east, on_north = 0.0, -towards, -along
        else:
            on_value, on_east, on_north = 0.0, along, -towards

        in_time = fields.memory[field, 0, nodes.age[node]]
        for solution in range(len(weights)):
            for level in range(levels):
                in_height = fields.vertical[field, level, nodes.layer[node]]
                weight = in_time * in_height * weights[solution, nodes.slot[datum]]
                wanted = solution * levels + level
                sources[node, wanted, 0] += weight * on_value
                for axis in range(3):
                    seen = on_east * nodes.east[axis, node] + on_north * nodes.north[axis, node]
                    sources[node, wanted, 1 + axis] += weight * seen
    return sources


@inlined
def _sum_field(
    sums: Floats,
    fields: Fields,
    field: int,
    nodes: Nodes,
    sources: Floats,
    places: Floats,
    count: int,
) -> None:
    """On (4, solution x level, site): a field, and its gradient per length as a vector in space."""
    shape = fields.shape[field]
    wavenumber = fields.wavenumber[field]
    middle = vector_at(places, count // 2)
    widest_gap = 0.0
    for site in range(count):
        widest_gap = max(widest_gap, gap_between(middle, vector_at(places, site)))
    longest_chord = np.sqrt(2 * widest_gap) + fields.reach[field] / wavenumber

    width = padded(count)
    correlations = np.empty((3, _SITES_AT_ONCE))
    sums[:] = 0.0
    for node in range(nodes.number):
        position = vector_at(nodes.position, node)
        if 2 * gap_between(position, middle) > longest_chord**2:
            continue
        for site in range(width):
            gap = gap_between(position, vector_at(places, site))
            found = correlation(shape, wavenumber, gap)
            correlations[0, site], correlations[1, site], correlations[2, site] = found

        for wanted in range(sums.shape[1]):
            on_value = sources[node, wanted, 0]
            pull = (sources[node, wanted, 1], sources[node, wanted, 2], sources[node, wanted, 3])
            if not fields.with_wind:
                for site in range(width):
                    sums[0, wanted, site] += correlations[0, site] * on_value
            elif on_value != 0 or dot(pull, pull) != 0:
                for site in range(width):
                    value, slope, curvature = vector_at(correlations, site)
                    towards_site = wavenumber * dot(pull, vector_at(places, site))
                    radial = wavenumber * (slope * on_value + curvature * towards_site)
                    sums[0, wanted, site] += value * on_value + slope * towards_site
                    sums[1, wanted, site] += slope * pull[0] + radial * position[0]
                    sums[2, wanted, site] += slope * pull[1] + radial * position[1]
                    sums[3, wanted, site] += slope * pull[2] + radial * position[2]


@inlined
def _take_shares(
    total: Floats, sums: Floats, sites: Targets, field: int, volume: int, start: int, count: int
) -> None:
    _, solutions, _, levels, _ = total.shape
    for offset in range(count):
        site = start + offset
        east = vector_at(sites.east[volume].T, site)
        north = cross(vector_at(sites.position[volume].T, site), east)
        for level in range(levels):
            mass = sites.shares[field, 0, volume, level, site]
            along = sites.shares[field, 1, volume, level, site]
            towards = sites.shares[field, 2, volume, level, site]
            for solution in range(solutions):
                own = solution * levels + level
                gradient = (sums[1, own, offset], sums[2, own, offset], sums[3, own, offset])
                eastward = dot(gradient, east)
                northward = dot(gradient, north)
                total[volume, solution, 0, level, site] += mass * sums[0, own, offset]
                total[volume, solution, 1, level, site] -= along * northward + towards * eastward
                total[volume, solution, 2, level, site] += along * eastward - towards * northward
