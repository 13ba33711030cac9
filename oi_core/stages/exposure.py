"""How exposed a place is to the wind: by its roughness, and by the lie of the land.

The analysed wind is what would blow over open, level ground. A model's wind counts as that of
level ground already, so the mountains' detail is added to it.
"""

import numpy as np

from oi_core.base.arrays import Floats, Records
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.grid.exposure import gridpoints_to_analysed_wind, mask_roughness, potential_gain
from oi_core.grid.landscape import ON_KNOLL, ON_RIDGE, Landscape, landscape_of
from oi_core.grid.wind_factor import WindFactor
from oi_core.values.context import CycleContext
from oi_core.values.data import Data

_CRESTS = (ON_KNOLL, ON_RIDGE)
_SPEED_UP_DEPTH_M = 500.0  # above the ground, it fades over this height


def roughness_at(lat: Floats, lon: Floats, context: CycleContext) -> Floats:
    """In m: from the user's map, and elsewhere from the land fraction."""
    from_mask = mask_roughness(lat, lon, context.settings.exposure)
    if context.external.log_roughness is None:
        return from_mask
    from_map = np.exp(context.external.log_roughness.at(lat, lon))
    return np.where(np.isnan(from_map), from_mask, from_map)


def speed_up_at(winds: Data, height_m: Floats, context: CycleContext) -> Floats:
    """The wind at each datum's place and this height, over that on level ground."""
    landscape = _crests(context)
    if landscape is None:
        return np.ones(len(winds))
    return _speed_up(landscape.at(winds.lat, winds.lon, winds.elev_m), height_m, context)


def to_actual_wind(context: CycleContext) -> WindFactor:
    """On (level, y, x): from the analysed wind to the true one over each gridpoint's ground."""
    grid = context.grid
    rules = context.settings.exposure
    factor = gridpoints_to_analysed_wind(grid, rules).inverse()
    if grid.levels.isobaric:
        return factor
    if context.external.log_roughness is not None:
        factor.gain[0] = 1 / potential_gain(roughness_at(*grid.lat_lon, context), rules)
    landscape = _crests(context)
    if landscape is None:
        return factor
    heights = np.reshape(grid.levels.values, (-1, 1, 1))
    return WindFactor(factor.gain * _speed_up(landscape.on_grid, heights, context), factor.turn)


def _crests(context: CycleContext) -> Landscape | None:
    """Only the user's own terrain serves. The global model shows no single ridge."""
    settings = context.settings
    if not (settings.terrain and settings.exposure.speed_up):
        return None
    if settings.exposure.method != "roughness":
        return None
    return landscape_of(context.terrain, context.grid, _CRESTS)


def _speed_up(ground: Records, height_m: Floats, context: CycleContext) -> Floats:
    crest = (ground[ON_KNOLL.name] + ground[ON_RIDGE.name]) / 2
    fading = np.exp((SURFACE_WIND_HEIGHT - height_m) / _SPEED_UP_DEPTH_M)
    return np.exp(context.settings.exposure.speed_up * crest * fading)
