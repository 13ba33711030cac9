"""The order in which squares are scanned, and which mask which (TR-46 fig. and table 5.3.1)."""

import numpy as np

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
_NUMBERS = np.array(_FIGURE.replace(".", "-1").split(), dtype=int).reshape(9, 9)[::-1]
SQUARES = 69
RING_ENDS = (8, 20, 44, 68)

# Per square: how far north and east of the centre it lies.
NORTH, EAST = np.array([np.argwhere(number == _NUMBERS)[0] - 4 for number in range(SQUARES)]).T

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


def _masks() -> np.ndarray:
    turned = _NUMBERS[EAST + 4, 4 - NORTH]
    masks = np.tri(SQUARES, k=-1, dtype=bool)  # from 61 on, every lower square masks
    masks[:61] = masks[:, 0] = False
    for square, masking in _MASKED_BY.items():
        squares = np.array([square, *masking])
        for _ in range(4):
            masks[squares[0], squares[1:]] = True
            squares = turned[squares]
    return masks


MASKS = _masks()  # [square, other]: whether the other masks the square
