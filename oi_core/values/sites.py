"""The places at which the user wants values, beside the grid."""

from dataclasses import dataclass

from oi_core.base.arrays import Floats, Texts
from oi_core.values.table import Table


@dataclass(frozen=True, kw_only=True, eq=False)
class SiteList(Table):
    """In the order of the user's file. All lie within the grid, and no two share a name."""

    site: Texts
    lat: Floats
    lon: Floats  # from -180 to 180
    elev_m: Floats  # of the ground: as given, or else from the terrain
    height_m: Floats  # above the ground, of a wind that is wanted beside that at 10 m; or NaN
