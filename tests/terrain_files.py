"""Synthetic elevation files."""

import numpy as np
import rasterio
import xarray as xr


def write_geotiff(path, values, crs, corner, step, scale=1.0, offset=0.0, unit=None, **options):
    """`corner` is the x and y of the north-west corner, and `step` their increments."""
    rows, columns = values.shape
    transform = rasterio.Affine(step[0], 0, corner[0], 0, -step[1], corner[1])
    path.parent.mkdir(exist_ok=True)
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, **options
    ) as file:
        file.write(values, 1)
        file.scales, file.offsets, file.units = [scale], [offset], [unit]
    return path


def write_glo90_tile(folder, south, west, columns, height):
    """Laid out as the real ones: the first centre is the north-west corner of the degree."""
    lat = south + 1 - np.arange(1200)[:, None] / 1200
    lon = west + np.arange(columns) / columns
    corner = (west - 0.5 / columns, south + 1 + 0.5 / 1200)
    path = folder / f"Copernicus_DSM_COG_30_N{south:02}_00_E{west:03}_00_DEM.tif"
    values = np.broadcast_to(height(lat, lon), (1200, columns)).astype("float32")
    return write_geotiff(path, values, "EPSG:4326", corner, (1 / columns, 1 / 1200))


def write_netcdf(path, lat, lon, height):
    values = np.broadcast_to(height(lat[:, None], lon), (len(lat), len(lon)))
    xr.Dataset({"elevation": (("lat", "lon"), values)}, {"lat": lat, "lon": lon}).to_netcdf(path)
    return path
