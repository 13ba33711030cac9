"""Refuse a request that is too large, before it is begun."""

import numpy as np

from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.settings import Settings

# Fitted to the peaks of benchmarks/growth.py.
_BYTES_AT_REST, _BYTES_PER_GRIDPOINT, _BYTES_PER_REPORT = 0.7e9, 450, 8000


def refuse_if_too_large(settings: Settings, reports: int = 0) -> None:
    """`reports` counts those of one cycle, each level of an ascent apart."""
    grid = Grid.from_settings(settings.grid)
    points = int(np.prod(grid.shape, dtype=float)) * len(grid.levels)
    memory = _BYTES_AT_REST + _BYTES_PER_GRIDPOINT * points + _BYTES_PER_REPORT * reports
    for key, count, remedy in (
        ("gridpoints", points, "take a larger grid.step or a smaller area"),
        ("reports", reports, "take a shorter cycle.window_minutes or fewer files"),
    ):
        if count > (limit := getattr(settings.limits, key)):
            raise OicycleError(
                f"a cycle with {count:,} {key} would need about {memory / 1e9:,.0f} GB, and "
                f"limits.{key} is {limit:,}; {remedy}, or raise that limit"
            )
