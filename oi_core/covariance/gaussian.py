"""Gaussian correlations of mass and wind, coupled geostrophically (TR-46 8.2).

Every variable is a sum over independent scalar fields of `a * field + g . gradient`. Each field
has the correlation of eq. 8.2.1, with the chord between two places as their distance. Any
correlation matrix built this way is positive semi-definite on the whole sphere, whatever `a` and
`g` are at each place.
"""

from dataclasses import dataclass

import numpy as np

from ..constants import EARTH_RADIUS_KM
from .points import Points, Sites


@dataclass(frozen=True)
class GaussianCorrelation:
    length_km: float
    coupling: float
    full_coupling_latitude: float
    mass_vertical: np.ndarray
    wind_vertical: np.ndarray

    def _coupling_at(self, latitude: np.ndarray) -> np.ndarray:
        """Mu with the sign of the Coriolis parameter, passing smoothly through zero."""
        share = np.clip(latitude / self.full_coupling_latitude, -1, 1)
        return self.coupling * np.sin(np.pi / 2 * share)

    def _fields(self, latitude: np.ndarray) -> list[tuple[np.ndarray, float, np.ndarray]]:
        """Per field: its vertical correlation, share in mass, and share in the streamfunction."""
        coupling = self._coupling_at(latitude)
        return [
            (self.mass_vertical, 1.0, coupling),
            (self.wind_vertical, 0.0, np.sqrt(1 - coupling**2)),
        ]

    def _loads(self, points: Points) -> list[tuple[np.ndarray, np.ndarray]]:
        """Per field: its vertical correlation, and (a, g) of each point."""
        # The wind component along d is the streamfunction's gradient along d x up.
        across = np.cross(points.direction, points.position) * self._wavenumber
        is_mass = points.is_mass[..., None]
        return [
            (vertical, np.concatenate([mass * is_mass, stream[..., None] * across], axis=-1))
            for vertical, mass, stream in self._fields(points.latitude)
        ]

    @property
    def _wavenumber(self) -> float:
        return EARTH_RADIUS_KM / self.length_km

    def between(self, first: Points, second: Points) -> np.ndarray:
        total = sum(
            _derivative_factor(first, left, second, right, self._wavenumber)
            * _between_layers(vertical, first, second)
            for (vertical, left), (_, right) in zip(
                self._loads(first), self._loads(second), strict=True
            )
        )
        return total * _gaussian(first.position, second.position, self._wavenumber)

    def spread(self, data: Points, weights: np.ndarray, sites: Sites, levels: int) -> np.ndarray:
        gaussian = _gaussian(sites.position, data.position, self._wavenumber)
        result = np.zeros((*weights.shape[:-1], 3, levels, sites.latitude.shape[-1]))
        for (vertical, load), (_, mass, stream) in zip(
            self._loads(data), self._fields(sites.latitude), strict=True
        ):
            by_level = vertical[data.layer, :levels] * weights[..., None]
            value, gradient = _evaluate(gaussian, data, load, by_level, sites, self._wavenumber)
            gradient *= stream[..., None, None]
            u = -np.vecdot(gradient, sites.north[..., None, :])
            v = np.vecdot(gradient, sites.east[..., None, :])
            result += np.stack([mass * value, u, v], axis=-3).swapaxes(-1, -2)
        return result


def _gaussian(first: np.ndarray, second: np.ndarray, wavenumber: float) -> np.ndarray:
    """Eq. 8.2.1: for unit vectors, half the squared chord is one less their product."""
    exponent = first @ second.mT
    exponent -= 1
    exponent *= wavenumber**2
    # Denormal numbers would slow every product that follows.
    return np.exp(np.maximum(exponent, -60, out=exponent), out=exponent)


def _homogeneous(position: np.ndarray) -> np.ndarray:
    return np.concatenate([np.ones((*position.shape[:-1], 1)), position], axis=-1)


def _outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    product = first[..., :, None] * second[..., None, :]
    return product.reshape(*product.shape[:-2], first.shape[-1] * second.shape[-1])


def _derivative_factor(
    first: Points, left: np.ndarray, second: Points, right: np.ndarray, wavenumber: float
) -> np.ndarray:
    """(a1 + g1.x2)(a2 + g2.x1) + g1.g2 / k^2, as one matrix product. Here g includes k."""
    features = _outer(left, _homogeneous(first.position))
    features[..., 1:4] += left[..., 1:] / wavenumber**2
    return features @ _outer(_homogeneous(second.position), right).mT


def _between_layers(vertical: np.ndarray, first: Points, second: Points) -> np.ndarray | float:
    if len(vertical) == 1:
        return 1.0
    return vertical[first.layer[..., :, None], second.layer[..., None, :]]


def _evaluate(
    gaussian: np.ndarray,
    data: Points,
    load: np.ndarray,
    weights: np.ndarray,
    sites: Sites,
    wavenumber: float,
) -> tuple[np.ndarray, np.ndarray]:
    """A field and its gradient per length scale on (..., site, level), from sixteen moments."""
    moments = gaussian @ _outer(weights, _outer(load, _homogeneous(data.position)))
    moments = moments.reshape(*moments.shape[:-1], weights.shape[-1], 4, 4)
    at_site = np.einsum("...sp,...slpq->...slq", _homogeneous(sites.position), moments)
    return at_site[..., 0], moments[..., 1:, 0] / wavenumber + wavenumber * at_site[..., 1:]
