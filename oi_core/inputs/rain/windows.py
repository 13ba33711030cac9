"""The part of a radar's or a model's pixels that lies in an area."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere
from oi_core.inputs.models.meshes import Mesh
from oi_core.inputs.rain.layouts import Layout
from oi_core.inputs.terrain.box import Box

# Along a side. A projection is all but linear between so many, and their places take little room.
_MOST_LANDMARKS = 128


@dataclass(frozen=True)
class Window:
    """A block of pixels. It keeps the places of evenly spread landmarks, not of every pixel."""

    rows: Integers
    columns: Integers  # counted on past the last, across the seam of a global field
    landmark_lat: Floats
    landmark_lon: Floats

    @classmethod
    def of(cls, layout: Layout, rows: Integers, columns: Integers) -> "Window":
        lat, lon = layout.places(_landmarks(rows), _landmarks(columns))
        if not (np.isfinite(lat).all() and np.isfinite(lon).all()):
            raise ValueError("some of its pixels have no latitude and longitude")
        return cls(rows, columns, lat, lon)

    @classmethod
    def around(cls, box: Box, layout: Layout) -> "Window | None":
        """With every pixel in the box, and a rim. None if the pixels lie elsewhere."""
        row_count, column_count = layout.shape
        if min(layout.shape) < 2:
            raise ValueError("it has fewer than two rows or columns")
        # Twice round the earth, so that an area across the seam is found in one piece.
        turns = 2 if layout.is_closed else 1
        whole = cls.of(layout, np.arange(row_count), np.arange(turns * column_count))
        wider = box.widened(float(np.hypot(*whole._landmark_steps_km(np.max))))
        is_near = wider.holds_lat(whole.landmark_lat) & wider.holds_lon(whole.landmark_lon)
        near_rows = is_near.any(axis=1)
        near_columns = is_near.any(axis=0)
        if layout.is_closed and not near_columns.all():
            near_columns = _longest_stretch(near_columns)
        if not near_columns.any():
            return None
        rows = _between(whole.rows, near_rows)
        columns = _between(whole.columns, near_columns)[: column_count + 1]
        if min(len(rows), len(columns)) < 2:
            return None
        return cls.of(layout, rows, columns)

    @property
    def pixel_km(self) -> Floats:
        """The usual distance between rows, and between columns."""
        return self._landmark_steps_km(np.median) / self._pixels_per_landmark

    def cut(self, values: Floats) -> Floats:
        """Its part of a whole field."""
        return values[np.ix_(self.rows, self.columns % values.shape[1])]

    def locate(self, lat: Floats, lon: Floats) -> Floats:
        """The fractional row and column in the window of n places, on (2, n); NaN outside."""
        among_landmarks = Mesh(self.landmark_lat, self.landmark_lon).locate(lat, lon)
        index = among_landmarks * self._pixels_per_landmark[:, None]
        size = np.array([[len(self.rows)], [len(self.columns)]])
        is_inside = (index >= -0.5) & (index <= size - 0.5)
        return np.where(is_inside.all(axis=0), index, np.nan)

    @property
    def _pixels_per_landmark(self) -> Floats:
        pixels = np.array([len(self.rows), len(self.columns)])
        return (pixels - 1) / (np.array(self.landmark_lat.shape) - 1)

    def _landmark_steps_km(self, statistic: Callable[[Floats], float]) -> Floats:
        """Between rows, and between columns."""
        places = EARTH_RADIUS_KM * sphere.position(self.landmark_lat, self.landmark_lon)
        steps = [np.linalg.norm(np.diff(places, axis=axis), axis=-1) for axis in (0, 1)]
        return np.array([statistic(step) for step in steps])


def _landmarks(pixels: Integers) -> Floats:
    return np.linspace(pixels[0], pixels[-1], min(len(pixels), _MOST_LANDMARKS))


def _between(pixels: Integers, is_chosen: Booleans) -> Integers:
    """The pixels from the first chosen landmark to the last."""
    chosen = _landmarks(pixels)[is_chosen]
    return np.arange(int(np.floor(chosen[0])), int(np.ceil(chosen[-1])) + 1)


def _longest_stretch(is_chosen: Booleans) -> Booleans:
    """Of chosen landmarks without a break. One that is cut short by either end does not count."""
    stretch = np.cumsum(~is_chosen)
    is_whole = is_chosen & (stretch > 0) & (stretch < stretch[-1])
    if not is_whole.any():
        return is_chosen
    return is_whole & (stretch == np.bincount(stretch[is_whole]).argmax())
