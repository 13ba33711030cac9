"""What a scalar hands on. It lies in the cycle's state, under the scalar's name."""

from dataclasses import replace

import numpy as np

from oi_core.values.fields import State


def memory_of(state: State | None, name: str) -> State | None:
    """It has no fields: only reports and statistics are carried."""
    if state is None or name not in state.learnt:
        return None
    tables = {
        key.removeprefix(f"{name}_"): table
        for key, table in state.tables.items()
        if key.startswith(f"{name}_")
    }
    return State(state.time, np.zeros(0), np.zeros(0), state.time, state.learnt[name], tables)


def with_memories(state: State, memories: dict[str, State | None]) -> State:
    kept = {name: memory for name, memory in memories.items() if memory}
    tables = {
        f"{name}_{key}": table
        for name, memory in kept.items()
        for key, table in memory.tables.items()
    }
    learnt = {name: memory.learnt for name, memory in kept.items()}
    return replace(state, learnt=state.learnt | learnt, tables=state.tables | tables)
