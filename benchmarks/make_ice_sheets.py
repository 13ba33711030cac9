"""Make oi_core/inputs/terrain/ice_sheets.nc from NOAA's ETOPO5.

    python benchmarks/make_ice_sheets.py etopo5.cdf

The input is in Debian's package ferret-datasets. pvlib's elevation model has the bedrock of
Greenland and lacks most of Antarctica; the result has its layout and codes, with zero off the ice.
"""

import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import binary_erosion, label, median_filter

from oi_core.base.arrays import Booleans, Floats
from oi_core.grid.land import is_of_kind
from oi_core.inputs.terrain import world

LAT = 90 - (np.arange(2160) + 0.5) / 12
LON = -180 + (np.arange(4320) + 0.5) / 12
GREENLAND_SUMMIT = (72.58, -38.46)
ANTARCTIC_LAT = -63
ICE_FREE_COAST_CELLS = 3  # of Greenland, where pvlib's model is the better one


def etopo5_on_cells(path: Path) -> Floats:
    """ETOPO5 lies on the cells' corners, from the south pole and from Greenwich."""
    corners = xr.load_dataset(path, decode_times=False).ROSE.to_numpy()[::-1]
    corners = median_filter(corners, (5, 1))  # it has damaged rows near 81 S
    corners = np.roll(corners, len(LON) // 2, axis=1)
    between_rows = (corners[:-1] + corners[1:]) / 2
    return (between_rows + np.roll(between_rows, -1, axis=1)) / 2


def ice_sheets() -> Booleans:
    is_land = is_of_kind(LAT[:, None], LON)
    islands, _ = label(binary_erosion(is_land, iterations=ICE_FREE_COAST_CELLS))
    lat, lon = GREENLAND_SUMMIT
    greenland = islands[np.abs(LAT - lat).argmin(), np.abs(LON - lon).argmin()]
    return (islands == greenland) | (is_land & (LAT[:, None] < ANTARCTIC_LAT))


def main(etopo5: Path) -> None:
    ice = np.round((etopo5_on_cells(etopo5).clip(0) - world.LOWEST_M) / world.METRES_PER_CODE)
    ground = world.read_codes(world.pvlib_file(), np.arange(len(LAT)), np.arange(len(LON)))[::-1]
    is_higher = (ice > ground) | (ground == world.NO_DATA_CODE)
    codes = np.where(ice_sheets() & is_higher, ice, 0).astype(np.uint8)
    source = "NOAA National Geophysical Data Center, ETOPO5 (1988); public domain"
    result = xr.Dataset({"Altitude": (("row", "column"), codes)}, attrs={"source": source})
    packing = {"zlib": True, "complevel": 9, "chunksizes": (360, 720)}
    path = files("oi_core.inputs.terrain") / "ice_sheets.nc"
    result.to_netcdf(str(path), encoding={"Altitude": packing})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
