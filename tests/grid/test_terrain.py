"""Means of synthetic rasters over the cells of grids."""

from dataclasses import replace

import numpy as np
import pytest

from helpers import make_settings
from oi_core.grid import Grid, sphere
from oi_core.grid.terrain import Raster


def grid_of(south, north, west, east, step, **more):
    area = {"south": south, "north": north, "west": west, "east": east, "step": step}
    return Grid.from_settings(make_settings(grid=area | more).grid)


def raster_of(south, north, west, east, step, height):
    lat = np.arange(south + step / 2, north, step)
    lon = np.arange(west + step / 2, east, step)
    values = height(lat[:, None], lon) + np.zeros((len(lat), len(lon)))
    return Raster(lat[0], lon[0], (step, step), values)


@pytest.mark.parametrize(
    ("extent", "area"),
    [
        ((-4, 4, 0, 10), (-2, 2, 2, 8)),
        ((-4, 4, 170, 190), (-2, 2, 175, -175)),
        ((-4, 4, -180, 180), (-2, 2, 0, 360)),
    ],
)
def test_the_mean_of_a_wave_over_a_cell_is_damped_by_a_sinc(extent, area):
    raster = raster_of(*extent, 0.03, lambda lat, lon: np.cos(2 * np.pi * lon / 3))
    grid = grid_of(*area, 1)
    expected = np.sinc(1 / 3) * np.cos(2 * np.pi * grid.lat_lon[1] / 3)
    np.testing.assert_allclose(raster.averaged_to(grid), expected, atol=1e-3)


@pytest.mark.parametrize("pole", [(40, -170), (0, 180), (30, 0)], ids=["Europe", "pole", "Pacific"])
def test_rotated_cells_damp_a_wave_along_their_own_axes_by_a_sinc(pole):
    grid = grid_of(-4, 4, -4, 4, 2, pole=pole)

    def wave(lat, lon):
        return np.cos(2 * np.pi * grid.to_grid(lat, lon)[1] / 6)

    raster = raster_of(40, 90, -180, 180, 0.125, wave)
    expected = np.sinc(2 / 6) * wave(*grid.lat_lon)
    np.testing.assert_allclose(raster.averaged_to(grid), expected, atol=0.015)


def test_cells_are_weighted_by_area_up_to_the_poles():
    raster = raster_of(-90, 90, -180, 180, 0.25, lambda lat, lon: sphere.position(lat, lon)[..., 2])
    grid = grid_of(-90, 90, -180, 180, 10)
    # The sine of latitude is uniform in area, so its mean is that of its values at the edges.
    edges = np.sin(np.radians(np.clip([grid.y - 5, grid.y + 5], -90, 90)))
    np.testing.assert_allclose(raster.averaged_to(grid)[:, 0], edges.mean(axis=0), atol=1e-5)


@pytest.mark.parametrize("pole", [None, (40, -170)])
def test_a_coarser_raster_is_interpolated_without_steps(pole):
    raster = raster_of(-90, 90, -30, 30, 1, lambda lat, lon: 3 * lat - 2 * lon)
    grid = grid_of(0, 3, 0, 3, 0.1, pole=pole)
    lat, lon = grid.lat_lon
    np.testing.assert_allclose(raster.averaged_to(grid), 3 * lat - 2 * lon, atol=1e-6)


def test_a_global_raster_has_no_seam():
    raster = Raster(0, -135, (1, 90), np.array([[8.0, 0, 0, 4]] * 2))
    np.testing.assert_allclose(raster.at(np.zeros(3), np.array([180, -157.5, 157.5])), [6, 7, 5])


def test_unknown_values_are_left_out_and_gridpoints_beyond_get_none():
    raster = raster_of(0, 2, 0, 2, 0.1, lambda lat, lon: 5.0)
    holed = replace(raster, values=np.where(np.eye(20), np.nan, raster.values))
    means = holed.averaged_to(grid_of(0, 3, 0, 3, 1))
    np.testing.assert_allclose(means[:3, :3], 5)
    assert np.isnan(means[3]).all() and np.isnan(means[:, 3]).all()
