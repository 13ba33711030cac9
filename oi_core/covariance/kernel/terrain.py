"""Covariances that depend on the ground. `covariance.terrain` says what they mean.

They are worked out in single precision, which is twice as fast, and good to 1e-6.
"""

from typing import NamedTuple

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.base.compiling import compiled, inlined

SINGLE = np.float32

_LOWEST_EXPONENT = SINGLE(-30)  # below this, a correlation counts as none
_LOG_2 = SINGLE(np.log(2))
_OVER_LOG_2 = SINGLE(1 / np.log(2))
_TAYLOR = tuple(SINGLE(1 / factorial) for factorial in (720, 120, 24, 6, 2, 1, 1))
_EXPONENT_BIAS = 127  # of a number in single precision, like the next
_FRACTION_BITS = 23


class Decays(NamedTuple):
    """How fast each correlation falls: the inverse squares of its lengths."""

    gaussian: Floats  # in the horizontal, like the next
    horizontal: Floats
    vertical: Floats
    unlikeness: Floats
    first_term: Integers  # where each one's terms begin; and where those of the last one end


class Spots(NamedTuple):
    """Places with their ground. The arrays lie on (volume, ..., spot)."""

    position_km: Floats  # on three axes
    elevation_km: Floats
    descriptors: Floats  # those by which places are alike
    shares: Floats  # the standard deviation that each term gives


class Columns(NamedTuple):
    """Data, several of which may lie on one spot. The arrays lie on (volume, slot)."""

    spot: Integers
    group: Integers  # of the data with one age and component


@compiled
def add_terrain_covariances(
    total: Floats,
    decays: Decays,
    rows: Spots,
    row_group: Integers,
    spots: Spots,
    columns: Columns,
    between_groups: Floats,
) -> None:
    """Add to matrices on (volume, row, column). `between_groups` holds correlations."""
    spot_count = spots.elevation_km.shape[1]
    squares = np.empty((3, spot_count), SINGLE)
    products = np.empty(spot_count, SINGLE)
    covariances = np.empty(spot_count, SINGLE)
    for volume in range(len(total)):
        for row in range(total.shape[1]):
            if not rows.shares[volume, :, row].any():
                continue
            _square_the_gaps(squares, rows, spots, volume, row)
            covariances[:] = 0.0
            for decay in range(len(decays.gaussian)):
                if not _reaches_any(squares, decays, decay):
                    continue
                products[:] = 0.0
                for term in range(decays.first_term[decay], decays.first_term[decay + 1]):
                    share = rows.shares[volume, term, row]
                    for spot in range(spot_count):
                        products[spot] += share * spots.shares[volume, term, spot]
                _add_correlated(covariances, products, squares, decays, decay)

            with_group = between_groups[row_group[volume, row]]
            for column in range(total.shape[2]):
                # Unsigned indices are spared the test for counting from the end.
                in_space = covariances[np.uint64(columns.spot[volume, column])]
                in_time = with_group[np.uint64(columns.group[volume, column])]
                total[volume, row, column] += in_space * in_time


@inlined
def _square_the_gaps(squares: Floats, rows: Spots, spots: Spots, volume: int, row: int) -> None:
    """From one row to each spot: of the distance, the height, and the descriptors."""
    squares[:] = 0.0
    for axis in range(3):
        here = rows.position_km[volume, axis, row]
        add_squares(squares[0], here, spots.position_km[volume, axis])
    add_squares(squares[1], rows.elevation_km[volume, row], spots.elevation_km[volume])
    for descriptor in range(rows.descriptors.shape[1]):
        here = rows.descriptors[volume, descriptor, row]
        add_squares(squares[2], here, spots.descriptors[volume, descriptor])


@inlined
def add_squares(total: Floats, here: float, there: Floats) -> None:
    for spot in range(len(total)):
        gap = there[spot] - here
        total[spot] += gap * gap


@inlined
def _reaches_any(squares: Floats, decays: Decays, decay: int) -> bool:
    """A very short correlation seldom does."""
    horizontal = decays.horizontal[decay]
    if horizontal < 1:
        return True
    within_reach = 0
    for spot in range(squares.shape[1]):
        within_reach += horizontal * squares[0, spot] < _LOWEST_EXPONENT * _LOWEST_EXPONENT
    return within_reach > 0


@inlined
def _add_correlated(
    total: Floats, products: Floats, squares: Floats, decays: Decays, decay: int
) -> None:
    """The products of the shares, times one correlation."""
    gaussian = SINGLE(0.5) * decays.gaussian[decay]
    horizontal = decays.horizontal[decay]
    vertical = decays.vertical[decay]
    unlikeness = decays.unlikeness[decay]
    for spot in range(len(total)):
        squared = horizontal * squares[0, spot] + vertical * squares[1, spot]
        squared += unlikeness * squares[2, spot]
        total[spot] += products[spot] * fast_exp(-gaussian * squares[0, spot] - np.sqrt(squared))


@inlined
def fast_exp(exponent: float) -> np.float32:
    """For exponents up to zero: a whole power of two, times Taylor's series for the rest."""
    x = max(SINGLE(exponent), _LOWEST_EXPONENT)
    doublings = np.rint(x * _OVER_LOG_2)
    rest = x - doublings * _LOG_2
    series = SINGLE(0)
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    bits = np.int32((np.int32(doublings) + _EXPONENT_BIAS) << _FRACTION_BITS)
    return series * bits.view(SINGLE)
