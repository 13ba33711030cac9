"""Which cells hold the detail of the files: as fine as is of use, and as memory allows."""

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.grid.terrain import Raster
from oi_core.inputs.terrain.box import Box
from oi_core.inputs.terrain.sheets import LatLonSheet, Sheet

MOST_CELLS = 16_000_000

_GROWTH = 1.03  # of the cells, until they are few enough


def empty_raster(sheets: list[Sheet], window: Box, wanted_km: float) -> Raster:
    """Zeros over the window. Each cell is a whole block of the finest sheet's cells."""
    finest = min(sheets, key=lambda sheet: _step(sheet, window).prod())
    source_step = _step(finest, window)
    extent = np.array([window.north - window.south, window.width])
    block = wanted_km / (source_step * window.km_per_degree)
    while np.prod(extent / (source_step * block.round().clip(1))) > MOST_CELLS:
        block *= _GROWTH
    row_step, column_step = source_step * block.round().clip(1)

    lat = _centres(window.south, window.north, row_step, finest.box.south)
    if window.is_closed:
        columns = round(360 / column_step)
        column_step = 360 / columns
        lon = finest.box.west + column_step * (np.arange(columns) + 0.5)
    else:
        turns = round((window.west - finest.box.west + (window.width - finest.box.width) / 2) / 360)
        lon = _centres(window.west, window.east, column_step, finest.box.west + 360 * turns)
    zeros = np.zeros((len(lat), len(lon)), np.float32)
    return Raster(float(lat[0]), float(lon[0]), (float(row_step), float(column_step)), zeros)


def _step(sheet: Sheet, window: Box) -> Floats:
    """In degrees of latitude and of longitude."""
    if isinstance(sheet, LatLonSheet):
        return sheet.step
    return sheet.step_km / window.km_per_degree


def _centres(start: float, end: float, step: float, an_edge: float) -> Floats:
    """Of cells that reach just beyond both ends."""
    first = np.floor((start - an_edge) / step - 0.5)
    last = np.ceil((end - an_edge) / step - 0.5)
    return an_edge + step * (np.arange(first, last + 1) + 0.5)
