"""From chosen data to the slots of volumes.

The components of a wind are chosen together. The u stands for both, and takes two slots.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.components import U, V
from oi_core.stages.interpolation.volumes import EMPTY
from oi_core.values.problem import Departures


@dataclass(frozen=True)
class Choice:
    """The data that one volume takes."""

    rows: Integers  # in the table; of a wind, that of its u
    distance: Floats  # from the volume, in km


def candidate_rows(data: Departures) -> Integers:
    """The rows to choose from: all that are usable, but for each wind's v."""
    return np.flatnonzero(data.usable & (data.component != V))


def slots_needed(component: Integers) -> Integers:
    """Two for a wind, and one for any other datum."""
    return np.where(component == U, 2, 1)


def with_v_rows(rows: Integers, data: Departures) -> tuple[Integers, Integers]:
    """The rows with each u followed by its v, and for each the index in `rows` that it is from."""
    source = np.repeat(np.arange(len(rows)), slots_needed(data.component[rows]))
    is_v = np.diff(source, prepend=-1) == 0
    return rows[source] + is_v, source


def fill_slots(choices: Sequence[Choice], data: Departures, room: int) -> tuple[Integers, Floats]:
    """The rows and their distances, each on (volume, slot), with `room` slots to a volume."""
    slots = np.full((len(choices), room), EMPTY)
    distance = np.zeros((len(choices), room))
    for volume, choice in enumerate(choices):
        rows, source = with_v_rows(choice.rows, data)
        slots[volume, : len(rows)] = rows
        distance[volume, : len(rows)] = choice.distance[source]
    return slots, distance
