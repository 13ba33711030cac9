"""Correlations as a series of Bessel functions (Gustafsson 5.3).

J0 of the distance is not positive definite on a sphere. Its counterpart there, the Legendre
polynomial of degree k a - 1/2, is; within 3000 km they differ by under one per cent. Here k is the
wavenumber and a the earth's radius.
"""

import numpy as np
from numpy.polynomial import Legendre
from scipy.special import j0, jn_zeros

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.settings.scheme import CovarianceSettings

_LARGEST_EXPONENT = 50  # keeps the amplitudes from underflowing


def bessel_series(length_km: float, chosen: CovarianceSettings) -> Legendre:
    """The correlation, as a function of the cosine of the angle between two places."""
    count = len(chosen.bessel_amplitudes) if chosen.bessel_amplitudes else chosen.bessel_terms
    # Each term is level at the radius, where J1 is zero. The first is the constant one.
    zeros = np.append(0, jn_zeros(1, count - 1))
    wavenumbers = zeros / chosen.bessel_radius_km
    if chosen.bessel_amplitudes:
        amplitudes = np.array(chosen.bessel_amplitudes)
    else:
        # The review lists no amplitudes. These expand the Gaussian of the given length.
        exponent = np.minimum((wavenumbers * length_km) ** 2 / 2, _LARGEST_EXPONENT)
        amplitudes = np.exp(-exponent) / j0(zeros) ** 2
    return _on_the_sphere(wavenumbers, amplitudes)


def _on_the_sphere(wavenumbers: Floats, amplitudes: Floats) -> Legendre:
    """Share each wave (in radians per km) between the two whole degrees around its own."""
    degree = np.maximum(wavenumbers * EARTH_RADIUS_KM - 0.5, 0)
    lower_degree = np.floor(degree).astype(int)
    upper_share = degree - lower_degree
    coefficients = np.zeros(lower_degree.max() + 2)
    np.add.at(coefficients, lower_degree, amplitudes * (1 - upper_share))
    np.add.at(coefficients, lower_degree + 1, amplitudes * upper_share)
    return Legendre(coefficients / coefficients.sum())
