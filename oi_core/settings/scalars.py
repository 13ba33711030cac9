"""The constants of the analyses of temperature, humidity and the gust factor."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from oi_core.settings.base import Fraction, LengthKm, NotNegative, Number, Positive, Section
from oi_core.settings.terrain import ScalarTerrain


class ScalarSettings(Section):
    """In K or per cent. Each list has one value per scale."""

    analyse: bool
    lengths_km: list[LengthKm] = Field(min_length=1)
    amplitudes: list[Positive]
    departure_amplitudes: list[Positive]
    hours: list[Positive]
    noise: Positive
    persistent: Positive
    method_variance: NotNegative
    land_sea: Fraction
    lapse_rate_per_km: Annotated[Number, Field(ge=-50, le=50)]
    estimate_lapse_rate: bool
    error_per_km: NotNegative
    terrain: ScalarTerrain

    @model_validator(mode="after")
    def _one_value_per_scale(self) -> Self:
        scales = len(self.lengths_km)
        for name, values in self:
            if isinstance(values, list) and len(values) != scales:
                raise ValueError(f"{name} needs {scales} values, as lengths_km has")
        return self

    def scaled(self, factor: float) -> Self:
        """For another scalar, whose values vary `factor` times as much."""
        changes = {
            "analyse": True,
            "amplitudes": [factor * amplitude for amplitude in self.amplitudes],
            "departure_amplitudes": [factor * amplitude for amplitude in self.departure_amplitudes],
            "error_per_km": factor * self.error_per_km,
            "terrain": self.terrain.times([factor] * len(self.terrain.amplitudes)),
        }
        return self.model_copy(update=changes)
