"""The global model against known heights, and synthetic files in every format."""

import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr

from helpers import NOON, make_settings
from oi_core.base.constants import GRAVITY
from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.inputs.external import ExternalLibrary
from oi_core.inputs.terrain import cells
from terrain_files import write_geotiff, write_glo90_tile, write_netcdf

BAVARIA = (49.6, 50.4, 10.6, 11.4, 0.1)
LAT = np.linspace(49, 51, 201)
LON = np.linspace(10, 12, 201)


def read(area, pole=None, **settings):
    grid = dict(zip(("south", "north", "west", "east", "step"), area, strict=True))
    chosen = make_settings({"preset": "standard"}, grid=grid | {"pole": pole}, **settings)
    return ExternalLibrary(chosen).at(NOON).terrain, Grid.from_settings(chosen.grid)


def height_at(terrain, lat, lon):
    return terrain.elevation_at(np.array([lat]), np.array([lon]))[0]


def slope(lat, lon):
    """Its mean over a cell is its value at the centre."""
    return 2000 + 700 * (lat - 50) + 400 * (lon - 11)


def assert_is_slope(terrain, grid, metres):
    np.testing.assert_allclose(terrain.on_grid, slope(*grid.lat_lon), atol=metres)
    assert all(np.isfinite(raster.values).all() for raster in terrain.rasters)
    assert terrain.meaning == "the terrain given"


@pytest.mark.parametrize(
    ("lat", "lon", "metres", "within"),
    [
        pytest.param(55, 3, 0, 0, id="North Sea"),
        pytest.param(52.5, 5.5, -4, 14, id="Flevoland"),
        pytest.param(42, 51, -28, 1, id="Caspian Sea"),
        pytest.param(-15.8, -69.4, 3812, 14, id="Lake Titicaca"),
        pytest.param(53.3, 108, 456, 14, id="Lake Baikal"),
        pytest.param(39.85, -104.66, 1650, 40, id="Denver airport"),
        pytest.param(72.58, -38.46, 3216, 60, id="Summit, Greenland"),
        pytest.param(-90, 0, 2835, 80, id="South Pole"),
    ],
)
def test_the_global_model_has_the_heights_of_flat_places(lat, lon, metres, within):
    terrain, _ = read((lat, lat + 0.2, lon, lon + 0.2, 0.05))
    assert terrain.on_grid[0, 0] == pytest.approx(metres, abs=within)
    assert "global" in terrain.meaning


@pytest.mark.parametrize(
    ("area", "pole"),
    [
        ((60, 70, 170, -170, 1), None),
        ((80, 90, 0, 40, 1), None),
        ((-10, 10, -15, 15, 1), (40, -170)),
        ((-10, 10, -10, 10, 1), (0, 180)),
    ],
)
def test_the_rasters_cover_the_grid_and_its_margin(area, pole):
    terrain, grid = read(area, pole)
    lat, lon, azimuth = np.broadcast_arrays(
        *np.reshape(grid.lat_lon, (2, -1, 1)), range(0, 360, 30)
    )
    far_lon, far_lat, _ = pyproj.Geod(ellps="sphere").fwd(lon, lat, azimuth, 0 * lat + 500e3)
    assert np.isfinite(terrain.elevation_at(far_lat, far_lon)).all()
    assert np.isfinite(terrain.on_grid).all()


def test_pressure_levels_have_no_terrain():
    assert ExternalLibrary(make_settings(grid={"pressures": [500]})).at(NOON).terrain is None


def test_a_fine_file_is_averaged_over_cells_and_keeps_its_detail(tmp_path):
    def ridges(lat, lon):
        return slope(lat, lon) + 300 * np.cos(2 * np.pi * lon / 0.1)

    terrain, grid = read(BAVARIA, terrain=write_netcdf(tmp_path / "a.nc", LAT[::-1], LON, ridges))
    assert_is_slope(terrain, grid, 0.2)
    assert height_at(terrain, 50, 11) == pytest.approx(2300, abs=0.01)
    assert terrain.rasters[0].step == pytest.approx((0.01, 0.01))


def test_a_global_zarr_store_of_geopotential_is_read_across_its_seam(tmp_path):
    lat, lon = np.arange(90, -90.1, -0.5), np.arange(0, 360, 0.5)
    z = GRAVITY * slope(50, (lon[:, None] + 180) % 360 / 100) + 0 * lat
    fields = {"z": (("longitude", "latitude"), z + GRAVITY * 5000, {"units": "m2 s-2"})}
    xr.Dataset(fields, {"latitude": lat, "longitude": lon}).to_zarr(
        tmp_path / "z.zarr", consolidated=False
    )
    terrain, grid = read((20, 24, -3, 3, 0.25), terrain=tmp_path / "z.zarr")
    expected = 5000 + slope(50, (grid.lat_lon[1] + 180) / 100)
    np.testing.assert_allclose(terrain.on_grid, expected, atol=0.01)


def test_a_models_orography_on_the_same_rotated_grid_is_kept_exactly(tmp_path):
    area, pole = (-1, 1, 0, 2, 0.1), (40, -170)
    lat, lon = read(area, pole)[1].lat_lon
    rough = np.random.default_rng(0).uniform(500, 1500, lat.shape)
    mesh = {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
    xr.Dataset({"orog": (("y", "x"), rough)}, mesh).to_netcdf(tmp_path / "m.nc")
    terrain, _ = read(area, pole, first_guess={"model": tmp_path / "m.nc"})
    np.testing.assert_allclose(terrain.on_grid, rough, atol=0.01)
    assert len(terrain.rasters) == 2


def utm_slope(west, north, count, step):
    centres = step * (np.arange(count) + 0.5)
    x, y = np.meshgrid(west + centres, north - centres)
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(x, y)
    return slope(lat, lon)


def test_projected_tiles_with_scale_offset_and_feet_join_without_seams(tmp_path):
    for west in (580e3, 640e3):
        for north in (5600e3, 5540e3):
            stored = ((utm_slope(west, north, 401, 150) / 0.3048 - 1000) / 0.5).round()
            path = tmp_path / f"{west:.0f}_{north:.0f}.tif"
            place = ("EPSG:32632", (west, north), (150, 150))
            write_geotiff(path, stored.astype("int16"), *place, 0.5, 1000, "ft")
    (tmp_path / "LICENCE.txt").write_text("synthetic")
    terrain, grid = read(BAVARIA, terrain=tmp_path)
    assert_is_slope(terrain, grid, 0.5)
    assert height_at(terrain, 50, 11) == pytest.approx(2000, abs=1)


def test_a_large_projected_netcdf_is_placed_by_its_grid_mapping(tmp_path):
    centres = 200 * (np.arange(603) + 0.5)
    heights = (("y", "x"), utm_slope(580e3, 5600e3, 603, 200), {"grid_mapping": "crs"})
    fields = {"dem": heights, "crs": ((), 0, pyproj.CRS(32632).to_cf())}
    xr.Dataset(fields, {"x": 580e3 + centres, "y": 5600e3 - centres}).to_netcdf(tmp_path / "a.nc")
    assert_is_slope(*read(BAVARIA, terrain=tmp_path / "a.nc"), 0.5)


def test_glo90_tiles_of_two_widths_are_joined_and_thinned(tmp_path):
    tiles = [
        write_glo90_tile(tmp_path, south, west, columns, slope)
        for south, columns in ((49, 1200), (50, 800))
        for west in (10, 11)
    ]
    (tmp_path / "Copernicus_DSM_COG_30_S49_00_W011_00_DEM.tif").write_text("far away: not opened")
    terrain, grid = read(BAVARIA, terrain=tmp_path / "*.tif")
    assert_is_slope(terrain, grid, 0.2)
    assert terrain.rasters[0].step_km == pytest.approx((0.5, 0.5), rel=0.1)
    tiles[3].unlink()
    with pytest.raises(
        OicycleError, match=r"no elevations that cover.*latitude 50.1, longitude 11"
    ):
        read(BAVARIA, terrain=tmp_path)


def test_tiles_may_be_missing_at_sea(tmp_path):
    write_glo90_tile(tmp_path, 54, 7, 800, lambda lat, lon: 40.0)  # around Heligoland
    terrain, _ = read((54.2, 54.8, 5.5, 7.5, 0.1), terrain=tmp_path)
    np.testing.assert_allclose(terrain.on_grid[0, [0, 14, 15, 16]], [0, 0, 20, 40], atol=0.5)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_void_in_an_srtm_tile_is_filled_from_its_rim(tmp_path, zipped):
    lat, lon = np.linspace(51, 50, 1201)[:, None], np.linspace(11, 12, 1201)
    values = slope(lat, lon).round().astype(">i2")
    values[590:610, 590:610] = -32768
    if zipped:
        with zipfile.ZipFile(tmp_path / "N50E011.SRTMGL3.hgt.zip", "w") as archive:
            archive.writestr("N50E011.hgt", values.tobytes())
    else:
        values.tofile(tmp_path / "N50E011.hgt")
    terrain, grid = read((50.2, 50.8, 11.2, 11.8, 0.1), terrain=tmp_path)
    assert_is_slope(terrain, grid, 2)
    assert height_at(terrain, 50.5, 11.5) == pytest.approx(slope(50.5, 11.5), abs=100)


def test_a_wide_void_on_land_gets_the_global_model(tmp_path):
    values = np.where(LON[:-1] < 11, 500, 7) + np.zeros((200, 1), "int16")
    place = ("EPSG:4326", (10, 51), (0.01, 0.01))
    path = write_geotiff(tmp_path / "a.tif", values.astype("int16"), *place, nodata=7)
    terrain, _ = read(BAVARIA, terrain=path)
    np.testing.assert_allclose(terrain.on_grid[:, 0], 500, atol=0.01)
    expected = height_at(read(BAVARIA)[0], 50.005, 11.405)
    assert height_at(terrain, 50.005, 11.405) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("lat", "lon", "stored", "expected"),
    [
        pytest.param(55, 3, -40, 0, id="sea floor"),
        pytest.param(55, 3, np.nan, 0, id="empty sea"),
        pytest.param(52.45, 5.5, -4, -4, id="polder"),
        pytest.param(29.6, 27.1, -80, -80, id="Qattara depression"),
        pytest.param(42, 50, -400, -28, id="floor of the Caspian Sea"),
    ],
)
def test_water_lies_at_its_surface_and_low_land_stays(tmp_path, lat, lon, stored, expected):
    def with_an_island(y, x):
        return np.where(np.hypot(y - lat - 0.3, x - lon) < 0.05, 90, stored)

    path = write_netcdf(tmp_path / "a.nc", LAT - 50 + lat, LON - 11 + lon, with_an_island)
    terrain, _ = read((lat, lat + 0.4, lon, lon + 0.4, 0.05), terrain=path)
    assert terrain.on_grid[0, 0] == pytest.approx(expected, abs=0.01)
    assert height_at(terrain, lat + 0.3, lon) == pytest.approx(90, abs=0.01)


def test_the_sea_floor_does_not_pull_down_a_coast(tmp_path):
    def skerries(lat, lon):
        return np.where(np.arange(len(lon)) % 2, 100.0, -900.0)

    path = write_netcdf(tmp_path / "a.nc", LAT + 5, np.linspace(2.5, 3.5, 1001), skerries)
    terrain, _ = read((55, 55.2, 2.9, 3.1, 0.1), terrain=path)
    np.testing.assert_allclose(terrain.on_grid, 50, atol=1)


def test_only_a_window_of_a_huge_file_is_read_into_a_limited_number_of_cells(tmp_path, monkeypatch):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, half in (("lat", 90), ("lon", 180)):
            file.createDimension(name, 480 * half)
            axis = file.createVariable(name, "f8", name)
            axis[:] = (np.arange(480 * half) + 0.5) / 240 - half
        heights = file.createVariable("elevation", "i2", ("lat", "lon"), chunksizes=(240, 240))
        heights[139 * 240 : 141 * 240, 190 * 240 : 192 * 240] = 700
    monkeypatch.setattr(cells, "MOST_CELLS", 10_000)
    tracemalloc.start()
    terrain, _ = read(BAVARIA, terrain=tmp_path / "a.nc")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_allclose(terrain.on_grid, 700, atol=0.01)
    assert 5000 < terrain.rasters[0].values.size < 10_500
    assert peak < 100e6  # the whole would take 7 GB


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_bad_files_are_named_with_the_cause(tmp_path):
    level = np.ones((200, 200), "float32")
    place = ((10, 51), (0.01, 0.01))
    whole = write_geotiff(tmp_path / "whole.tif", level, "EPSG:4326", *place).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.nc").write_text("no elevations")
    (tmp_path / "empty").mkdir()
    write_geotiff(tmp_path / "nowhere.tif", level, None, *place)
    write_geotiff(tmp_path / "void.tif", level, "EPSG:4326", *place, nodata=1)
    write_netcdf(tmp_path / "half.nc", LAT[:100], LON, slope)
    write_netcdf(tmp_path / "far.nc", LAT - 20, LON, slope)
    xr.Dataset({"depth": (("lat", "lon"), level)}).to_netcdf(tmp_path / "unnamed.nc")
    causes = {
        "absent.tif": "no such terrain file",
        "cut.tif": "cannot be read as terrain",
        "text.nc": "cannot be read as terrain",
        "nowhere.tif": "no coordinate system",
        "void.tif": "all values there are missing",
        "half.nc": "no elevations that cover the grid; none reach latitude 50,",
        "far.nc": "no elevations that cover the grid; none reach",
        "unnamed.nc": "no elevations that cover.*named elevation",
        "empty": "no elevations that cover",
    }
    for name, cause in causes.items():
        with pytest.raises(OicycleError, match=f"{name}.*{cause}"):
            read(BAVARIA, terrain=tmp_path / name)
