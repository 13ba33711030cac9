"""The stretches of time that stations' reports cover, and how they fit a cycle's interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from oi_core.base.arrays import Booleans, Integers
from oi_core.values.table import Stage, Table, column

_FEWEST_RUNNING = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Spans(Table):
    """A row for each report's period."""

    station: Integers = column("a number from 0", Stage.EXTRACTION)
    start: Integers = column("s after the cycle's time", Stage.EXTRACTION)
    end: Integers = column("s after the cycle's time", Stage.EXTRACTION)

    @property
    def length(self) -> Integers:
        return self.end - self.start


def is_repeated(spans: Spans) -> Booleans:
    """Whether an earlier row has the same station and period."""
    return spans.as_frame().duplicated().to_numpy()


def is_out_of_step(spans: Spans, interval: int) -> Booleans:
    """Whether each is a running total that does not line up with the cycle's time.

    Running totals overlap, and come by the clock: an hour's rain every ten minutes, say. To take
    the next best for a missing one would count the same rain in two cycles.
    """
    series = spans.as_frame("station").assign(length=spans.length)
    number = series.groupby(["station", "length"]).ngroup().to_numpy()
    distinct = ~is_repeated(spans)
    count = np.bincount(number[distinct])[number]

    steps = np.zeros(len(spans), dtype=np.int64)
    np.gcd.at(steps, number, np.gcd(spans.end, spans.length))
    step = steps[number]
    # Special reports, which come at any minute, fill few of the steps that they have in common.
    fills_most_steps = 2 * count * step > interval
    is_running = (step < spans.length) & (count >= _FEWEST_RUNNING) & fills_most_steps
    return is_running & (spans.end % spans.length != 0)


def covered_seconds(spans: Spans) -> Integers:
    """By station number: the time that its periods cover. An overlap counts once."""
    spans = spans[np.lexsort((spans.start, spans.station))]
    reached = pd.Series(spans.end).groupby(spans.station).cummax()
    reached_before = reached.groupby(spans.station).shift().to_numpy()
    new_seconds = (spans.end - np.fmax(spans.start, reached_before)).clip(min=0)
    return np.bincount(spans.station, new_seconds).astype(np.int64)


def is_in_tiling(spans: Spans, interval: int, tolerance: int) -> Booleans:
    """Whether each is among those that fill its station's interval, without gap or overlap.

    The tiling that ends nearest to the cycle's time wins, and then that with the fewest parts.
    No two rows may have the same station and period.
    """
    is_chosen = np.zeros(len(spans), dtype=bool)
    if not len(spans):
        return is_chosen
    # Each station's instants are the nodes of a graph. A period leads from its start to its end,
    # so a tiling is a path.
    seconds_per_station = spans.end.max() - spans.start.min() + interval + 1
    start_key = spans.station * seconds_per_station + spans.start
    end_key = spans.station * seconds_per_station + spans.end
    keys, nodes = np.unique(np.concatenate([start_key, end_key]), return_inverse=True)
    start_node, end_node = np.split(nodes.astype(np.int32), 2)
    row_from_one = np.arange(1, len(spans) + 1)  # a sparse array takes zero for no edge
    graph = csr_array((row_from_one, (start_node, end_node)), shape=(len(keys), len(keys)))

    # The rows that might be the last of a tiling, with the best first.
    untried = np.flatnonzero(np.abs(spans.end) <= tolerance)
    first_key = end_key[untried] - interval
    untried = untried[keys[np.searchsorted(keys, first_key)] == first_key]
    untried = untried[np.lexsort((spans.end[untried], np.abs(spans.end[untried])))]
    while len(untried):
        _, best = np.unique(spans.station[untried], return_index=True)
        last = untried[best]
        first_node = np.searchsorted(keys, end_key[last] - interval)
        rows = _edges_of_shortest_paths(graph, first_node, end_node[last]) - 1
        is_chosen[rows] = True
        untried = np.delete(untried, best)
        untried = untried[~np.isin(spans.station[untried], spans.station[rows])]
    return is_chosen


def _edges_of_shortest_paths(graph: csr_array, sources: Integers, targets: Integers) -> Integers:
    """The graph's entries along the way to each target that a source leads to."""
    _, node_before, _ = dijkstra(
        graph, indices=sources, unweighted=True, min_only=True, return_predecessors=True
    )
    edges = [np.zeros(0, dtype=np.int64)]
    nodes = targets[node_before[targets] >= 0]
    while len(nodes):
        earlier = node_before[nodes]
        edges.append(graph[earlier, nodes])
        nodes = earlier[node_before[earlier] >= 0]
    return np.concatenate(edges)
