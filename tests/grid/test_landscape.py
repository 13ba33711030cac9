"""Descriptors of synthetic terrain."""

import numpy as np
import pytest

from oi_core.grid import Grid
from oi_core.grid.landscape import ABOVE_FLOOR, ON_RIDGE, PROMINENCE, Landscape
from oi_core.grid.terrain import Raster, Terrain
from twin import standard

WAVE_KM = 40.0


def ridges(step, cell=0.005, amplitude=300.0):
    """They run from west to east, and one lies on 46 N."""
    area = {"south": 45.5, "north": 46.5, "west": 7, "east": 8, "step": step}
    grid = Grid.from_settings(standard(grid=area).grid)
    lat = np.arange(45, 47, cell)
    profile = 1000 + amplitude * np.cos(2 * np.pi * 111.19 * (lat - 46) / WAVE_KM)
    raster = Raster(45, 6.5, (cell, cell), np.tile(profile[:, None], (1, round(2 / cell))))
    terrain = Terrain(raster.averaged_to(grid), (raster,), "")
    return Landscape(terrain, grid, (ABOVE_FLOOR, ON_RIDGE, PROMINENCE), with_water=False)


def at(landscape, lat, lon, elev_m):
    return landscape.at(np.array([lat]), np.array([lon]), np.array([elev_m]))[0]


@pytest.mark.parametrize("cell", [0.005, 0.03])
def test_a_crest_stands_above_the_mean_by_what_a_gaussian_takes_off_a_wave(cell):
    kept = np.exp(-0.5 * (2 * np.pi * 7.5 / WAVE_KM) ** 2)
    crest = at(ridges(0.1, cell), 46.0, 7.43, 1300.0)
    assert crest["on_ridge"] == pytest.approx(np.tanh(300 * (1 - kept) / 500), abs=0.025)


def test_a_place_has_its_own_elevation_or_else_the_terrains():
    floor_lat = 46 + WAVE_KM / 2 / 111.19
    landscape = ridges(0.1)
    assert at(landscape, floor_lat, 7.43, 900.0)["above_floor"] == pytest.approx(np.tanh(1), 0.01)
    for unknown in (np.nan, -999.0):
        floor = at(landscape, floor_lat, 7.43, unknown)
        assert floor["elevation_km"] == pytest.approx(0.7, abs=0.001)
        assert floor["above_floor"] == pytest.approx(0, abs=0.01)


def test_a_gridpoint_whose_cell_holds_ridge_and_valley_is_neither():
    landscape = ridges(WAVE_KM / 111.19)
    assert np.abs(landscape.on_grid["on_ridge"]).max() < 0.02
    lat, lon = landscape.grid.lat_lon
    on_gridpoints = landscape.at(lat, lon, landscape.terrain.on_grid)
    np.testing.assert_allclose(on_gridpoints["on_ridge"], landscape.on_grid["on_ridge"], atol=1e-6)


def test_gentle_hills_have_no_prominence():
    assert not ridges(0.05, amplitude=45).on_grid["prominence"].any()
