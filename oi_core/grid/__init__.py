"""Where the analysis lives: the horizontal grid and its levels."""

from oi_core.grid.geometry import Grid
from oi_core.grid.levels import Levels

__all__ = ["Grid", "Levels"]
