"""Synthetic weather for the tests and benchmarks: drifting plane waves of all sizes.

It shares no code with the covariance model, and is no draw from it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats

START = pd.Timestamp("2001-03-04T12:00").as_unit("s")

_KM_PER_DEGREE = 111.2
_KM_PER_HOUR = 3.6  # in one m/s
_PA_PER_M = 0.1  # in one hPa/km
_AIR_DENSITY = 1.25  # kg/m3
_CORIOLIS_AT_POLE = 1.46e-4  # per second

_WAVES = 160
_LENGTHS_KM = np.geomspace(25, 900, _WAVES)  # in which the phase grows by one radian
_AMPLITUDES_HPA = 2.2 * (_LENGTHS_KM / _LENGTHS_KM[-1]) ** 1.5
_OWN_MOTION_MS = 5  # the spread of the waves' velocities about the common one
_MEAN_PRESSURE_HPA = 1010

_MEAN_WIND_MS = np.array([5, 2])
_GEOSTROPHIC_FRACTION = 0.3
_TURNING_RADIANS = 0.55  # towards low pressure
_FREE_WIND_MS = 0.12  # of each wave, apart from what follows its pressure
_FREE_WIND_LEAD_RADIANS = 1

_PRESSURE_NOISE_HPA = 0.15
_WIND_NOISE_MS = 0.8
_LEAST_SPEED_MS = 0.1  # a calm would have no direction


@dataclass(frozen=True)
class _Waves:
    """Vectors are on (wave, 2): eastward and northward."""

    wavenumber: Floats  # radians per km
    own_motion_ms: Floats
    first_phase: Floats  # on (wave), in radians
    free_wind_ms: Floats

    @classmethod
    def drawn(cls, seed: int) -> "_Waves":
        rng = np.random.default_rng(seed)
        return cls(
            wavenumber=_random_directions(rng) / _LENGTHS_KM[:, None],
            own_motion_ms=rng.normal(0, _OWN_MOTION_MS, (2, _WAVES)).T,
            first_phase=2 * np.pi * rng.random(_WAVES),
            free_wind_ms=_FREE_WIND_MS * _random_directions(rng),
        )


def _random_directions(rng: np.random.Generator) -> Floats:
    angle = 2 * np.pi * rng.random(_WAVES)
    return np.column_stack([np.cos(angle), np.sin(angle)])


@dataclass(frozen=True)
class World:
    """One weather, known at every place and time. The earth is flat around `latitude`."""

    seed: int = 0
    motion_ms: tuple[float, float] = (12.0, 4.0)  # eastward and northward
    latitude: float = 52.0

    def at(self, lat: Floats, lon: Floats, hour: float) -> Floats:
        """Sea-level pressure in hPa, u and v, along a new first axis."""
        waves = _Waves.drawn(self.seed)
        phase = self._phase(waves, lat, lon, hour)
        pressure = _MEAN_PRESSURE_HPA + np.cos(phase) @ _AMPLITUDES_HPA
        gradient = -np.sin(phase) @ (_AMPLITUDES_HPA[:, None] * waves.wavenumber)
        free_wind = np.cos(phase + _FREE_WIND_LEAD_RADIANS) @ waves.free_wind_ms
        wind = _MEAN_WIND_MS + self._wind_along_isobars(_PA_PER_M * gradient) + free_wind
        return np.stack([pressure, wind[..., 0], wind[..., 1]])

    def _phase(self, waves: _Waves, lat: Floats, lon: Floats, hour: float) -> Floats:
        """In radians, on (..., wave)."""
        east_km = _KM_PER_DEGREE * lon * np.cos(np.radians(self.latitude))
        north_km = _KM_PER_DEGREE * lat
        place_km = np.stack(np.broadcast_arrays(east_km, north_km), axis=-1)
        travel_km = (self.motion_ms + waves.own_motion_ms) * _KM_PER_HOUR * hour
        phase_travelled = np.sum(waves.wavenumber * travel_km, axis=1)
        return waves.first_phase + place_km @ waves.wavenumber.T - phase_travelled

    def _wind_along_isobars(self, gradient: Floats) -> Floats:
        """The geostrophic wind, slowed and turned by friction; from Pa/m on (..., 2)."""
        coriolis = _CORIOLIS_AT_POLE * np.sin(np.radians(self.latitude))
        u = -gradient[..., 1] / (_AIR_DENSITY * coriolis)
        v = gradient[..., 0] / (_AIR_DENSITY * coriolis)
        turning = _TURNING_RADIANS * np.sign(self.latitude)
        turned_u = u * np.cos(turning) - v * np.sin(turning)
        turned_v = u * np.sin(turning) + v * np.cos(turning)
        return _GEOSTROPHIC_FRACTION * np.stack([turned_u, turned_v], axis=-1)

    def reports(self, lat: Floats, lon: Floats, hours: range) -> pd.DataFrame:
        """In the columns of the observation CSV, with noise."""
        noise_size = np.array([_PRESSURE_NOISE_HPA, _WIND_NOISE_MS, _WIND_NOISE_MS])
        tables = []
        for hour in hours:
            noise = np.random.default_rng([self.seed, hour]).normal(size=(3, len(lat)))
            pressure, u, v = self.at(lat, lon, hour) + noise * noise_size[:, None]
            columns = {
                "station": [f"S{number:05}" for number in range(len(lat))],
                "time": START + pd.Timedelta(hours=hour),
                "lat": lat,
                "lon": lon,
                "mslp_hpa": pressure.round(1),
                "wind_dir_deg": 360 - (np.degrees(np.arctan2(u, -v)).round() % 360),
                "wind_speed_ms": np.hypot(u, v).round(1).clip(min=_LEAST_SPEED_MS),
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)


def scattered(count: int, area: dict[str, float], seed: int = 0) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of stations at random."""
    rng = np.random.default_rng(seed)
    lat = rng.uniform(area["south"], area["north"], count)
    lon = rng.uniform(area["west"], area["east"], count)
    return lat.round(3), lon.round(3)
