"""Refuse a request that is too large, before it is begun."""

import math

from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.settings import Settings

# Fitted to the peaks of benchmarks/growth.py.
_BYTES_AT_REST = 0.7e9
_BYTES_PER_GRIDPOINT = 450
_BYTES_PER_REPORT = 8000


def refuse_if_too_large(settings: Settings, reports: int = 0) -> None:
    """`reports` counts those of one cycle, each level of an ascent apart."""
    grid = Grid.from_settings(settings.grid)
    gridpoints = math.prod(grid.shape) * len(grid.levels)
    memory = _BYTES_AT_REST + _BYTES_PER_GRIDPOINT * gridpoints + _BYTES_PER_REPORT * reports
    limits = settings.limits
    if gridpoints > limits.gridpoints:
        remedy = "take a larger grid.step or a smaller area"
        raise _refusal("gridpoints", gridpoints, limits.gridpoints, memory, remedy)
    if reports > limits.reports:
        remedy = "take a shorter cycle.window_minutes or fewer files"
        raise _refusal("reports", reports, limits.reports, memory, remedy)


def _refusal(key: str, count: int, limit: int, memory_bytes: float, remedy: str) -> OicycleError:
    return OicycleError(
        f"a cycle with {count:,} {key} would need about {memory_bytes / 1e9:,.0f} GB, and "
        f"limits.{key} is {limit:,}; {remedy}, or raise that limit"
    )
