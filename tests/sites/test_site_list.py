"""Reading the list of sites. All lists are synthetic."""

import numpy as np
import pytest

from helpers import make_settings
from oi_core import OicycleError
from oi_core.grid import Grid
from oi_core.grid.terrain import Raster, Terrain
from oi_core.inputs.sites import read_sites


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", terrain=None, **grid):
        (tmp_path / "sites.csv").write_bytes(text.encode(encoding))
        area = Grid.from_settings(make_settings(grid=grid).grid)
        return read_sites(tmp_path / "sites.csv", area, terrain)

    return call


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_list(read, encoding):
    text = (
        "Our turbines\r\nName;Latitude;Longitude;Elevation (m);Hub height (m);Owner\r\n"
        "Mühle;52,5;6,25;1.200,5;120;us\r\n;;;;;\r\n007;50;7;;;\r\nNA;51;8;-;;\r\n"
    )
    sites = read(text, encoding)
    assert list(sites.site) == ["Mühle", "007", "NA"]
    np.testing.assert_equal(sites.lon, [6.25, 7, 8])
    np.testing.assert_equal(sites.elev_m, [1200.5, 0, 0])
    np.testing.assert_equal(sites.height_m, [120, np.nan, np.nan])


def test_the_terrain_gives_the_elevations_that_are_missing(read):
    slope = Raster(50, 5, (1, 1), np.array([[100.0, 200.0], [100.0, 200.0]]))
    text = "site,lat,lon,elev_m\ngiven,50,5,7\non it,50.5,5.25,\nbeyond it,55,1,\n"
    sites = read(text, terrain=Terrain(np.zeros(0), (slope,), ""))
    np.testing.assert_allclose(sites.elev_m, [7, 125, 0])


def test_a_repeated_line_and_longitudes_up_to_360(read):
    sites = read("site,lat,lon\na,52,358.5\na,52,358.5", west=-5)
    assert list(sites.lon) == [-1.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sites.csv: .* site, lat and lon"),
        ("site,x,y\na,1,2", "sites.csv: .* site, lat and lon"),
        ("site,lat,lon\n", "line 1: no site"),
        ("site,lat,lon\na,52,6\n\nb,52,6\na,53,6", "line 5: site 'a' is on line 2 too"),
        ("site,lat,lon\n,52,6", "line 2: the site has no name"),
        ("site,lat,lon\na,52,", "line 2: site 'a' needs both"),
        ("site,lat,lon\na,52N,6", "line 2: lat '52N' is not a number"),
        ("site,lat,lon\na,52,6,7", "line 2: 4 cells"),
        ("site,lat,lon\na,152,6", "line 2: lat 152 is not between"),
        ("site,lat,lon\na,52,6\nb,40,6", "line 3: site 'b' .* outside the grid; enlarge"),
        ("site,lat,lon\na,6,52", "line 2: .* look swapped"),
        ("site,lat,lon,elev_m\na,52,6,9000", "line 2: elev_m 9000"),
        ("site,lat,lon,height_m\na,52,6,0", "line 2: height_m 0"),
        ("site,lat,lon,height_m\na,52,6,850", "line 2: height_m 850 .* from the ground"),
        ("site,lat,lon,height\na,52,6,80", "line 1: the column height is unclear"),
        ("site,lat,lon,elev_ft\na,52,6,80", "line 1: the column elev_ft is unclear"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, message):
    with pytest.raises(OicycleError, match=message):
        read(text)


def test_a_hub_far_above_the_levels_needs_one_of_its_own(read):
    with pytest.raises(OicycleError, match=r"between 1 and 100.*grid\.heights"):
        read("site,lat,lon,height_m\na,52,6,150", heights=[50])
