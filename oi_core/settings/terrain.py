"""Where the estimates of the terrain's effects start. `covariance/mountains.py` has the terms."""

from collections.abc import Sequence
from typing import Self

from oi_core.settings.base import NotNegative, Positive, Section


class TerrainStatistics(Section):
    """A switch, a memory, and then one amplitude for each term, in their order."""

    use: bool
    hours: Positive

    @property
    def amplitudes(self) -> list[float]:
        return [getattr(self, name) for name in self._amplitude_names()]

    def times(self, factors: Sequence[float], on_hours: float = 1.0) -> Self:
        """With a factor on each amplitude."""
        changes = {"hours": self.hours * on_hours}
        for name, factor in zip(self._amplitude_names(), factors, strict=True):
            changes[name] = getattr(self, name) * factor
        return self.model_copy(update=changes)

    @classmethod
    def _amplitude_names(cls) -> list[str]:
        return [name for name in cls.model_fields if name not in TerrainStatistics.model_fields]


class ScalarTerrain(TerrainStatistics):
    """In the scalar's units."""

    per_km: NotNegative
    above_hollow: NotNegative
    above_floor: NotNegative
    above_basin: NotNegative
    on_knoll: NotNegative
    on_ridge: NotNegative
    water: NotNegative
    profile: NotNegative
    layers: NotNegative
    like_places: NotNegative
    local: NotNegative
    valleys: NotNegative


class WindTerrain(TerrainStatistics):
    """In m/s, per component."""

    free_air: NotNegative
    shelter: NotNegative
    summits: NotNegative
    valleys: NotNegative
