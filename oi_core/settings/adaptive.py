"""The constants of the adaptive method, which estimates its error statistics."""

from typing import Self

from pydantic import Field, model_validator

from oi_core.settings.base import Count, Fraction, LengthKm, NotNegative, Number, Positive, Section

AMPLITUDES = ("pressure_hpa", "wind_ms", "anchored_hpa")  # each has a twin for a model's errors


class StatisticsSettings(Section):
    """Where the adaptive method starts from. Each list has one value per scale."""

    lengths_km: list[LengthKm] = Field(min_length=1)
    wind_lengths_km: list[LengthKm]
    pressure_hpa: list[Positive]
    wind_ms: list[Positive]
    model_pressure_hpa: list[Positive]
    model_wind_ms: list[Positive]
    geostrophic_fraction: list[NotNegative]
    pressure_hours: list[Positive]
    wind_hours: list[Positive]
    anchored_km: LengthKm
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
        scales = len(self.lengths_km)
        for name, values in self:
            # A model's amplitudes are checked only if there is a model.
            may_differ = name.startswith("model_") or name == "wind_lengths_km"
            if isinstance(values, list) and len(values) != scales and not may_differ:
                raise ValueError(f"{name} needs {scales} values, as lengths_km has")
        return self

    def about_a_model(self) -> Self:
        """For departures from a model's forecast."""
        amplitudes = {name: getattr(self, f"model_{name}") for name in AMPLITUDES}
        return self.model_copy(update=amplitudes)

    @property
    def free_wind_lengths_km(self) -> list[float]:
        """A configuration with another number of scales has one set of lengths for both."""
        if len(self.wind_lengths_km) == len(self.lengths_km):
            return self.wind_lengths_km
        return self.lengths_km


class AdaptationSettings(Section):
    """What the adaptive method learns from cycle to cycle, and for how long it remembers."""

    estimate: bool
    estimate_motion: bool
    memory_hours: Positive
    carry_reports: bool
    learn_stations: bool
    station_memory_hours: Positive
    superobservation_km: NotNegative
    stuck_repeats: Count
    disturbances: bool
