"""One file's elevations, whatever its format: where they lie, and how to read a part of them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.inputs.terrain.box import Box

# From rows and columns to elevations in m, with NaN where there are none.
Read: TypeAlias = Callable[[slice, slice], Floats]
Open: TypeAlias = Callable[[], AbstractContextManager[Read]]


@dataclass(frozen=True, eq=False)
class LatLonSheet:
    """Its rows are parallels, and its columns meridians."""

    lat: Floats  # of each row, rising or falling, like `lon`
    lon: Floats
    opened: Open

    @property
    def step(self) -> Floats:
        """Degrees between rows, and between columns."""
        return np.array([np.ptp(axis) / (len(axis) - 1) for axis in (self.lat, self.lon)])

    @property
    def box(self) -> Box:
        """Around its cells."""
        half_row, half_column = self.step / 2
        west = self.lon.min() - half_column
        east = min(self.lon.max() + half_column, west + 360)
        return Box(self.lat.min() - half_row, self.lat.max() + half_row, west, east)


@dataclass(frozen=True, eq=False)
class ProjectedSheet:
    """It lies on a map projection, or has a shifted pole."""

    shape: tuple[int, int]
    step_km: float
    box: Box
    # From the latitudes and longitudes of n places to fractional rows and columns, on (2, n).
    locate: Callable[[Floats, Floats], Floats]
    opened: Open


Sheet: TypeAlias = LatLonSheet | ProjectedSheet
