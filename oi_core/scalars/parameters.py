"""A scalar's error statistics, as the adaptive method estimates them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ..adaptive.parameters import Parameters, motion_spread
from ..covariance.gaussian import GaussianSum
from ..covariance.multiscale import smooth_decay
from ..covariance.terms import Term, scalar_shares
from ..settings import Settings
from ..settings.scalars import ScalarSettings

_AMPLITUDE_SPREAD = 0.7  # of the logarithm
_SHAPE_SPREAD = (0.5, 1.5)  # of the logarithm of the time scale, and the logit of the contrast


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
        return np.concatenate([amplitudes, _SHAPE_SPREAD, motion_spread(self.settings)])

    @property
    def units(self) -> np.ndarray:
        return np.full(self.usual.shape, self.unit)

    def about_a_model(self) -> Parameters:
        amplitudes = {"amplitudes": self.configured.departure_amplitudes}
        return replace(self, configured=self.configured.model_copy(update=amplitudes))

    def model(self, vector: np.ndarray) -> GaussianSum:
        chosen = self.as_plain(vector)
        # Mixing with a matrix of ones keeps the table positive definite.
        contrast = 1 if self.settings.grid.pressures else chosen["land_sea"]
        vertical = 1 - contrast * (1 - self.vertical)
        scales = zip(self.configured.lengths_km, chosen["amplitudes"], chosen["hours"], strict=True)
        return GaussianSum(
            tuple(
                Term(
                    length,
                    vertical,
                    partial(scalar_shares, amplitude / self.unit),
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
        base, (*amplitudes, noise, persistent, hours) = (
            self.configured,
            np.exp(vector[:-3]).tolist(),
        )
        return {
            "amplitudes": np.multiply(base.amplitudes, amplitudes).tolist(),
            "noise": base.noise * noise,
            "persistent": base.persistent * persistent,
            "hours": np.multiply(base.hours, hours).tolist(),
            "land_sea": float(expit(logit(base.land_sea) + vector[-3])),
            "motion_ms": vector[-2:].tolist(),
        }
