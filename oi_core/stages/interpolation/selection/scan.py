"""The order in which squares are scanned, and which mask which (TR-46 fig. and table 5.3.1)."""

import numpy as np

from oi_core.base.arrays import Booleans, Integers

# North is up; 0 is the central square.
_FIGURE = """
     .  . 63 55 46 54 62  .  .
     . 50 39 31 22 30 38 49  .
    64 40 26 15 10 14 25 37 61
    56 32 16  6  2  5 13 29 53
    47 23 11  3  0  1  9 21 45
    57 33 17  7  4  8 20 36 60
    65 41 27 18 12 19 28 44 68
     . 51 42 34 24 35 43 52  .
     .  . 66 58 48 59 67  .  .
"""
_REACH = 4  # squares, from the central one to the edge of the figure
SQUARES = 69
RING_ENDS = (8, 20, 44, 68)  # the squares after which a scan may stop

# The table is unchanged by a quarter turn, so one square of each set of four stands for it.
_MASKED_BY = {
    9: (1, 5, 8),
    13: (5, 9),
    14: (5, 10),
    21: (9, 13, 20),
    25: (5, 13, 14),
    29: (9, 13, 21, 25),
    30: (10, 14, 22, 25),
    37: (13, 25, 29),
    38: (14, 25, 30),
    45: (9, 13, 20, 21, 29, 36),
    49: (13, 14, 25, 37, 38),
    53: (13, 21, 29, 37, 45),
    54: (14, 22, 30, 38, 46),
}
_FIRST_MASKED_BY_ALL = 61  # from here on, every lower square but the central one masks


def _read_figure() -> tuple[Integers, Integers]:
    """Per square: how many squares north and east of the central one it lies."""
    north = np.zeros(SQUARES, dtype=int)
    east = np.zeros(SQUARES, dtype=int)
    for row, line in enumerate(_FIGURE.strip().splitlines()):
        for column, number in enumerate(line.split()):
            if number != ".":
                north[int(number)] = _REACH - row
                east[int(number)] = column - _REACH
    return north, east


NORTH, EAST = _read_figure()


def _turned(square: int) -> int:
    """The square that lies a quarter turn further, anticlockwise."""
    is_there = np.equal(NORTH, EAST[square]) & np.equal(EAST, -NORTH[square])
    return int(is_there.argmax())


def _masks() -> Booleans:
    """Table 5.3.1 in full, from the quarter of it that is listed."""
    masks = np.zeros((SQUARES, SQUARES), dtype=bool)
    for listed_square, listed_masking in _MASKED_BY.items():
        square = listed_square
        masking = list(listed_masking)
        for _ in range(4):
            masks[square, masking] = True
            square = _turned(square)
            masking = [_turned(other) for other in masking]
    for square in range(_FIRST_MASKED_BY_ALL, SQUARES):
        masks[square, 1:square] = True
    return masks


MASKS = _masks()  # on (square, other): whether the other masks the square
