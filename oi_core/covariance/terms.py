"""One term of a covariance: scalar fields with a Gaussian correlation, and how data see them.

Every variable is a sum over independent fields of `a * field + g . gradient`. Any matrix built
this way is positive semi-definite on the whole sphere, whatever `a` and `g` are.

Vectors lie on (..., component, point) here, so that NumPy's inner loops are long.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.points import Points

# For a latitude and layer, per field: its share in mass, and in wind. The real part of the latter
# blows along the contours with low values to its left; the imaginary part towards low values.
Share = tuple[np.ndarray | float, np.ndarray | complex]
Shares = Callable[[np.ndarray, np.ndarray], Sequence[Share]]


def scalar_shares(amplitude: float, *_: np.ndarray) -> list[tuple[float, np.ndarray | complex]]:
    """Of one field that no wind follows."""
    return [(amplitude, 0.0)]


@dataclass(frozen=True)
class Term:
    """Independent fields that have the same correlation in space and time."""

    length_km: float
    vertical: np.ndarray  # correlation between layers
    shares: Shares
    memory: Callable[[np.ndarray], np.ndarray] = np.ones_like  # correlation over so many hours
    motion_ms: tuple[float, float] = (0.0, 0.0)  # along the grid's axes
    dtype: type = np.float64  # float32 serves a term that is not much larger than the noise

    @property
    def wavenumber(self) -> float:
        return EARTH_RADIUS_KM / self.length_km


class Side:
    """Points as the terms see them, in axes turned by `turn`.

    A node is a run of points with one place, age and layer, in every volume of a stack.
    """

    def __init__(self, points: Points, terms: tuple[Term, ...], turn: np.ndarray) -> None:
        self.points, self._terms, self._turn = points, terms, turn
        kind = points.age + 1j * points.layer
        differs = (np.diff(points.position @ (1, np.e, np.pi)) != 0) | (np.diff(kind) != 0)
        is_first = np.append(True, differs.any(axis=tuple(range(kind.ndim - 1))))
        self.first = np.flatnonzero(is_first[: kind.shape[-1]])
        self.node = np.cumsum(is_first) - 1
        self.bounds = np.append(self.first, kind.shape[-1])
        self.kinds, self.kind = np.unique(kind[..., self.first], return_inverse=True)
        self._frames = {motion: self._frame(motion) for motion in {t.motion_ms for t in terms}}
        self.places = {motion: axes[0][..., self.first] for motion, axes in self._frames.items()}

    def _frame(self, motion_ms: tuple[float, float]) -> tuple[np.ndarray, ...]:
        """Where the air that each point saw has got to by now, and its wind's two normals there."""
        points, position = self.points, self.points.position.mT
        if any(motion_ms) and points.age.any():
            east = _cross(np.array([[0], [0], [1.0]]), position)
            east /= np.maximum(np.linalg.norm(east, axis=-2, keepdims=True), 1e-9)
            velocity = motion_ms[0] * east + motion_ms[1] * _cross(position, east)
            position = position + velocity * points.age[..., None, :] * 3.6 / EARTH_RADIUS_KM
            position /= np.linalg.norm(position, axis=-2, keepdims=True)
        across = _cross(points.direction.mT, position)
        turn = self._turn
        return homogeneous(turn @ position), turn @ across, turn @ _cross(across, position)

    def place(self, term: Term) -> np.ndarray:
        """Unit vectors on (..., 3, point), moved on with the term."""
        return self._frames[term.motion_ms][0][..., 1:, :]

    @cached_property
    def loads(self) -> list[np.ndarray]:
        """Per term, (a, k g) on (..., field, 4, point), where k is the wavenumber."""
        points, result = self.points, []
        is_mass = points.is_mass[..., None, :]
        for term in self._terms:
            place, across, downhill = self._frames[term.motion_ms]
            shares = term.shares(points.latitude[..., None, :], points.layer[..., None, :])
            loads = np.empty((*place.shape[:-2], len(shares), *place.shape[-2:]))
            for field, (mass, wind) in enumerate(shares):
                share = term.wavenumber * np.asarray(wind)
                loads[..., field, :1, :] = mass * is_mass
                loads[..., field, 1:, :] = share.real * across + share.imag * downhill
            result.append(loads)
        return result

    def factor(self, number: int, parts: slice, is_left: bool) -> np.ndarray:
        """A left times a right one is (a1 + k g1.x2)(a2 + k g2.x1) + g1.g2, summed over fields.

        `parts` says which of the four loads a term has at all.
        """
        term = self._terms[number]
        loads: np.ndarray = self.loads[number].astype(term.dtype, copy=False)
        place: np.ndarray = self._frames[term.motion_ms][0][..., None, :, :].astype(
            term.dtype, copy=False
        )
        if parts.stop == 1:
            return loads[..., 0, :]
        if not is_left:
            return flat(outer(place, loads[..., parts, :]))
        product = outer(loads, place[..., parts, :])
        product[..., 1 - parts.start : 4 - parts.start, :] += loads[..., 1:, :] / term.wavenumber**2
        return flat(product)


def turn_towards(position: np.ndarray) -> np.ndarray:
    """A reflection that takes the points' middle to a pole, where float32 tells them apart best."""
    normal = position.sum(axis=-2)
    normal[..., 2] += np.copysign(np.linalg.norm(normal, axis=-1) + 1e-9, normal[..., 2])
    normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
    return np.eye(3) - 2 * normal[..., :, None] * normal[..., None, :]


def homogeneous(position: np.ndarray) -> np.ndarray:
    """(1, x, y, z) on (..., 4, point)."""
    return np.concatenate([np.ones_like(position[..., :1, :]), position], axis=-2)


def gaussian(first: np.ndarray, second: np.ndarray, wavenumber: float, dtype: type) -> np.ndarray:
    """TR-46 eq. 8.2.1 between homogeneous places: half the squared chord is 1 - x1.x2."""
    exponent = ((wavenumber**2 * first.mT * (-1, 1, 1, 1)) @ second).astype(dtype, copy=False)
    # Denormal numbers would slow every product that follows.
    return np.exp(np.maximum(exponent, -40, out=exponent), out=exponent)


def flat(array: np.ndarray) -> np.ndarray:
    """Merge the two axes before that of the points."""
    return array.reshape(*array.shape[:-3], array.shape[-3] * array.shape[-2], array.shape[-1])


def outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return flat(first[..., :, None, :] * second[..., None, :, :])


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    ahead, behind = (..., [1, 2, 0], slice(None)), (..., [2, 0, 1], slice(None))
    return first[ahead] * second[behind] - first[behind] * second[ahead]
