"""An analytic storm that stands in for the truth of 12 May 1983. It is synthetic.

A small low and its trough cross a southwesterly flow, with a jet on their southern flank. Track,
size and wind maxima follow TR-46 section 9. The other constants are a least-squares fit to that
day's lowest pressures and strongest hourly winds at five KNMI stations.

An `hour` is one of that day, in UTC. Angles are in degrees, anticlockwise from the east.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Floats
from oi_core.base.constants import KM_PER_DEGREE, PA_PER_HPA, SURFACE_WIND_HEIGHT
from oi_core.grid.wind_factor import WindFactor

# The background is a plane through this place.
_ORIGIN_LAT = 52
_ORIGIN_LON = 4
_COSINE_OF_ORIGIN_LAT = 0.616
_ORIGIN_HPA = 994.5
_SLOPE_EAST = 0.0180  # hPa per km
_SLOPE_NORTH = -0.0065

_TROUGH_HPA = 7.4
_CORE_HPA = 3.3
# In so tight a low, the centrifugal force takes most of the pressure gradient.
_GEOSTROPHIC_SHARE_OF_CORE = 0.4

_RIPPLE_HPA = 0.4  # their standard deviation is a choice, not a fit
_RIPPLE_WAVES = 9

_JET_MS = 15.3
_JET_EAST_KM = 31.0  # from the low's centre
_JET_NORTH_KM = -89.0
_JET_LENGTH_KM = 70.0
_JET_WIDTH_KM = 37.0
_JET_ANGLE = 40.0

_DENSITY_TIMES_CORIOLIS = 1.22 * 1.15e-4
_DIFFERENCE_STEP_M = 1000.0  # to either side, for the pressure gradient
_SURFACE_FRACTION = 0.48  # of the geostrophic speed
_SURFACE_BACKING = 25.0
_VEER_PER_M = 12 / 190  # 12 degrees from 10 m up to 200 m
_OPEN_ROUGHNESS_M = 0.03


class Wind(NamedTuple):
    """In m/s."""

    u: Floats
    v: Floats


class _Offset(NamedTuple):
    """From some place, in km."""

    east: Floats
    north: Floats


def sea_level_pressure(hour: ArrayLike, lat: ArrayLike, lon: ArrayLike) -> Floats:
    """In hPa."""
    return _pressure(np.asarray(hour), np.asarray(lat), np.asarray(lon), core_share=1.0)


def wind(
    hour: ArrayLike, lat: ArrayLike, lon: ArrayLike, height: ArrayLike = SURFACE_WIND_HEIGHT
) -> Wind:
    """Over open terrain, at a height in m. At 10 m this is the potential wind."""
    surface = _surface_wind(np.asarray(hour), np.asarray(lat), np.asarray(lon))
    height = np.asarray(height)
    gain = np.log(height / _OPEN_ROUGHNESS_M) / np.log(SURFACE_WIND_HEIGHT / _OPEN_ROUGHNESS_M)
    veer = _VEER_PER_M * (height - SURFACE_WIND_HEIGHT)
    return Wind(*WindFactor(gain, turn=-np.radians(veer)).applied(surface.u, surface.v))


def _pressure(hour: Floats, lat: Floats, lon: Floats, core_share: float) -> Floats:
    """In hPa, with only a share of the low's core."""
    from_origin = _Offset(
        east=KM_PER_DEGREE * _COSINE_OF_ORIGIN_LAT * (lon - _ORIGIN_LON),
        north=KM_PER_DEGREE * (lat - _ORIGIN_LAT),
    )
    background = _ORIGIN_HPA + _SLOPE_EAST * from_origin.east + _SLOPE_NORTH * from_origin.north
    offset = _from_centre(hour, lat, lon)
    trough = _TROUGH_HPA * _bump(offset, length_km=260, width_km=150, angle=100 + 3 * hour)
    core_depth = _CORE_HPA * _peak_in_time(hour, peak_hour=11.5, width_hours=6)
    core = core_depth * _bump(offset, length_km=45 + 2 * hour, width_km=50, angle=72 - 6 * hour)
    return background + _ripples(hour, from_origin) - trough - core_share * core


def _from_centre(hour: Floats, lat: Floats, lon: Floats) -> _Offset:
    """The low's track curves to the left."""
    since_six = hour - 6.0
    centre_lat = 49.2 + 0.50 * since_six + 0.008 * since_six**2
    centre_lon = -1.5 + 0.90 * since_six - 0.02 * since_six**2
    return _Offset(
        east=KM_PER_DEGREE * (lon - centre_lon) * np.cos(np.radians(lat)),
        north=KM_PER_DEGREE * (lat - centre_lat),
    )


def _bump(
    offset: _Offset, length_km: Floats | float, width_km: float, angle: Floats | float
) -> Floats:
    """An elliptical Gaussian of height 1, whose length lies along `angle`."""
    cosine = np.cos(np.radians(angle))
    sine = np.sin(np.radians(angle))
    along = offset.east * cosine + offset.north * sine
    across = offset.north * cosine - offset.east * sine
    return np.exp(-0.5 * ((along / length_km) ** 2 + (across / width_km) ** 2))


def _peak_in_time(hour: Floats, peak_hour: float, width_hours: float) -> Floats:
    """A Gaussian of height 1."""
    return np.exp(-0.5 * ((hour - peak_hour) / width_hours) ** 2)


def _ripples(hour: Floats, offset: _Offset) -> Floats:
    """Mesoscale waves in hPa, each going its own way. Advection cannot forecast them."""
    wave = np.arange(_RIPPLE_WAVES)
    heading = 2.4 * wave  # radians: the golden angle, which spreads them evenly
    wavelength_km = 300 + 40 * wave
    period_hours = 5 + wave % 4
    ahead = offset.east[..., None] * np.cos(heading) + offset.north[..., None] * np.sin(heading)
    phase = 2 * np.pi * (ahead / wavelength_km - hour[..., None] / period_hours) + wave**2
    return _RIPPLE_HPA * np.sqrt(2 / _RIPPLE_WAVES) * np.cos(phase).sum(axis=-1)


def _surface_wind(hour: Floats, lat: Floats, lon: Floats) -> Wind:
    """The geostrophic wind, slowed and backed by friction; and the jet."""
    geostrophic = _geostrophic_wind(hour, lat, lon)
    friction = WindFactor(np.asarray(_SURFACE_FRACTION), turn=np.radians(_SURFACE_BACKING))
    u, v = friction.applied(geostrophic.u, geostrophic.v)
    jet = _jet_speed(hour, lat, lon)
    heading = np.radians(_JET_ANGLE)
    return Wind(u + jet * np.cos(heading), v + jet * np.sin(heading))


def _geostrophic_wind(hour: Floats, lat: Floats, lon: Floats) -> Wind:
    step_lat = _DIFFERENCE_STEP_M / 1000 / KM_PER_DEGREE
    step_lon = step_lat / np.cos(np.radians(lat))
    east = _pressure(hour, lat, lon + step_lon, _GEOSTROPHIC_SHARE_OF_CORE)
    west = _pressure(hour, lat, lon - step_lon, _GEOSTROPHIC_SHARE_OF_CORE)
    north = _pressure(hour, lat + step_lat, lon, _GEOSTROPHIC_SHARE_OF_CORE)
    south = _pressure(hour, lat - step_lat, lon, _GEOSTROPHIC_SHARE_OF_CORE)
    speed_per_hpa = PA_PER_HPA / (2 * _DIFFERENCE_STEP_M) / _DENSITY_TIMES_CORIOLIS
    return Wind(u=speed_per_hpa * (south - north), v=speed_per_hpa * (east - west))


def _jet_speed(hour: Floats, lat: Floats, lon: Floats) -> Floats:
    from_centre = _from_centre(hour, lat, lon)
    from_jet = _Offset(from_centre.east - _JET_EAST_KM, from_centre.north - _JET_NORTH_KM)
    strength = _JET_MS * (0.45 + 0.55 * _peak_in_time(hour, peak_hour=10, width_hours=2))
    return strength * _bump(from_jet, _JET_LENGTH_KM, _JET_WIDTH_KM, _JET_ANGLE)
