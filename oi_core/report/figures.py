"""What the static maps share: the shape of a figure, and its bytes."""

import io

import numpy as np
from matplotlib.figure import Figure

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


def as_png(figure: Figure, dpi: int) -> bytes:
    """The content of a PNG file."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()
