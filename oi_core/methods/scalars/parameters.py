"""A scalar's error statistics, as the adaptive method estimates them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from oi_core.covariance.gaussian import GaussianSum
from oi_core.covariance.multiscale import smooth_decay
from oi_core.covariance.terms import Share, Term
from oi_core.methods.adaptive.parameters import Parameters, motion_spread
from oi_core.settings import Settings
from oi_core.settings.base import at_levels
from oi_core.settings.scalars import ScalarSettings

_AMPLITUDE_SPREAD = 0.7  # of the logarithm
_SHAPE_SPREAD = (0.5, 1.5)  # of the logarithm of the time scale, and the logit of the contrast
_LEVEL_SPREAD = 0.3  # of the logarithm of a pressure level's own factor on all amplitudes
_ROUGHNESS_BY_PRESSURE = [
    (850.0, 1.4),
    (600.0, 1.0),
]  # where that starts: low levels feel the ground


@dataclass(frozen=True)
class ScalarParameters:
    configured: ScalarSettings
    unit: float
    usual: np.ndarray
    vertical: np.ndarray  # correlation between levels, or between kinds of surface
    settings: Settings

    @property
    def spread(self) -> np.ndarray:
        amplitudes = np.full(len(self.configured.lengths_km) + 2, _AMPLITUDE_SPREAD)
        levels = np.full(len(self._pressures), _LEVEL_SPREAD)
        return np.concatenate([amplitudes, _SHAPE_SPREAD, motion_spread(self.settings), levels])

    @property
    def units(self) -> np.ndarray:
        return np.full(self.usual.shape, self.unit)

    def about_a_model(self) -> Parameters:
        amplitudes = {"amplitudes": self.configured.departure_amplitudes}
        return replace(self, configured=self.configured.model_copy(update=amplitudes))

    def model(self, vector: np.ndarray) -> GaussianSum:
        chosen = self.as_plain(vector)
        # Mixing with a matrix of ones keeps the table positive definite.
        contrast = 1 if self._pressures else chosen["land_sea"]
        vertical = 1 - contrast * (1 - self.vertical)
        by_level = np.array(chosen["level_factors"] or [1.0]) / self.unit
        scales = zip(self.configured.lengths_km, chosen["amplitudes"], chosen["hours"], strict=True)
        return GaussianSum(
            tuple(
                Term(
                    length,
                    vertical,
                    partial(_shares_by_level, amplitude * by_level),
                    partial(smooth_decay, hours),
                    tuple(chosen["motion_ms"]),
                )
                for length, amplitude, hours in scales
            )
        )

    def error_shares(self, vector: np.ndarray) -> np.ndarray:
        chosen = self.as_plain(vector)
        return np.array([[chosen["noise"]], [chosen["persistent"]]])

    def as_plain(self, vector: np.ndarray) -> dict[str, Any]:
        base = self.configured
        sizes = [len(base.lengths_km), 2, len(_SHAPE_SPREAD), 2]
        amplitudes, shares, shape, motion, levels = np.split(vector, np.cumsum(sizes))
        usual_factors = at_levels(_ROUGHNESS_BY_PRESSURE, self._pressures)
        return {
            "amplitudes": (base.amplitudes * np.exp(amplitudes)).tolist(),
            "noise": base.noise * float(np.exp(shares[0])),
            "persistent": base.persistent * float(np.exp(shares[1])),
            "hours": np.multiply(base.hours, np.exp(shape[0])).tolist(),
            "land_sea": float(expit(logit(base.land_sea) + shape[1])),
            "motion_ms": motion.tolist(),
            "level_factors": (usual_factors * np.exp(levels)).tolist(),
        }

    @property
    def _pressures(self) -> list[float]:
        """From the ground up; none at the surface."""
        return sorted(self.settings.grid.pressures or [], reverse=True)


def _shares_by_level(
    amplitudes: np.ndarray, _latitude: np.ndarray, layer: np.ndarray
) -> list[Share]:
    """A single amplitude serves all layers."""
    return [(amplitudes.take(layer, mode="clip"), 0.0)]
