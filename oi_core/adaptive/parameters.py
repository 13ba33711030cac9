"""The error statistics as a vector that the estimation can move, and a Gaussian prior for it."""

from dataclasses import dataclass

import numpy as np

from ..settings.scheme import StatisticsSettings

_ERROR_SHARES = ("pressure_noise", "wind_noise", "pressure_persistent", "wind_persistent")
_AMPLITUDE_SPREAD = 0.7  # of the logarithm
# Time scale and coupling (logarithms of factors), turning (degrees), motion (m/s).
_SHAPE_SPREAD = (0.5, 0.3, 12.0, 8.0, 8.0)
SHAPES = len(_SHAPE_SPREAD)


@dataclass(frozen=True)
class Parameters:
    """The vector is zero for the configured statistics.

    It starts with the logarithms of factors on the model's terms, in their order; then come those
    on the four shares of the observation error, and the shape parameters.
    """

    configured: StatisticsSettings
    with_motion: bool

    @property
    def spread(self) -> np.ndarray:
        amplitudes = 2 * len(self.configured.lengths_km) + len(_ERROR_SHARES)
        spread = np.concatenate([np.full(amplitudes, _AMPLITUDE_SPREAD), _SHAPE_SPREAD])
        spread[-2:] *= 1 if self.with_motion else 1e-6
        return spread

    def statistics(self, vector: np.ndarray) -> StatisticsSettings:
        base, factors = self.configured, np.exp(vector[:-3])
        scales = 2 * len(base.lengths_km)
        changes = {
            "pressure_hpa": factors[0:scales:2],
            "wind_ms": factors[1:scales:2],
            **dict(
                zip(
                    _ERROR_SHARES,
                    factors[scales:-2],
                    strict=True,
                )
            ),
            "pressure_hours": factors[-2],
            "wind_hours": factors[-2],
            "geostrophic_fraction": factors[-1],
        }
        values = {
            name: np.multiply(getattr(base, name), factor).tolist()
            for name, factor in changes.items()
        }
        values["turning_deg"] = base.turning_deg + float(vector[-3])
        values["motion_ms"] = tuple((base.motion_ms + vector[-2:]).tolist())
        return base.model_copy(update=values)
