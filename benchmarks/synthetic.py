"""Synthetic weather for the tests and benchmarks: drifting plane waves of all sizes.

It shares no code with the covariance model, and is no draw from it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

START = pd.Timestamp("2001-03-04T12:00").as_unit("s")
_WAVES = 160


@dataclass(frozen=True)
class World:
    seed: int = 0
    motion_ms: tuple[float, float] = (12.0, 4.0)
    latitude: float = 52.0

    def at(self, lat: np.ndarray, lon: np.ndarray, hour: float) -> np.ndarray:
        """Sea-level pressure in hPa, u and v, along a new first axis."""
        rng = np.random.default_rng(self.seed)
        length_km = np.geomspace(25, 900, _WAVES)  # over 2 pi radians
        wavenumber = np.exp(2j * np.pi * rng.random(_WAVES)) / length_km
        own_speed = rng.normal(0, 5, _WAVES) + 1j * rng.normal(0, 5, _WAVES)
        travel = (complex(*self.motion_ms) + own_speed) * 3.6 * hour
        place = 111.2 * (lon * np.cos(np.radians(self.latitude)) + 1j * lat)
        phase = (wavenumber.conj() * (np.asarray(place)[..., None] - travel)).real
        phase = phase + 2 * np.pi * rng.random(_WAVES)
        amplitude = 2.2 * (length_km / 900) ** 1.5
        gradient = -np.sin(phase) @ (amplitude * wavenumber) / 10  # Pa per metre
        geostrophic = 1j * gradient / (1.25 * 1.46e-4 * np.sin(np.radians(self.latitude)))
        wind = 0.3 * geostrophic * np.exp(0.55j * np.sign(self.latitude)) + 5 + 2j
        wind += np.cos(phase + 1) @ (0.12 * np.exp(2j * np.pi * rng.random(_WAVES)))
        return np.stack([1010 + np.cos(phase) @ amplitude, wind.real, wind.imag])

    def reports(self, lat: np.ndarray, lon: np.ndarray, hours: range) -> pd.DataFrame:
        """In the columns of the observation CSV, with noise of 0.15 hPa and 0.8 m/s."""
        tables = []
        for hour in hours:
            noise = np.random.default_rng([self.seed, hour]).normal(size=(3, len(lat)))
            pressure, u, v = self.at(lat, lon, hour) + noise * [[0.15], [0.8], [0.8]]
            columns = {
                "station": [f"S{number:05}" for number in range(len(lat))],
                "time": START + pd.Timedelta(hours=hour),
                "lat": lat,
                "lon": lon,
                "mslp_hpa": pressure.round(1),
                "wind_dir_deg": 360 - (np.degrees(np.arctan2(u, -v)).round() % 360),
                "wind_speed_ms": np.hypot(u, v).round(1).clip(0.1),
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)


def scattered(count: int, area: dict[str, float], seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    lat = rng.uniform(area["south"], area["north"], count)
    return lat.round(3), rng.uniform(area["west"], area["east"], count).round(3)
