"""A plane through scattered values, for a first guess that has nothing else to go by."""

from dataclasses import dataclass

import numpy as np

from ..constants import EARTH_RADIUS_KM
from ..grid import sphere

FEWEST_VALUES = 6  # among fewer, a blunder cannot be told from a slope
_SHORTEST_BASE_KM = 100.0  # a network much narrower than this says little about a slope
_REACH_KM = 500.0  # beyond the outermost station, the plane levels off over this distance
_REWEIGHTINGS = 10


@dataclass(frozen=True)
class Plane:
    """Linear in the position in space, so that poles and the date line are nothing special."""

    centre: np.ndarray  # of the stations, in km from the earth's centre
    value: float  # at that centre
    slope: np.ndarray  # per km
    lowest: float  # the plane's own range over the stations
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
        return cls(centre, coefficients[0], coefficients[1:], fit.min(), fit.max())

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """A storm's gradient, continued over a continent, would give impossible values."""
        places = EARTH_RADIUS_KM * sphere.position(lat, lon)
        unbounded = self.value + (places - self.centre) @ self.slope
        within = unbounded.clip(self.lowest, self.highest)
        room = _REACH_KM * np.linalg.norm(self.slope) + 1e-9
        return within + room * np.tanh((unbounded - within) / room)

    def extrapolated(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """How far the plane lies beyond its range over the stations."""
        values = self.at(lat, lon)
        return np.abs(values - values.clip(self.lowest, self.highest))
