"""Places, with all that makes rain likelier in one than in another."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats, Integers, Records
from oi_core.grid import sphere
from oi_core.grid.landscape import ABOVE_REGION, RISE_EASTWARD, RISE_NORTHWARD, landscape_of
from oi_core.values.context import CycleContext
from oi_core.values.fields import Origin
from oi_core.values.table import Stage, Table, column

_DESCRIPTORS = (ABOVE_REGION, RISE_EASTWARD, RISE_NORTHWARD)
_NEIGHBOURS = 4  # a gauge's spacing is its distance from the last of so many
_NEAR_TO_REMOTE = (0.7, 2.0)  # spacings


class Source(IntEnum):
    """Of the first guess at a place. The numbers are stored."""

    NONE = 0
    RADAR = 1
    MODEL = 2


_SOURCE_OF = {Origin.RADAR: Source.RADAR, Origin.MODEL: Source.MODEL}


@dataclass(frozen=True, kw_only=True, eq=False)
class Places(Table):
    """Gauges, sites or gridpoints."""

    lat: Floats = column("degrees north", Stage.FORECAST)
    lon: Floats = column("degrees east", Stage.FORECAST)
    age: Floats = column("hours", Stage.FORECAST, 0.0)
    # Descriptors of the ground, from -1 to 1.
    height: Floats = column("1", Stage.FORECAST, 0.0)
    rise_eastward: Floats = column("1", Stage.FORECAST, 0.0)
    rise_northward: Floats = column("1", Stage.FORECAST, 0.0)
    guess_mm: Floats = column("mm", Stage.FORECAST, 0.0)
    source: Integers = column("Source", Stage.FORECAST, Source.NONE)


def places_at(lat: Floats, lon: Floats, elev_m: Floats, context: CycleContext) -> Places:
    """With their ground, but as yet without a first guess."""
    places = Places(lat=lat, lon=lon)
    if not (context.settings.precipitation.use_terrain and len(places)):
        return places
    landscape = landscape_of(context.terrain, context.grid, _DESCRIPTORS)
    return _on_ground(places, landscape.at(lat, lon, elev_m))


def with_guess(places: Places, context: CycleContext) -> Places:
    """With what the radar or model has there now."""
    amounts = [guess.at(places.lat, places.lon) for guess in context.external.rain]
    return _with_first_known(places, amounts, context)


def gridpoints(context: CycleContext) -> Places:
    """Row by row."""
    lat, lon = context.grid.lat_lon
    places = Places(lat=lat.ravel(), lon=lon.ravel())
    if context.settings.precipitation.use_terrain:
        landscape = landscape_of(context.terrain, context.grid, _DESCRIPTORS)
        places = _on_ground(places, landscape.on_grid.ravel())
    amounts = [guess.on_grid.ravel() for guess in context.external.rain]
    return _with_first_known(places, amounts, context)


def remoteness(places: Places, gauges: Places) -> Floats:
    """From 0 among the gauges or under a first guess, to 1 well beyond the gauges' own spacing."""
    positions, _ = sphere.distinct_places(sphere.position(gauges.lat, gauges.lon))
    if len(positions) <= _NEIGHBOURS:
        return np.zeros(len(places))
    tree = KDTree(positions)
    spacing = tree.query(positions, _NEIGHBOURS + 1)[0][:, -1]
    distance, nearest = tree.query(sphere.position(places.lat, places.lon), _NEIGHBOURS)
    spacings_away = distance[:, 0] / spacing[nearest].mean(axis=1)
    return np.interp(spacings_away, _NEAR_TO_REMOTE, (0, 1)) * (places.source == Source.NONE)


def _on_ground(places: Places, ground: Records) -> Places:
    return replace(
        places,
        height=ground[ABOVE_REGION.name],
        rise_eastward=ground[RISE_EASTWARD.name],
        rise_northward=ground[RISE_NORTHWARD.name],
    )


def _with_first_known(places: Places, amounts: list[Floats], context: CycleContext) -> Places:
    """The model serves where the radar does not reach."""
    for guess, amount_mm in zip(context.external.rain, amounts, strict=True):
        serves = (places.source == Source.NONE) & np.isfinite(amount_mm)
        places = replace(
            places,
            guess_mm=np.where(serves, amount_mm, places.guess_mm),
            source=np.where(serves, _SOURCE_OF[guess.origin], places.source),
        )
    return places
