"""Read the gridded input of the cycles: model, radar, terrain, climatology and coarse analysis."""

from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.errors import OicycleError
from oi_core.base.variables import PRECIPITATION
from oi_core.grid import Grid
from oi_core.inputs.models.library import ModelLibrary
from oi_core.inputs.rain.library import RainLibrary
from oi_core.inputs.sites import read_sites
from oi_core.inputs.terrain.choice import read_terrain
from oi_core.inputs.terrain.roughness import read_roughness
from oi_core.settings import Settings
from oi_core.values.context import ExternalFields


class ExternalLibrary:
    """The configured files, which are listed once and then handed out by time."""

    def __init__(self, settings: Settings) -> None:
        grid = Grid.from_settings(settings.grid)
        heights_suffice = settings.method == "smhi"
        self._models = ModelLibrary(settings.first_guess.model, grid, heights_suffice)
        self._rain = RainLibrary(settings, grid)
        self._coarse = ModelLibrary(_coarse_files(settings), grid)
        self._climate_file = settings.smhi.climatology if settings.smhi else None
        self._climates = ModelLibrary(self._climate_file, grid)
        self._terrain = read_terrain(settings, self._models)
        self._roughness = None
        if settings.roughness and not grid.levels.isobaric:
            self._roughness = read_roughness(settings.roughness, grid)
        self.sites = read_sites(settings.sites, grid, self._terrain) if settings.sites else None

    def at(self, time: pd.Timestamp, reports: pd.DataFrame | None = None) -> ExternalFields:
        """For one cycle. If its `reports` have no precipitation, a model's may be left unread."""
        has_gauges = reports is None or bool(reports[PRECIPITATION.column].notna().any())
        rain, rain_events = self._rain.at(time, has_gauges)
        # A model that is there for its precipitation alone does not lack pressure and wind.
        is_only_for_rain = self._models.is_empty and self._rain.model_has_rain
        return ExternalFields(
            forecast=None if is_only_for_rain else self._models.at(time),
            terrain=self._terrain,
            log_roughness=self._roughness,
            climatology=self._climatology(time),
            coarse=self._coarse.at(time),
            sites=self.sites,
            rain=tuple(rain),
            rain_events=tuple(rain_events),
        )

    def take_notes(self) -> list[str]:
        """What a run should tell its user of the cycles since the last call."""
        return self._rain.take_notes()

    def _climatology(self, time: pd.Timestamp) -> Floats | None:
        if self._climate_file is None:
            return None
        found = self._climates.of_month(time.month)
        mass = None if found is None else found.mass_on_grid()
        if mass is None or np.isnan(mass).any():
            raise OicycleError(
                f"{self._climate_file} has no heights for {time:%B} that cover the grid's levels"
            )
        return mass


def _coarse_files(settings: Settings) -> Path | None:
    """The coarse analysis may be another oicycle store."""
    if settings.large_scales is None:
        return None
    path = settings.large_scales.path
    return path / "cycles" if (path / "cycles").is_dir() else path
