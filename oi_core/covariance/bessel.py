"""Correlations as a series of Bessel functions (Gustafsson 5.3).

J0 of the distance is not positive definite on a sphere. Its counterpart there, the Legendre
polynomial of degree k a - 1/2, is; within 3000 km they differ by under one per cent.
"""

import numpy as np
from numpy.polynomial import Legendre
from scipy.special import j0, jn_zeros

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.settings.scheme import CovarianceSettings


def bessel_series(length_km: float, chosen: CovarianceSettings) -> Legendre:
    """Of the cosine of the angle between two places. The first term is the constant one."""
    count = len(chosen.bessel_amplitudes) or chosen.bessel_terms
    zeros = np.append(0, jn_zeros(1, count - 1))
    wavenumbers = zeros / chosen.bessel_radius_km
    # The review lists no amplitudes. These expand the Gaussian of the given length.
    gaussian = np.exp(-np.minimum((wavenumbers * length_km) ** 2 / 2, 50)) / j0(zeros) ** 2
    amplitudes = np.array(chosen.bessel_amplitudes or gaussian)
    below, part = np.divmod(np.maximum(wavenumbers * EARTH_RADIUS_KM - 0.5, 0), 1)
    degrees = np.append(below, below + 1).astype(int)
    coefficients = np.bincount(degrees, np.append(amplitudes * (1 - part), amplitudes * part))
    return Legendre(coefficients / coefficients.sum())
