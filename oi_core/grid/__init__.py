"""Where the analysis lives: the horizontal grid and its levels."""

from .geometry import Grid
from .levels import Levels

__all__ = ["Grid", "Levels"]
