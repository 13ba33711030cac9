"""The state between cycles, in the plain shape in which format 1 stores it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.times import iso, to_utc
from oi_core.values.fields import State


@dataclass(frozen=True)
class StoredState:
    """The arrays and attributes of a cycle's `state` group, and the tables beside it."""

    values: Floats  # on (variable, level, y, x), like the errors
    errors: Floats
    attributes: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def as_stored(state: State) -> StoredState:
    attributes = {
        "time": iso(state.time),
        "last_mass_data": state.last_mass_data and iso(state.last_mass_data),
        "learnt": state.learnt,
        "tables": list(state.tables),
    }
    return StoredState(state.values, state.errors, attributes, state.tables)


def from_stored(stored: StoredState) -> State:
    last_mass_data = stored.attributes["last_mass_data"]
    return State(
        to_utc(stored.attributes["time"]),
        stored.values,
        stored.errors,
        last_mass_data and to_utc(last_mass_data),
        stored.attributes["learnt"],
        stored.tables,
    )
