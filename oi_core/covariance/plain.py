"""The covariance of one term in plain NumPy, for any shape of correlation.

It is slow, but it serves the shapes that `kernel` lacks, and the tests hold `kernel` against it.
"""

from collections.abc import Callable

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.covariance.points import Points
from oi_core.covariance.terms import Share, Term, moved

# Of the cosine of the angle between two places: a correlation, and its first two derivatives.
Correlation = Callable[[Floats], tuple[Floats, Floats, Floats]]

_LOWEST_EXPONENT = -40  # denormal numbers would slow every product that follows


def gaussian(wavenumber: float, cosine: Floats) -> tuple[Floats, Floats, Floats]:
    """TR-46 eq. 8.2.1, with the chord as distance. Half its square is one less the cosine."""
    value = np.exp(np.maximum(wavenumber**2 * (cosine - 1), _LOWEST_EXPONENT))
    return value, wavenumber**2 * value, wavenumber**4 * value


def term_covariance(term: Term, shape: Correlation, first: Points, second: Points) -> Floats:
    """On (..., first, second).

    A datum at x sees `a * field + g . gradient`, so a wind differentiates the correlation at its
    own end.
    """
    first = moved(first, term.motion_ms)
    second = moved(second, term.motion_ms)
    value, slope, curvature = shape((first.position @ second.position.mT).clip(-1, 1))

    total = np.zeros(value.shape)
    first_shares = term.shares(first.latitude, first.layer)
    second_shares = term.shares(second.latitude, second.layer)
    for first_share, second_share in zip(first_shares, second_shares, strict=True):
        a1 = (first_share.mass * first.is_mass)[..., :, None]
        a2 = (second_share.mass * second.is_mass)[..., None, :]
        g1 = _gradient_seen(first, first_share) / term.wavenumber
        g2 = _gradient_seen(second, second_share) / term.wavenumber
        g1_x2 = g1 @ second.position.mT
        g2_x1 = first.position @ g2.mT
        total += value * a1 * a2
        total += slope * (a1 * g2_x1 + a2 * g1_x2 + g1 @ g2.mT)
        total += curvature * g1_x2 * g2_x1

    hours_apart = np.abs(first.age[..., :, None] - second.age[..., None, :])
    vertical = term.vertical[first.layer[..., :, None], second.layer[..., None, :]]
    return total * vertical * term.memory(hours_apart)


def _gradient_seen(points: Points, share: Share) -> Floats:
    """On (..., point, 3). A wind along the contours sees the field rise to its right."""
    direction = points.direction
    to_the_right = np.cross(direction, points.position)
    along_contours = np.asarray(share.along_contours)[..., None]
    towards_low = np.asarray(share.towards_low)[..., None]
    return along_contours * to_the_right - towards_low * direction
