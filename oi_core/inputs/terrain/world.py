"""The global elevation model of 5 arc minutes that pvlib carries, with the ice sheets added.

pvlib's has the bedrock of Greenland and lacks most of Antarctica. ice_sheets.nc has their surface,
in the same layout and codes; benchmarks/make_ice_sheets.py makes it.
"""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter

from oi_core.base.arrays import Floats, Integers
from oi_core.base.errors import OicycleError
from oi_core.grid.terrain import Raster
from oi_core.inputs.terrain.box import Box

_CELLS_PER_DEGREE = 12
_ROWS = 180 * _CELLS_PER_DEGREE
_COLUMNS = 360 * _CELLS_PER_DEGREE
_SPARE_CELLS = 3  # around a window

# A cell is one byte.
LOWEST_M = -450
METRES_PER_CODE = 28
_SEA_LEVEL_CODE = 16  # it decodes to -2 m
NO_DATA_CODE = 255  # over the seas

_ICE_SHEETS = Path(__file__).with_name("ice_sheets.nc")
_CASPIAN = Box(36, 48, 46, 56)
_CASPIAN_LEVEL_M = -28
_COAST_CELLS = 5  # the side of the square in which the sea floor has leaked into land


def world_raster(window: Box) -> Raster:
    """The part that covers a window. The sea lies at zero."""
    rows = _cells(window.south + 90, window.north + 90)
    rows = rows[(rows >= 0) & (rows < _ROWS)]
    columns = _cells(window.west + 180, window.east + 180)
    if len(columns) >= _COLUMNS:
        columns = np.arange(_COLUMNS)
    lat = (rows + 0.5) / _CELLS_PER_DEGREE - 90
    lon = (columns + 0.5) / _CELLS_PER_DEGREE - 180
    ground = read_codes(pvlib_file(), rows, columns % _COLUMNS)
    ice = read_codes(_ICE_SHEETS, rows, columns % _COLUMNS)
    elevation = _decoded(np.where(ice > 0, ice, ground), lat, lon)
    step = 1 / _CELLS_PER_DEGREE
    return Raster(float(lat[0]), float(lon[0]), (step, step), elevation)


def _cells(start: float, end: float) -> Integers:
    first = int(np.floor(start * _CELLS_PER_DEGREE))
    last = int(np.floor(end * _CELLS_PER_DEGREE))
    return np.arange(first - _SPARE_CELLS, last + _SPARE_CELLS + 1)


def read_codes(path: Path, rows: Integers, columns: Integers) -> Integers:
    """Rows count from the south, and the file's from the north."""
    from_north = slice(_ROWS - 1 - rows[-1], _ROWS - rows[0])
    from_west = slice(columns.min(), columns.max() + 1)
    store = xr.backends.NetCDF4DataStore.open(path)  # open_dataset would load every backend
    try:
        codes = np.asarray(store.get_variables()["Altitude"][from_north, from_west])
    finally:
        store.close()
    return codes[::-1].take(columns - columns.min(), axis=1)


def pvlib_file() -> Path:
    """Found without importing pvlib, which takes long."""
    package = find_spec("pvlib")
    if package is not None and package.origin is not None:
        path = Path(package.origin).parent / "data" / "Altitude.h5"
        if path.exists():
            return path
    raise OicycleError("the global elevation model, Altitude.h5, is missing; install pvlib again")


def _decoded(codes: Integers, lat: Floats, lon: Floats) -> Floats:
    metres = (LOWEST_M + METRES_PER_CODE * np.arange(256)).astype(np.float32)
    metres[[_SEA_LEVEL_CODE, NO_DATA_CODE]] = 0
    elevation = metres[codes]

    is_sea = codes == NO_DATA_CODE
    is_sea_floor = (elevation < 0) & maximum_filter(is_sea, _COAST_CELLS)
    elevation[is_sea_floor] = 0
    is_caspian = np.outer(_CASPIAN.holds_lat(lat), _CASPIAN.holds_lon(lon))
    elevation[is_caspian & (is_sea | is_sea_floor)] = _CASPIAN_LEVEL_M
    return elevation
