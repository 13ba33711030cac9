"""The correlation model of TR-46 8.2: one Gaussian, with wind coupled to mass by mu."""

from functools import partial

import numpy as np

from oi_core.covariance.gaussian import GaussianSum
from oi_core.covariance.terms import Term
from oi_core.covariance.vertical import layer_correlations
from oi_core.grid import Levels
from oi_core.settings import Settings
from oi_core.settings.scheme import CovarianceSettings


def hemisphere(latitude: np.ndarray, full_latitude: float) -> np.ndarray:
    """The sign of the Coriolis parameter, passing smoothly through zero."""
    return np.sin(np.pi / 2 * np.clip(latitude / full_latitude, -1, 1))


def _shares(
    chosen: CovarianceSettings, coupled: bool, latitude: np.ndarray, _layer: np.ndarray
) -> list[tuple[float, np.ndarray | complex]]:
    coupling = chosen.coupling * hemisphere(latitude, chosen.full_coupling_latitude)
    return [(1.0, coupling)] if coupled else [(0.0, np.sqrt(1 - coupling**2))]


def correlation_model(levels: Levels, settings: Settings, lower_slab: bool = False) -> GaussianSum:
    """Every variable has unit variance."""
    chosen, (mass, wind) = settings.covariance, layer_correlations(levels, settings)
    length = chosen.lower_length_km if lower_slab else chosen.length_km
    coupled, free = (partial(_shares, chosen, kind) for kind in (True, False))
    return GaussianSum((Term(length, mass, coupled), Term(length, wind, free)))
