"""The gridded input of a cycle: all that does not come from reports or the cycle before."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.inputs.models.library import Forecast, ModelLibrary
from oi_core.settings import Settings

_LOWEST_LAND_M = -430.0


@dataclass(frozen=True)
class Guidance:
    forecast: Forecast | None = None  # false if a model is configured and has none
    terrain: np.ndarray | None = None  # on the grid, in m
    climatology: np.ndarray | None = None  # of mass, on (level, y, x)
    coarse: Forecast | None = None  # an analysis to take the large scales from

    @property
    def events(self) -> tuple[str, ...]:
        events = () if self.forecast is None else self.forecast.events
        missing = self.coarse is not None and not self.coarse
        return events + ("no coarse analysis for the large scales",) * missing


class GuidanceLibrary:
    def __init__(self, settings: Settings) -> None:
        grid = Grid.from_settings(settings.grid)
        self._models = ModelLibrary(settings.first_guess.model, grid, settings.method == "smhi")
        coarse = settings.large_scales.path if settings.large_scales else None
        is_store = coarse is not None and (coarse / "cycles").is_dir()
        self._coarse = ModelLibrary(coarse / "cycles" if coarse and is_store else coarse, grid)
        self._climate_file = settings.smhi.climatology if settings.smhi else None
        self._climates = ModelLibrary(self._climate_file, grid)
        found = (ModelLibrary(settings.terrain, grid) if settings.terrain else self._models).terrain
        if settings.terrain and not found:
            raise OicycleError(
                f"{settings.terrain} has no elevations that cover the grid; "
                "they should be named elevation, orog or z, or be CF's surface_altitude"
            )
        self._terrain = found.at(*grid.lat_lon).clip(_LOWEST_LAND_M) if found else None

    def at(self, time: pd.Timestamp) -> Guidance:
        return Guidance(
            self._models.at(time), self._terrain, self._climatology(time), self._coarse.at(time)
        )

    def _climatology(self, time: pd.Timestamp) -> np.ndarray | None:
        if self._climate_file is None:
            return None
        found = self._climates.of_month(time.month)
        mass = None if found is None else found.mass_on_grid()
        if mass is None or np.isnan(mass).any():
            raise OicycleError(
                f"{self._climate_file} has no heights for {time:%B} that cover the grid's levels"
            )
        return mass
