"""Read the gridded input of the cycles: model, terrain, climatology and coarse analysis."""

from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.grid.terrain import Terrain
from oi_core.inputs.models.library import ModelLibrary
from oi_core.inputs.sites import read_sites
from oi_core.settings import Settings
from oi_core.values.context import ExternalFields

_LOWEST_LAND_M = -430.0


class ExternalLibrary:
    """The configured files, which are listed once and then handed out by time."""

    def __init__(self, settings: Settings) -> None:
        grid = Grid.from_settings(settings.grid)
        heights_suffice = settings.method == "smhi"
        self._models = ModelLibrary(settings.first_guess.model, grid, heights_suffice)
        self._coarse = ModelLibrary(_coarse_files(settings), grid)
        self._climate_file = settings.smhi.climatology if settings.smhi else None
        self._climates = ModelLibrary(self._climate_file, grid)
        self._terrain = self._read_terrain(settings.terrain, grid)
        self.sites = read_sites(settings.sites, grid, self._terrain) if settings.sites else None

    def at(self, time: pd.Timestamp) -> ExternalFields:
        """For one cycle."""
        return ExternalFields(
            forecast=self._models.at(time),
            terrain=self._terrain,
            climatology=self._climatology(time),
            coarse=self._coarse.at(time),
            sites=self.sites,
        )

    def _read_terrain(self, path: Path | None, grid: Grid) -> Terrain | None:
        """Without a file of its own, the model's terrain serves."""
        library = ModelLibrary(path, grid) if path else self._models
        if library.terrain:
            on_grid = library.terrain.at(*grid.lat_lon).clip(_LOWEST_LAND_M)
            return Terrain(on_grid, (), "the terrain given")
        if path:
            raise OicycleError(
                f"{path} has no elevations that cover the grid; "
                "they should be named elevation, orog or z, or be CF's surface_altitude"
            )
        return None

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
