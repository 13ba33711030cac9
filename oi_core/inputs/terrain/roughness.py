"""A map of roughness lengths, from GeoTIFF files of those or of land cover."""

import glob
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from oi_core.base.arrays import Floats
from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.grid.terrain import Raster
from oi_core.inputs.terrain.box import Box
from oi_core.inputs.terrain.cells import empty_raster
from oi_core.inputs.terrain.files import sheets_of
from oi_core.inputs.terrain.mosaic import mosaic_of
from oi_core.inputs.terrain.sheets import Open, Read
from oi_core.settings.terrain import RoughnessSettings

# ESA WorldCover's classes, each with the length in m of the likest class of Davenport's.
WORLDCOVER = {
    10: 1.0,  # trees
    20: 0.25,  # shrubs
    30: 0.03,  # grass
    40: 0.1,  # crops
    50: 1.0,  # built-up
    60: 0.005,  # bare
    70: 0.005,  # snow and ice
    80: 0.0002,  # water
    90: 0.03,  # wetland
    95: 0.5,  # mangroves
    100: 0.03,  # moss and lichen
}

_SMOOTHEST_M = 0.0002  # maps often give water as zero
_ROUGHEST_M = 5.0
_FOOTPRINT_KM = 0.5  # a standard deviation: the wind at 10 m remembers a kilometre or so upwind
_SURROUNDINGS_KM = 5.0
_LEAST_KNOWN = 0.3  # of a footprint


def read_roughness(chosen: RoughnessSettings, grid: Grid) -> Raster:
    """The logarithm of the length in m, averaged over each place's footprint; NaN if unknown.

    On a coarse grid the footprint is as wide as a cell, for stations and gridpoints alike.
    """
    footprint_km = max(_FOOTPRINT_KM, min(grid.step_km) / 3)
    window = Box.around_grid(grid).widened(_SURROUNDINGS_KM + 3 * footprint_km)
    if not (chosen.path.exists() or glob.has_magic(str(chosen.path))):
        raise OicycleError(f"{chosen.path}: there is no such file or folder of roughness")
    sheets = [sheet for sheet in sheets_of(chosen.path, window) if sheet.box.meets(window)]
    if not sheets:
        raise OicycleError(f"{chosen.path} holds no GeoTIFF that reaches the grid")
    sheets = [replace(one, opened=partial(_as_logarithms, one.opened, chosen)) for one in sheets]
    mosaic = mosaic_of(sheets, empty_raster(sheets, window, footprint_km))

    deviation = footprint_km / np.array(mosaic.cells.step_km)
    known = gaussian_filter(mosaic.known, deviation)
    total = gaussian_filter(mosaic.above + mosaic.below, deviation)
    if not known.any():
        raise OicycleError(f"{chosen.path} has only missing values around the grid")
    mean = np.where(known > _LEAST_KNOWN, total / np.maximum(known, _LEAST_KNOWN), np.nan)
    return replace(mosaic.cells, values=mean)


@contextmanager
def _as_logarithms(opened: Open, chosen: RoughnessSettings) -> Iterator[Read]:
    with opened() as read:
        yield lambda rows, columns: np.log(_lengths(read(rows, columns), chosen))


def _lengths(stored: Floats, chosen: RoughnessSettings) -> Floats:
    if chosen.classes is None:
        if (stored > _ROUGHEST_M).any():
            raise OicycleError(
                f"{chosen.path} holds {np.nanmax(stored):g}, which is no roughness length in m; "
                "for land cover, set roughness.classes"
            )
        lengths = np.where(stored < 0, np.nan, stored)
    else:
        table = WORLDCOVER if chosen.classes == "worldcover" else chosen.classes
        lengths = _of_classes(stored, table, chosen)
    return np.maximum(lengths, _SMOOTHEST_M)


def _of_classes(stored: Floats, table: Mapping[int, float], chosen: RoughnessSettings) -> Floats:
    """Class zero means missing, unless the table has it."""
    classes = np.array(sorted(table))
    place = np.searchsorted(classes, stored).clip(max=len(classes) - 1)
    is_listed = classes[place] == stored
    unlisted = stored[~is_listed & (stored > 0)]
    if unlisted.size:
        raise OicycleError(
            f"{chosen.path} holds class {unlisted[0]:g}, which roughness.classes lacks"
        )
    return np.where(is_listed, np.array([table[one] for one in classes])[place], np.nan)
