"""TR-30 knows pressure levels alone. This lets the surface stand in for one."""

from oi_core.base.constants import GRAVITY, SCALE_HEIGHT, STANDARD_PRESSURE
from oi_core.grid import Levels


def table_pressures(levels: Levels) -> tuple[float, ...]:
    """Where the report's tables are read, in hPa. The surface takes those of 1000 hPa."""
    return levels.values if levels.isobaric else (1000.0,)


def geopotential_per_unit(levels: Levels) -> float:
    """Of a metre of height, or of a pascal of sea-level pressure."""
    return GRAVITY if levels.isobaric else GRAVITY * SCALE_HEIGHT / STANDARD_PRESSURE
