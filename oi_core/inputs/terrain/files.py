"""From the `terrain` setting to the sheets in its files."""

import glob
import re
from pathlib import Path

from oi_core.base.errors import OicycleError
from oi_core.inputs.models.library import model_files
from oi_core.inputs.terrain import geotiff, model_formats
from oi_core.inputs.terrain.box import Box
from oi_core.inputs.terrain.sheets import Sheet

# Copernicus and SRTM name a tile after its south-west corner.
_TILE_NAME = re.compile(
    r"(?:Copernicus_DSM_\w+?_|(?=.*\.hgt))([NS])(\d\d)(?:_00_)?([EW])(\d{3})", re.IGNORECASE
)
_COPERNICUS_MASK = re.compile(r"Copernicus_DSM_\w+_(?!DEM)[A-Z_]+\.tif")
_MODEL_ENDINGS = (".nc", ".nc4", ".zarr", ".grib", ".grib2", ".grb", ".grb2")


def sheets_of(pattern: Path, window: Box) -> list[Sheet]:
    """Files of other kinds, such as a licence among the tiles, are passed over."""
    images, others = _image_and_model_files(pattern, window)
    sheets = [geotiff.sheet_of_file(path) for path in images]
    failures = []
    for path in others:
        try:
            sheet = model_formats.sheet_of_file(path)
        except OicycleError as error:
            if path == pattern or path.suffix in _MODEL_ENDINGS:
                failures.append(error)
            continue
        if sheet is not None:
            sheets.append(sheet)
    if failures and not sheets:
        raise failures[0]
    return sheets


def _image_and_model_files(pattern: Path, window: Box) -> tuple[list[Path], list[Path]]:
    """Those for rasterio, and all others. Tiles that are named for other places are left out."""
    if not (pattern.exists() or glob.has_magic(str(pattern))):
        raise OicycleError(f"{pattern}: there is no such terrain file or folder")
    paths = [path for path in model_files(pattern) if _may_serve(path.name, window)]
    try:
        is_image = {path: geotiff.matches(path) for path in paths}
    except OSError as error:
        raise OicycleError(f"{error.filename} cannot be read: {error.strerror}") from None
    images = [path for path in paths if is_image[path]]
    return images, [path for path in paths if not is_image[path]]


def _may_serve(name: str, window: Box) -> bool:
    if _COPERNICUS_MASK.fullmatch(name):
        return False
    corner = _TILE_NAME.match(name)
    if corner is None:
        return True
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    return window.meets(Box(south, south + 1, west, west + 1))
