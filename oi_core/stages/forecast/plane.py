"""A plane through scattered values, for a first guess that has nothing else to go by."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere

FEWEST_VALUES = 6  # among fewer, a blunder cannot be told from a slope
_SHORTEST_BASE_KM = 100.0  # a network much narrower than this says little about a slope
_REACH_KM = 250.0  # beyond the range of the data, the plane levels off over this distance
_LONGEST_SLOPE_KM = 1000.0  # about the radius of a depression
_REWEIGHTINGS = 10
_TOLERATED_MISS = 2  # times the median miss; a value further off loses weight
_LEAST_TOLERANCE = 1e-6  # in the values' unit, for when most of them fit exactly
_LEAST_ROOM = 1e-9  # likewise, for a plane that is level


@dataclass(frozen=True)
class Plane:
    """Linear in the position in space, so that poles and the date line are nothing special."""

    centre: Floats  # of the stations, in km from the earth's centre
    value: float  # at that centre
    slope: Floats  # per km
    lowest: float  # the range that both the data and the plane over them span
    highest: float

    @classmethod
    def fitted(cls, lat: Floats, lon: Floats, values: Floats) -> "Plane":
        """Through values at places in degrees. Too few of them give a level plane."""
        places = EARTH_RADIUS_KM * sphere.position(lat, lon)
        centre = places.mean(axis=0)
        if len(values) < FEWEST_VALUES:
            median = float(np.median(values))
            return cls(centre, value=median, slope=np.zeros(3), lowest=median, highest=median)

        design = np.column_stack([np.ones(len(values)), places - centre])
        coefficients = _robust_coefficients(design, values)
        fit = design @ coefficients
        ranked = np.sort(values)  # the first and the last may be blunders
        lowest = max(fit.min(), ranked[1])
        highest = min(fit.max(), ranked[-2])
        return cls(
            centre,
            value=coefficients[0],
            slope=coefficients[1:],
            lowest=lowest,
            highest=max(lowest, highest),
        )

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """Its values, which level off beyond the range of the data.

        A storm's gradient, continued over a continent, would give impossible values.
        """
        unbounded = self._unbounded(lat, lon)
        within = unbounded.clip(self.lowest, self.highest)
        room = _REACH_KM * np.linalg.norm(self.slope) + _LEAST_ROOM
        return within + room * np.tanh((unbounded - within) / room)

    def doubt(self, lat: Floats, lon: Floats) -> Floats:
        """Beyond the data's range the slope may go on or stop: half the difference that makes."""
        unbounded = self._unbounded(lat, lon)
        beyond = np.abs(unbounded - unbounded.clip(self.lowest, self.highest))
        return np.minimum(beyond, _LONGEST_SLOPE_KM * np.linalg.norm(self.slope)) / 2

    def _unbounded(self, lat: Floats, lon: Floats) -> Floats:
        places = EARTH_RADIUS_KM * sphere.position(lat, lon)
        return self.value + (places - self.centre) @ self.slope


def _robust_coefficients(design: Floats, values: Floats) -> Floats:
    """The value and three slopes, by least squares with Huber's weights: no blunder tilts them.

    `design` is on (datum, coefficient). The slopes are damped towards zero.
    """
    damping = np.diag([0.0, 1.0, 1.0, 1.0]) * _SHORTEST_BASE_KM**2
    fit = np.full(len(values), np.median(values))
    for _ in range(_REWEIGHTINGS):
        miss = np.abs(values - fit)
        tolerated = _TOLERATED_MISS * np.median(miss) + _LEAST_TOLERANCE
        weight = tolerated / np.maximum(miss, tolerated)
        weighted = design.T * weight
        coefficients = np.linalg.solve(weighted @ design + damping, weighted @ values)
        fit = design @ coefficients
    return coefficients
