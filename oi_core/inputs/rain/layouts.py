"""Where the pixels of a radar or a model lie."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.ndimage import map_coordinates

from oi_core.base.arrays import Floats
from oi_core.grid import sphere
from oi_core.inputs.models.meshes import Mesh


class Layout(Protocol):
    """Rows and columns of pixels."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def is_closed(self) -> bool:
        """Whether the columns go all round the earth. They may then be counted on past the last."""

    def places(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes on (row, column). Whole numbers are the pixels' centres."""


@dataclass(frozen=True)
class ProjectedLayout:
    """Evenly spaced on a map. Pairs are (y, x), in the map's units."""

    projection: str  # for PROJ
    first_centre: tuple[float, float]
    step: tuple[float, float]
    shape: tuple[int, int]
    is_closed: bool = False

    def places(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        import pyproj

        y = self.first_centre[0] + self.step[0] * rows
        x = self.first_centre[1] + self.step[1] * columns
        every_x, every_y = np.meshgrid(x, y)
        lon, lat = pyproj.Proj(self.projection)(every_x, every_y, inverse=True)
        return lat, lon


@dataclass(frozen=True)
class MeshLayout:
    """Known by the place of every pixel."""

    mesh: Mesh

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.mesh.lat.shape
        return rows, columns

    @property
    def is_closed(self) -> bool:
        return self.mesh.is_closed

    def places(self, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
        if self.mesh.is_regular:
            lat = np.interp(rows, np.arange(self.shape[0]), self.mesh.lat[:, 0])
            every_lon, every_lat = np.meshgrid(self._longitudes(columns), lat)
            return every_lat, every_lon
        # Unlike longitudes, vectors can be interpolated across the date line and beside a pole.
        index = np.meshgrid(rows, columns, indexing="ij")
        components = np.moveaxis(sphere.position(self.mesh.lat, self.mesh.lon), -1, 0)
        between = [map_coordinates(part, index, order=1, mode="nearest") for part in components]
        return sphere.coordinates(np.stack(between, axis=-1))

    def _longitudes(self, columns: Floats) -> Floats:
        axis = self.mesh.lon[0]
        if self.is_closed:
            return axis[0] + columns * (axis[-1] - axis[0]) / (len(axis) - 1)
        return np.interp(columns, np.arange(len(axis)), axis)
