"""The terrain of a run: from the `terrain` setting, else the model's, else the global model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.constants import KM_PER_DEGREE
from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.grid.land import LAND, is_of_kind, land_fraction
from oi_core.grid.terrain import Raster, Terrain
from oi_core.inputs.models.library import ModelLibrary
from oi_core.inputs.terrain.box import Box
from oi_core.inputs.terrain.cells import empty_raster
from oi_core.inputs.terrain.files import sheets_of
from oi_core.inputs.terrain.model_formats import sheet_of_field
from oi_core.inputs.terrain.mosaic import Mosaic, mosaic_of, sampled, trimmed
from oi_core.inputs.terrain.sheets import ProjectedSheet, Sheet
from oi_core.inputs.terrain.surface import surface_of
from oi_core.inputs.terrain.world import world_raster
from oi_core.settings import Settings

SURROUNDINGS_KM = 30.0  # read beyond the grid, for the descriptors of places at its edge

_GIVEN = "the terrain given"
_GLOBAL = "the terrain of a global elevation model of 5 arc minutes"
_COARSEST_DETAIL_KM = 0.5
_SOLID_LAND_KM = 3.0  # an islet or a cape need not have a tile
_AS_COARSE_AS_GRID = 0.75  # a sheet's step over the grid's


def read_terrain(settings: Settings, models: ModelLibrary) -> Terrain | None:
    """None on pressure levels, which need none."""
    if settings.grid.pressures:
        return None
    grid = Grid.from_settings(settings.grid)
    half_cell_km = KM_PER_DEGREE * max(grid.step) / 2
    window = Box.around_grid(grid).widened(half_cell_km + SURROUNDINGS_KM)
    margin = window.widened(settings.extraction.margin_km)

    if settings.terrain is not None:
        sheets = _sheets_near(settings.terrain, window)
        mosaic = _mosaic(sheets, grid, window)
        _check_cover(settings.terrain, mosaic, grid)
    elif models.orography is not None:
        sheets = [sheet_of_field(models.orography)]
        mosaic = _mosaic(sheets, grid, window)
    else:
        world = world_raster(margin)
        return Terrain(world.averaged_to(grid), (world,), _GLOBAL)

    world = world_raster(margin.widened(2 * KM_PER_DEGREE * max(mosaic.cells.step)))
    detail = surface_of(mosaic, world)
    return Terrain(_on_grid(detail, sheets, grid), (detail, world), _GIVEN)


def _mosaic(sheets: list[Sheet], grid: Grid, window: Box) -> Mosaic:
    wanted_km = min(min(grid.step_km) / 2, _COARSEST_DETAIL_KM)
    mosaic = mosaic_of(sheets, empty_raster(sheets, window, wanted_km))
    return trimmed(mosaic, Box.around_grid(grid))


def _sheets_near(pattern: Path, window: Box) -> list[Sheet]:
    """Of files with the same extent, as in a folder of forecasts, the first serves."""
    sheets = sheets_of(pattern, window)
    if not sheets:
        raise _lacking(
            pattern,
            "it should hold GeoTIFF or .hgt files of this area, or a variable named elevation, "
            "orog or z, or CF's surface_altitude",
        )
    near = [sheet for sheet in sheets if sheet.box.meets(window)]
    if not near:
        raise _lacking(pattern, "none reach it at all")
    first_by_box: dict[Box, Sheet] = {}
    for sheet in near:
        first_by_box.setdefault(sheet.box, sheet)
    return list(first_by_box.values())


def _check_cover(pattern: Path, mosaic: Mosaic, grid: Grid) -> None:
    """One file must span the grid. Tiles need span only its land."""
    lat, lon = _gridpoints_beyond(mosaic, grid)
    if len(lat) and not pattern.is_file():
        is_land = land_fraction(lat, lon, _SOLID_LAND_KM) == 1
        lat, lon = lat[is_land], lon[is_land]
    if len(lat):
        raise _lacking(pattern, f"none reach latitude {lat[0]:g}, longitude {lon[0]:g}")
    if not mosaic.known.any() and is_of_kind(*grid.lat_lon, LAND).any():
        raise _lacking(pattern, "all values there are missing, or not in metres")


def _lacking(pattern: Path, cause: str) -> OicycleError:
    return OicycleError(f"{pattern} has no elevations that cover the grid; {cause}")


def _gridpoints_beyond(mosaic: Mosaic, grid: Grid) -> tuple[Floats, Floats]:
    if mosaic.is_spanned.all():
        return np.empty(0), np.empty(0)
    lat, lon = grid.lat_lon
    spanned = replace(mosaic.cells, values=mosaic.is_spanned.view(np.uint8))
    is_beyond = ~(spanned.at(lat, lon) > 1e-6)
    return lat[is_beyond], lon[is_beyond]


def _on_grid(detail: Raster, sheets: list[Sheet], grid: Grid) -> Floats:
    """An orography as coarse as the grid is read directly, for a second resampling blurs it."""
    means = detail.averaged_to(grid)
    sheet, *others = sheets
    if others or not isinstance(sheet, ProjectedSheet):
        return means
    if sheet.step_km < _AS_COARSE_AS_GRID * min(grid.step_km):
        return means
    direct = sampled(sheet, *grid.lat_lon)
    return np.where(np.isnan(direct), means, direct)
