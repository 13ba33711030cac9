"""One term of a covariance: random fields with one correlation, and what data see of them.

A mass datum sees a field's value, and a wind sees its gradient. Any matrix built in this way is
positive semi-definite on the whole sphere, whatever the shares are.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Points
from oi_core.covariance.shapes import Shape

_KM_PER_HOUR_IN_MS = 3.6
_NEAREST_TO_POLE = 1e-9  # radians; a pole has no east


@dataclass(frozen=True)
class Share:
    """The standard deviations that one field gives to the mass, and to each wind component."""

    mass: Floats | float = 0.0
    along_contours: Floats | float = 0.0  # a wind with the low values to its left
    towards_low: Floats | float = 0.0


# For some latitudes and layers: a share for each of a term's fields.
Shares = Callable[[Floats, Integers], Sequence[Share]]


def scalar_shares(amplitude: float, _latitude: Floats, _layer: Integers) -> list[Share]:
    """Of one field that no wind follows."""
    return [Share(mass=amplitude)]


@dataclass(frozen=True)
class Term:
    """Independent fields that have the same correlation in space and time."""

    length_km: float
    vertical: Floats  # the correlation between layers
    shares: Shares
    memory: Callable[[Floats], Floats] = np.ones_like  # the correlation over so many hours
    motion_ms: tuple[float, float] = (0.0, 0.0)  # along the grid's axes
    shape: Shape = Shape.GAUSSIAN

    @property
    def wavenumber(self) -> float:
        """Lengths per radian."""
        return EARTH_RADIUS_KM / self.length_km


def moved(points: Points, motion_ms: tuple[float, float]) -> Points:
    """Where the air that each point saw has got to by now."""
    if not (any(motion_ms) and points.age.any()):
        return points
    x, y, z = np.moveaxis(points.position, -1, 0)
    from_axis = np.maximum(np.hypot(x, y), _NEAREST_TO_POLE)
    radians_per_ms = points.age * _KM_PER_HOUR_IN_MS / EARTH_RADIUS_KM
    eastward = motion_ms[0] * radians_per_ms / from_axis
    northward = motion_ms[1] * radians_per_ms / from_axis
    new_x = x - eastward * y - northward * z * x
    new_y = y + eastward * x - northward * z * y
    new_z = z + northward * from_axis**2
    position = _normalised(np.stack([new_x, new_y, new_z], axis=-1))
    # The wind's axes go along, and stay level.
    east = _normalised(points.east - np.vecdot(points.east, position)[..., None] * position)
    return replace(points, position=position, east=east)


def _normalised(vectors: Floats) -> Floats:
    return vectors / np.sqrt(np.vecdot(vectors, vectors))[..., None]
