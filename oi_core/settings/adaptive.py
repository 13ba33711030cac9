"""The constants of the adaptive method, which estimates its error statistics."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from oi_core.settings.base import Count, Fraction, NotNegative, Number, Positive, Section

AMPLITUDES = ("pressure_hpa", "wind_ms", "anchored_hpa")  # each has a twin for a model's errors


class StatisticsSettings(Section):
    """Where the adaptive method starts from. Each list has one value per scale."""

    lengths_km: list[Annotated[Number, Field(ge=1)]] = Field(min_length=1)
    wind_lengths_km: list[Annotated[Number, Field(ge=1)]]
    pressure_hpa: list[Positive]
    wind_ms: list[Positive]
    model_pressure_hpa: list[Positive]
    model_wind_ms: list[Positive]
    geostrophic_fraction: list[NotNegative]
    pressure_hours: list[Positive]
    wind_hours: list[Positive]
    anchored_km: Annotated[Number, Field(ge=1)]
    anchored_hpa: NotNegative
    model_anchored_hpa: NotNegative
    anchored_hours: Positive
    turning_deg: Number
    divergent_fraction: Fraction
    motion_ms: tuple[Number, Number]
    pressure_noise: Positive
    pressure_persistent: Positive
    wind_noise: Positive
    wind_persistent: Positive

    @model_validator(mode="after")
    def _one_value_per_scale(self) -> Self:
        for name, values in self:
            if (
                isinstance(values, list)
                and not name.startswith(("model", "wind_lengths"))
                and len(values) != len(self.lengths_km)
            ):
                raise ValueError(f"{name} needs {len(self.lengths_km)} values, as lengths_km has")
        return self

    def about_a_model(self) -> Self:
        """For departures from a model's forecast."""
        return self.model_copy(update={name: getattr(self, f"model_{name}") for name in AMPLITUDES})

    @property
    def free_wind_lengths_km(self) -> list[float]:
        """A configuration with another number of scales has one set of lengths for both."""
        fits = len(self.wind_lengths_km) == len(self.lengths_km)
        return self.wind_lengths_km if fits else self.lengths_km


class AdaptationSettings(Section):
    estimate: bool
    estimate_motion: bool
    memory_hours: Positive
    carry_reports: bool
    learn_stations: bool
    station_memory_hours: Positive
    superobservation_km: NotNegative
    stuck_repeats: Count
    disturbances: bool
