"""The error statistics as a vector that the estimation can move, and a Gaussian prior for it."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from oi_core.base.components import MASS
from oi_core.covariance.gaussian import GaussianSum
from oi_core.covariance.multiscale import level_units, multiscale_model
from oi_core.grid import Levels
from oi_core.settings import Settings
from oi_core.settings.adaptive import StatisticsSettings

_AMPLITUDE_SPREAD = 0.55  # of the logarithm; a small network can hardly tell the scales apart
_ERROR_SPREAD = 0.8  # less keeps the errors too large in calm weather
MOTION_SPREAD_MS = 8.0
_ERROR_SHARES = ("pressure_noise", "wind_noise", "pressure_persistent", "wind_persistent")
_SHAPE_SPREAD = (0.5, 0.3, 12.0)  # time scale and coupling (logarithms), turning (degrees)


class Parameters(Protocol):
    """The vector is zero for the configured statistics.

    It starts with the logarithms of factors on the model's terms, in their order; then come those
    on the shares of the observation error, and the shape parameters.
    """

    @property
    def spread(self) -> np.ndarray:
        """The prior's standard deviations."""

    @property
    def units(self) -> np.ndarray:
        """On (variable, level): what data are normalised by."""

    @property
    def usual(self) -> np.ndarray:
        """On (variable, level): values to start from when nothing is known."""

    def about_a_model(self) -> "Parameters":
        """For the departures from a forecast."""

    def model(self, vector: np.ndarray) -> GaussianSum: ...

    def error_shares(self, vector: np.ndarray) -> np.ndarray:
        """Of the tabulated error, on (noise or persistent, mass or wind)."""

    def as_plain(self, vector: np.ndarray) -> dict[str, Any]:
        """In the terms of the settings."""


def motion_spread(settings: Settings) -> np.ndarray:
    return np.full(2, MOTION_SPREAD_MS if settings.adaptation.estimate_motion else 1e-6)


@dataclass(frozen=True)
class MassAndWind:
    configured: StatisticsSettings
    levels: Levels
    settings: Settings

    @property
    def spread(self) -> np.ndarray:
        terms = np.full(2 * len(self.configured.lengths_km) + 1, _AMPLITUDE_SPREAD)
        shares = np.full(len(_ERROR_SHARES), _ERROR_SPREAD)
        motion = motion_spread(self.settings)
        return np.concatenate([terms, shares, _SHAPE_SPREAD, motion])

    @property
    def units(self) -> np.ndarray:
        return level_units(self.levels, self.settings)

    @property
    def usual(self) -> np.ndarray:
        values = np.zeros((3, len(self.levels)))
        values[MASS] = self.levels.standard_mass()
        return values

    def about_a_model(self) -> Parameters:
        return replace(self, configured=self.configured.about_a_model())

    def model(self, vector: np.ndarray) -> GaussianSum:
        return multiscale_model(self._statistics(vector), self.levels, self.settings)

    def error_shares(self, vector: np.ndarray) -> np.ndarray:
        chosen = self._statistics(vector)
        return np.reshape([getattr(chosen, name) for name in _ERROR_SHARES], (2, 2))

    def as_plain(self, vector: np.ndarray) -> dict[str, Any]:
        return self._statistics(vector).model_dump(mode="json")

    def _statistics(self, vector: np.ndarray) -> StatisticsSettings:
        base = self.configured
        sizes = [2 * len(base.lengths_km), 1, len(_ERROR_SHARES), len(_SHAPE_SPREAD)]
        scales, anchored, shares, shape, motion = np.split(vector, np.cumsum(sizes))
        logarithms = {
            "pressure_hpa": scales[0::2],
            "wind_ms": scales[1::2],
            "anchored_hpa": anchored[0],
            **dict(zip(_ERROR_SHARES, shares, strict=True)),
            "pressure_hours": shape[0],
            "wind_hours": shape[0],
            "geostrophic_fraction": shape[1],
        }
        values = {
            name: np.multiply(getattr(base, name), np.exp(logarithm)).tolist()
            for name, logarithm in logarithms.items()
        }
        values["turning_deg"] = base.turning_deg + float(shape[2])
        values["motion_ms"] = tuple((base.motion_ms + motion).tolist())
        return base.model_copy(update=values)
