"""From the table of departures to the small arrays that Dask tasks get."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.covariance.disturbances import disturbed
from oi_core.covariance.points import Covariance, Points, Sites
from oi_core.grid import Grid
from oi_core.stages.interpolation.batch import Batch
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.fate import PROBABLY_WRONG
from oi_core.values.problem import Departures, Problem

_ELEMENTS_PER_BATCH = 300_000  # of its matrices
_LEAST_WIDTH = 30  # a smaller volume costs as much as one with so many data


@dataclass(frozen=True)
class Stack:
    """Volumes of like size, which one task works on."""

    volumes: Integers  # their numbers
    width: int  # the slots that the fullest of them needs
    batch: Batch

    def part_of(self, by_slot: np.ndarray) -> np.ndarray:
        """Its own part of an array on (volume, slot)."""
        return by_slot[self.volumes, : self.width]


@dataclass(frozen=True)
class Placements:
    """A list of slots, each with its volume and its datum's row in the table."""

    volume: Integers
    slot: Integers
    row: Integers
    is_deciding: Booleans  # whether it speaks for its datum; one does for each

    @classmethod
    def of(cls, volumes: Volumes, marked: Booleans) -> "Placements":
        """The nearest eligible volume decides on a datum or, failing that, the nearest."""
        volume, slot = np.nonzero(marked)
        row = volumes.data[volume, slot]
        is_eligible = volumes.eligible[volume, slot]
        order = np.lexsort((volumes.distance[volume, slot], ~is_eligible, row))
        is_deciding = np.zeros(len(row), dtype=bool)
        is_deciding[order] = np.diff(row[order], prepend=-1) > 0
        return cls(volume, slot, row, is_deciding)

    def decided(self, by_slot: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """A column: from the deciding slots on (volume, slot), and `otherwise` for other data."""
        column = otherwise.copy()
        deciding = self.is_deciding
        column[self.row[deciding]] = by_slot[self.volume[deciding], self.slot[deciding]]
        return column


def points_of(departures: Departures, grid: Grid) -> Points:
    """A point for each row, as covariance models take them."""
    sites = Sites.on(grid, *grid.to_grid(departures.lat, departures.lon))
    levels = len(grid.levels)
    return Points.of(
        sites, departures.component, departures.level, levels, departures.age, departures.ground
    )


def batch_of(
    departures: Departures, points: Points, slots: Integers, covariance: Covariance
) -> Batch:
    """`slots` holds rows of the table on (volume, slot), and -1 where a slot is empty."""
    is_filled = slots >= 0

    def in_slots(column: np.ndarray, if_empty: float) -> Floats:
        return np.where(is_filled, column[slots], if_empty)

    return Batch(
        model=covariance,
        points=points[slots],
        increment=in_slots(departures.increment, 0),
        error_ratio=in_slots(departures.error_ratio, 1),
        trusted=is_filled & (departures.flag[slots] < PROBABLY_WRONG),
        persistent_ratio=in_slots(departures.persistent_ratio, 0),
        error_km=in_slots(departures.error_km, 0),
        correlated_share=in_slots(departures.correlated_share, 0),
        sensor=in_slots(departures.sensor, -1),
    )


def stacks_of(problem: Problem, points: Points, volumes: Volumes, wanted: Booleans) -> list[Stack]:
    """Of the wanted volumes that have data. Lower slabs have a covariance of their own."""
    data_count = (volumes.data >= 0).sum(axis=1)
    wanted = wanted & (data_count > 0)
    kinds = (
        (wanted & volumes.lower_slab, problem.lower_slab_covariance),
        (wanted & ~volumes.lower_slab, problem.covariance),
    )
    stacks = []
    for is_member, usual in kinds:
        covariance = disturbed(usual, problem.disturbances)
        waiting = np.flatnonzero(is_member)
        waiting = waiting[np.argsort(-data_count[waiting], kind="stable")]
        while waiting.size:
            width = int(data_count[waiting[0]])
            room = max(_ELEMENTS_PER_BATCH // max(width, _LEAST_WIDTH) ** 2, 1)
            chosen = waiting[:room]
            batch = batch_of(problem.departures, points, volumes.data[chosen, :width], covariance)
            stacks.append(Stack(chosen, width, batch))
            waiting = waiting[room:]
    return stacks
