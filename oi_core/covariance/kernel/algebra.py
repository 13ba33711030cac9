"""The covariance of two data (TR-46 8.2), and the vectors that place them."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.compiling import inlined
from oi_core.covariance.shapes import Shape

_LOWEST_EXPONENT = -40.0  # denormal numbers would slow every product that follows

Triple = tuple[float, float, float]
Block = tuple[Triple, Triple, Triple]


@inlined
def correlation(shape: int, wavenumber: float, gap: float) -> Triple:
    """Its value, and its first two derivatives by the cosine, over wavenumber**2 and **4.

    `gap` is one less the cosine of the angle between two places: half the squared chord.
    """
    if shape == Shape.EXPONENTIAL:
        return _exp(-wavenumber * np.sqrt(2 * gap)), 0.0, 0.0
    gaussian = _exp(-wavenumber * wavenumber * gap)  # eq. 8.2.1
    return gaussian, gaussian, gaussian


@inlined
def covariance(
    shape: int, wavenumber: float, gap: float, sine: float, one: Triple, other: Triple
) -> Block:
    """What one field gives to (mass, longitudinal wind, transverse wind) at two places.

    Longitudinal is along the great circle from the one to the other; transverse is to its left.
    `one` and `other` are the shares at the two places.
    """
    value, slope, curvature = correlation(shape, wavenumber, gap)
    distance = wavenumber * sine  # in lengths

    # The field and its gradient. The transverse gradient is independent of the other two.
    field_gradient = -slope * distance  # the field at the one, and its gradient at the other
    longitudinal = slope * (1 - gap) - curvature * distance * distance
    transverse = slope

    # Longitudinal wind = -towards * longitudinal gradient - along * transverse gradient.
    # Transverse wind   =    along * longitudinal gradient - towards * transverse gradient.
    mass1, along1, towards1 = one
    mass2, along2, towards2 = other
    of_mass = (
        mass1 * mass2 * value,
        -mass1 * towards2 * field_gradient,
        mass1 * along2 * field_gradient,
    )
    of_longitudinal_wind = (
        towards1 * mass2 * field_gradient,
        towards1 * towards2 * longitudinal + along1 * along2 * transverse,
        along1 * towards2 * transverse - towards1 * along2 * longitudinal,
    )
    of_transverse_wind = (
        -along1 * mass2 * field_gradient,
        towards1 * along2 * transverse - along1 * towards2 * longitudinal,
        along1 * along2 * longitudinal + towards1 * towards2 * transverse,
    )
    return of_mass, of_longitudinal_wind, of_transverse_wind


@inlined
def _exp(exponent: float) -> float:
    """For exponents up to zero, within 1e-13. The library's exp cannot be vectorised.

    It is Taylor's series for a 64th of the exponent, squared six times.
    """
    x = max(exponent, _LOWEST_EXPONENT) * (1 / 64)
    power = 1 / 5040
    for coefficient in (1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        power = power * x + coefficient
    for _ in range(6):
        power *= power
    return power


@inlined
def vector_at(vectors: Floats, index: int) -> Triple:
    """Column `index` of an array on (3, ...)."""
    return vectors[0, index], vectors[1, index], vectors[2, index]


@inlined
def dot(one: Triple, other: Triple) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inlined
def cross(one: Triple, other: Triple) -> Triple:
    return (
        one[1] * other[2] - one[2] * other[1],
        one[2] * other[0] - one[0] * other[2],
        one[0] * other[1] - one[1] * other[0],
    )


@inlined
def gap_between(one: Triple, other: Triple) -> float:
    chord = (one[0] - other[0], one[1] - other[1], one[2] - other[2])
    return 0.5 * dot(chord, chord)
