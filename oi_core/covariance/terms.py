"""One term of a covariance: scalar fields with a Gaussian correlation, and how data see them.

Every variable is a sum over independent fields of `a * field + g . gradient`. Any matrix built
this way is positive semi-definite on the whole sphere, whatever `a` and `g` are.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..constants import EARTH_RADIUS_KM
from .points import Points

# For a latitude and layer, per field: its share in mass, and in wind. The real part of the latter
# blows along the contours with low values to its left; the imaginary part towards low values.
Shares = Callable[[np.ndarray, np.ndarray], list[tuple[float, np.ndarray | complex]]]


@dataclass(frozen=True)
class Term:
    """Independent fields that have the same correlation in space and time."""

    length_km: float
    vertical: np.ndarray  # correlation between layers
    shares: Shares
    memory: Callable[[np.ndarray], np.ndarray] = np.ones_like  # correlation over so many hours
    motion_ms: tuple[float, float] = (0.0, 0.0)  # along the grid's axes

    @property
    def wavenumber(self) -> float:
        return EARTH_RADIUS_KM / self.length_km


class Frame:
    """Points, carried to where the part of a moving field that they saw has got to by now.

    Vectors lie on (..., component, point), so that NumPy's inner loops are long.
    """

    def __init__(self, points: Points, motion_ms: tuple[float, float]) -> None:
        position = points.position.mT
        if any(motion_ms) and points.age.any():
            east = _cross(np.array([[0], [0], [1.0]]), position)
            east /= np.maximum(np.linalg.norm(east, axis=-2, keepdims=True), 1e-9)
            velocity = motion_ms[0] * east + motion_ms[1] * _cross(position, east)
            position = position + velocity * points.age[..., None, :] * 3.6 / EARTH_RADIUS_KM
            position /= np.linalg.norm(position, axis=-2, keepdims=True)
        self._points, self._is_mass = points, points.is_mass[..., None, :]
        self._across = _cross(points.direction.mT, position)
        self._downhill = _cross(self._across, position)
        self.place = homogeneous(position)

    def loads(self, term: Term) -> np.ndarray:
        """(a, k g) on (..., field, 4, point), where k is the wavenumber."""
        shares = term.shares(self._points.latitude[..., None, :], self._points.layer[..., None, :])
        loads = np.empty((*self.place.shape[:-2], len(shares), *self.place.shape[-2:]))
        for field, (mass, wind) in enumerate(shares):
            share = term.wavenumber * np.asarray(wind)
            loads[..., field, :1, :] = mass * self._is_mass
            loads[..., field, 1:, :] = share.real * self._across + share.imag * self._downhill
        return loads


def homogeneous(position: np.ndarray) -> np.ndarray:
    """(1, x, y, z) on (..., 4, point)."""
    return np.concatenate([np.ones_like(position[..., :1, :]), position], axis=-2)


def gaussian(first: np.ndarray, second: np.ndarray, wavenumber: float) -> np.ndarray:
    """TR-46 eq. 8.2.1 between homogeneous places: half the squared chord is 1 - x1.x2."""
    exponent = (wavenumber**2 * first.mT * (-1, 1, 1, 1)) @ second
    # Denormal numbers would slow every product that follows.
    return np.exp(np.maximum(exponent, -60, out=exponent), out=exponent)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    ahead, behind = (..., [1, 2, 0], slice(None)), (..., [2, 0, 1], slice(None))
    return first[ahead] * second[behind] - first[behind] * second[ahead]
