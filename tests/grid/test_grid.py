import numpy as np
import pyproj
import pytest

from helpers import make_settings
from oi_core.base.components import U, V
from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate, refine, stagger, unstagger
from oi_core.grid.land import land_fraction
from oi_core.grid.levels import standard_height


def make_grid(**area):
    return Grid.from_settings(make_settings(grid=area).grid)


def test_the_grid_covers_the_area_asked_for():
    assert make_grid(south=49, north=55, west=-2, east=10, step=0.1).shape == (61, 121)
    assert make_grid(south=0, north=1, step=0.3).y[-1] == 1.2
    assert list(make_grid(west=179, east=-179, step=1).x) == [179, 180, 181]


def test_interpolation_is_exact_for_a_quadratic():
    def field(j, i):
        return 1 + j - 2 * i + j**2 - 0.5 * i**2 + (j * i) ** 2

    grid = make_grid()
    row, column = np.random.default_rng(0).uniform(0.5, 15, (2, 50))
    found = interpolate(grid, field(*np.indices(grid.shape)), row, column)
    np.testing.assert_allclose(found, field(row, column))


def test_beyond_an_edge_the_boundary_is_repeated():
    grid = make_grid()
    # The parabola through (-1, 0), (0, 0) and (1, 1), at -0.5.
    found = interpolate(grid, np.indices(grid.shape)[1], np.array([3.0]), np.array([-0.5]))
    assert found == pytest.approx(-0.125)


def test_staggered_winds_lie_half_a_step_east_and_north():
    grid = make_grid(staggered=True)
    row, column = np.indices(grid.shape, dtype=float)
    fields = np.stack([row, column, row])[:, None]
    moved = stagger(grid, fields)
    np.testing.assert_allclose(moved[U, 0, :, :-1], column[:, :-1] + 0.5)
    np.testing.assert_allclose(moved[V, 0, :-1], row[:-1] + 0.5)
    np.testing.assert_allclose(unstagger(grid, moved)[..., 1:-1, 1:-1], fields[..., 1:-1, 1:-1])
    place = np.array([3.2]), np.array([7.9])
    assert interpolate(grid, moved[U, 0], *place, U) == pytest.approx(7.9)
    assert interpolate(grid, moved[V, 0], *place, V) == pytest.approx(3.2)
    # Linear, not quadratic, in the staggered direction.
    assert interpolate(grid, column**2, np.array([3.0]), np.array([2.0]), U) == pytest.approx(2.5)


def test_refine_recovers_a_plane():
    rows, columns = np.array([0, 3, 7]), np.array([0, 2, 4, 5])
    plane = np.add.outer(np.arange(8), 3.0 * np.arange(6))
    np.testing.assert_allclose(refine(plane[np.ix_(rows, columns)], rows, columns), plane)


@pytest.mark.parametrize("pole", [(30, 180), (40, -170), (-22, 45)])
def test_shifted_pole_against_proj(pole):
    grid = make_grid(south=-20, north=10, west=-15, east=25, step=5, pole=pole)
    rotated = pyproj.CRS.from_cf(
        {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": pole[0],
            "grid_north_pole_longitude": pole[1],
        }
    )
    to_true = pyproj.Transformer.from_crs(rotated, rotated.source_crs, always_xy=True)
    x, y = np.meshgrid(grid.x, grid.y)
    lon, lat = to_true.transform(x, y)
    np.testing.assert_allclose(grid.lat_lon, (lat, lon), atol=1e-7)
    np.testing.assert_allclose(grid.to_grid(lat, lon), (y, x), atol=1e-7)
    # A wind along the grid's own north must come out as v alone.
    bearing = np.radians(pyproj.Geod(a=1, b=1).inv(lon, lat, *to_true.transform(x, y + 1e-4))[0])
    u, v = grid.wind_factor(lat, lon).applied(np.sin(bearing), np.cos(bearing))
    np.testing.assert_allclose(np.hypot(u, v - 1), 0, atol=1e-5)


def test_standard_heights_are_those_of_the_icao_table():
    np.testing.assert_allclose(standard_height([1000, 500, 100]), [111, 5574, 16180], atol=1)


def test_land_fraction_at_known_places():
    lat, lon = np.array([52.1, 55, -25, 43.5, 52.46]), np.array([5.2, 3, 135, 273, 4.56])
    *clear, coast = land_fraction(lat, lon, 5)
    assert clear == [1, 0, 1, 0]  # Utrecht, the North Sea, the outback, Lake Michigan
    assert 0.2 < coast < 0.8
