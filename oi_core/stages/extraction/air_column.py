"""The temperature of the imagined air below high stations, with which their pressure is reduced.

A station's own thermometer serves badly: a cold pool or a hot valley floor is shallow, and would
be stretched down to the sea. So the first estimate is the mean of the region's thermometers, or
else the standard atmosphere. Barometers at different heights then correct it, for they measure the
temperature of the air between them.

All temperatures here are brought to sea level with the standard lapse rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from oi_core.base.arrays import Floats
from oi_core.base.constants import LAPSE_RATE, METRES_PER_KM
from oi_core.base.thermodynamics import STANDARD_SEA_LEVEL_K, sea_level_pressure

_NEIGHBOURS = 32
_THERMOMETER_LENGTH_KM = 100.0  # of their Gaussian weights
_THERMOMETER_REACH_KM = 300.0
_BAROMETER_REACH_KM = 1000.0

# How far off the first estimate may be.
_THERMOMETERS_ERROR_K = 3.0
_STANDARD_ATMOSPHERE_ERROR_K = 15.0

# Around a place, sea-level pressure is taken to be a plane. Neighbours depart from it by their own
# error, by more from a height, and by the curvature of the weather.
_USUAL_GRADIENT_PA_PER_KM = 2.0
_BAROMETER_ERROR_PA = 50.0
_ERROR_PA_PER_KM_OF_HEIGHT = 100.0
_ERROR_PA_PER_KM_OF_DISTANCE = 0.5
_CURVATURE_PA_PER_KM2 = 0.0025
_OUTLIER_BEYOND = 2.0  # times that error; weights then fall as in a Cauchy distribution
_PASSES = 5
_POSSIBLE_K = (220.0, 330.0)


@dataclass(frozen=True)
class Instruments:
    """Thermometers or barometers, one for each site."""

    place_km: Floats  # from the earth's centre, on (site, 3)
    elev_m: Floats
    value: Floats  # K or Pa

    def around(self, place_km: Floats, reach_km: float) -> tuple[Floats, "Instruments"]:
        """The nearest ones, on (place, neighbour); their distance is infinite beyond reach."""
        ranks = 1 + np.arange(min(_NEIGHBOURS, len(self.value)))
        distance_km, rows = KDTree(self.place_km).query(place_km, ranks)
        nearest = Instruments(self.place_km[rows], self.elev_m[rows], self.value[rows])
        return np.where(distance_km <= reach_km, distance_km, np.inf), nearest


def column_temperature(
    place_km: Floats, thermometers: Instruments, barometers: Instruments
) -> Floats:
    """In K at sea level, for each place."""
    measured_k = _regional_mean(place_km, thermometers)
    is_measured = np.isfinite(measured_k)
    first_k = np.where(is_measured, measured_k, STANDARD_SEA_LEVEL_K)
    if not len(barometers.value):
        return first_k
    first_error_k = np.where(is_measured, _THERMOMETERS_ERROR_K, _STANDARD_ATMOSPHERE_ERROR_K)
    return _fitted_to_barometers(place_km, first_k, first_error_k, barometers)


def _regional_mean(place_km: Floats, thermometers: Instruments) -> Floats:
    """NaN where none is within reach."""
    if not len(thermometers.value):
        return np.full(len(place_km), np.nan)
    distance_km, near = thermometers.around(place_km, _THERMOMETER_REACH_KM)
    weight = np.exp(-0.5 * (distance_km / _THERMOMETER_LENGTH_KM) ** 2)
    at_sea_level = near.value + LAPSE_RATE * near.elev_m
    with np.errstate(invalid="ignore"):
        return (weight * at_sea_level).sum(axis=1) / weight.sum(axis=1)


def _fitted_to_barometers(
    place_km: Floats, first_k: Floats, first_error_k: Floats, barometers: Instruments
) -> Floats:
    """The temperature with which the pressures around each place reduce most nearly to a plane.

    Gauss-Newton steps of a robust regression. Without relief, the first estimate stays.
    """
    distance_km, near = barometers.around(place_km, _BAROMETER_REACH_KM)
    variance = _variance_about_plane(distance_km, near.elev_m)
    # The unknowns, each in units of its likely size: the plane's level, three components of its
    # gradient, and the change of temperature. The level is all but free.
    level = np.full((*near.value.shape, 1), 1000 * _BAROMETER_ERROR_PA)
    gradient = _USUAL_GRADIENT_PA_PER_KM * (near.place_km - place_km[:, None])

    kelvin = first_k
    fitted_pa = 0.0
    for _ in range(_PASSES):
        reduced_pa = _reduced(near, kelvin)
        fall_pa_per_k = reduced_pa - _reduced(near, kelvin + 1)
        with_first_pa = reduced_pa + fall_pa_per_k * (kelvin - first_k)[:, None]
        departure_pa = with_first_pa - np.median(with_first_pa, axis=1, keepdims=True)
        weight = 1 / (variance + ((departure_pa - fitted_pa) / _OUTLIER_BEYOND) ** 2)
        design = np.dstack([level, gradient, fall_pa_per_k * first_error_k[:, None]])
        unknowns = _ridge_regression(design, departure_pa, weight)
        fitted_pa = np.einsum("pnu,pu->pn", design, unknowns)
        kelvin = np.clip(first_k + first_error_k * unknowns[:, -1], *_POSSIBLE_K)
    return kelvin


def _variance_about_plane(distance_km: Floats, elev_m: Floats) -> Floats:
    return (
        _BAROMETER_ERROR_PA**2
        + (_ERROR_PA_PER_KM_OF_HEIGHT * elev_m / METRES_PER_KM) ** 2
        + (_ERROR_PA_PER_KM_OF_DISTANCE * distance_km) ** 2
        + (_CURVATURE_PA_PER_KM2 * distance_km**2) ** 2
    )


def _reduced(near: Instruments, kelvin: Floats) -> Floats:
    """The neighbours' sea-level pressures, all with the temperature of the place in their midst."""
    return sea_level_pressure(near.value, near.elev_m, kelvin[:, None] - LAPSE_RATE * near.elev_m)


def _ridge_regression(design: Floats, values: Floats, weight: Floats) -> Floats:
    """For each place, the likeliest unknowns if each has a prior variance of 1."""
    weighted = design.transpose(0, 2, 1) * weight[:, None]
    normal = weighted @ design + np.eye(design.shape[-1])
    return np.linalg.solve(normal, weighted @ values[..., None])[..., 0]
