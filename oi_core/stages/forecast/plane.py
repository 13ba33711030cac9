"""A plane through scattered values, for a first guess that has nothing else to go by."""

from dataclasses import dataclass

import numpy as np

from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.grid import sphere

FEWEST_VALUES = 6  # among fewer, a blunder cannot be told from a slope
_SHORTEST_BASE_KM = 100.0  # a network much narrower than this says little about a slope
_REACH_KM = 250.0  # beyond the range of the data, the plane levels off over this distance
_LONGEST_SLOPE_KM = 1000.0  # about the radius of a depression
_REWEIGHTINGS = 10


@dataclass(frozen=True)
class Plane:
    """Linear in the position in space, so that poles and the date line are nothing special."""

    centre: np.ndarray  # of the stations, in km from the earth's centre
    value: float  # at that centre
    slope: np.ndarray  # per km
    lowest: float  # the range that both the data and the plane over them span
    highest: float

    @classmethod
    def fitted(cls, lat: np.ndarray, lon: np.ndarray, values: np.ndarray) -> "Plane":
        """By least squares with Huber's weights, so that a blunder does not tilt it."""
        places = EARTH_RADIUS_KM * sphere.position(lat, lon)
        centre = places.mean(axis=0)
        median = float(np.median(values))
        if len(values) < FEWEST_VALUES:
            return cls(centre, median, np.zeros(3), median, median)

        design = np.column_stack([np.ones(len(values)), places - centre])
        damping = np.diag([0.0, 1.0, 1.0, 1.0]) * _SHORTEST_BASE_KM**2
        fit = np.full(len(values), median)
        for _ in range(_REWEIGHTINGS):
            miss = np.abs(values - fit)
            tolerated = 2 * np.median(miss) + 1e-6
            weighted = design.T * (tolerated / np.maximum(miss, tolerated))
            coefficients = np.linalg.solve(weighted @ design + damping, weighted @ values)
            fit = design @ coefficients
        ranked = np.sort(values)  # the first and the last may be blunders
        lowest = max(fit.min(), ranked[1])
        highest = min(fit.max(), ranked[-2])
        return cls(centre, coefficients[0], coefficients[1:], lowest, max(lowest, highest))

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """A storm's gradient, continued over a continent, would give impossible values."""
        unbounded = self._unbounded(lat, lon)
        within = unbounded.clip(self.lowest, self.highest)
        room = _REACH_KM * np.linalg.norm(self.slope) + 1e-9
        return within + room * np.tanh((unbounded - within) / room)

    def doubt(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Beyond the data's range the slope may go on or stop: half the difference that makes."""
        unbounded = self._unbounded(lat, lon)
        beyond = np.abs(unbounded - unbounded.clip(self.lowest, self.highest))
        return np.minimum(beyond, _LONGEST_SLOPE_KM * np.linalg.norm(self.slope)) / 2

    def _unbounded(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        places = EARTH_RADIUS_KM * sphere.position(lat, lon)
        return self.value + (places - self.centre) @ self.slope
