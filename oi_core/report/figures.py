"""What the static maps share: the shape of a figure, stepped colours, and its bytes."""

import io
from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from oi_core.base.variables import Display
from oi_core.grid import Grid

_FLATTEST_MAP = 0.3  # height over width
_TALLEST_MAP = 1.2


def cell_aspect(grid: Grid) -> float:
    """The height of a grid cell over its width."""
    return grid.step_km[0] / grid.step_km[1]


def map_aspect(grid: Grid) -> float:
    """The height of the room for a map, over its width."""
    rows, columns = grid.shape
    return float(np.clip(cell_aspect(grid) * rows / columns, _FLATTEST_MAP, _TALLEST_MAP))


def class_colouring(display: Display) -> dict[str, Any]:
    """Matplotlib's arguments for a stepped scale, which is white below its first class."""
    colours = ListedColormap(np.array(display.colours) / 255).with_extremes(under="white")
    return {"cmap": colours, "norm": BoundaryNorm(display.classes, colours.N, extend="max")}


def as_png(figure: Figure, dpi: int) -> bytes:
    """The content of a PNG file."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()
