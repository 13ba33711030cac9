"""The covariances of rain, in single precision. `methods.rain.covariance` says what they mean."""

from typing import NamedTuple

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.compiling import compiled, inlined
from oi_core.covariance.kernel.terrain import SINGLE, add_squares, fast_exp


class Parts(NamedTuple):
    """The independent parts of a covariance, each with its own correlation."""

    per_km: Floats  # the inverses of its length and its lifetime
    per_hour: Floats
    frame: Integers  # which of the `Spots`' positions it takes
    is_smooth: Booleans


class Spots(NamedTuple):
    """Places and times. The arrays lie on (..., spot)."""

    position_km: Floats  # on (frame, axis): with the ground, and with the weather
    age: Floats
    deviations: Floats  # on (part): the standard deviation that each gives


@compiled
def add_rain_covariances(total: Floats, parts: Parts, rows: Spots, columns: Spots) -> None:
    """Add to a matrix on (row, column)."""
    frames, axes, count = columns.position_km.shape
    squared_km = np.empty((frames, count), SINGLE)
    hours = np.empty(count, SINGLE)
    for row in range(len(total)):
        squared_km[:] = 0.0
        for frame in range(frames):
            for axis in range(axes):
                here = rows.position_km[frame, axis, row]
                add_squares(squared_km[frame], here, columns.position_km[frame, axis])
        for column in range(count):
            hours[column] = abs(columns.age[column] - rows.age[row])
        for part in range(len(parts.per_km)):
            deviation = rows.deviations[part, row]
            if deviation != 0:
                apart = (squared_km[parts.frame[part]], hours)
                _add_part(total[row], deviation, columns.deviations[part], apart, parts, part)


@inlined
def _add_part(
    total: Floats,
    deviation: float,
    deviations: Floats,
    apart: tuple[Floats, Floats],
    parts: Parts,
    part: int,
) -> None:
    squared_km, hours = apart
    per_km2 = parts.per_km[part] * parts.per_km[part]
    per_hour = parts.per_hour[part]
    is_smooth = parts.is_smooth[part]
    for column in range(len(total)):
        in_space = per_km2 * squared_km[column]
        in_time = per_hour * hours[column]
        gaussian = SINGLE(0.5) * in_space + in_time
        exponential = np.sqrt(in_space + in_time * in_time)
        correlation = fast_exp(-(gaussian if is_smooth else exponential))
        total[column] += deviation * deviations[column] * correlation
