"""Surface pressure and dew point, which follow from what is analysed; and their errors."""

from collections.abc import Mapping

import numpy as np

from oi_core.base.arrays import Floats
from oi_core.base.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, LAPSE_RATE
from oi_core.base.thermodynamics import dew_point, surface_pressure
from oi_core.base.variables import TEMPERATURE
from oi_core.stages.products.implied_air import UNKNOWN_AIR, ImpliedAir

# How far the mean temperature of the imagined air under the ground may be from the one that the
# stations' own reductions imply, in K: with an analysed temperature at its top, and without.
_COLUMN_ERROR_K = 4.0
_STANDARD_COLUMN_ERROR_K = 10.0
_IMPLIED_COLUMN_ERROR_K = 2.5  # among stations that tell it: they err alike
# Where the air is warmer than analysed, its relative humidity is as a rule lower. At withheld
# stations in the Alps the correlation is -0.8; too strong a one would understate the error.
_CORRELATION_OF_ERRORS = -0.7
_HEAT_OVER_GAS_CONSTANT_K = 5420.0  # latent heat of evaporation over the gas constant of vapour


@np.errstate(all="ignore")  # the ingredients may be outside physical bounds
def derived_values(
    analysed: Mapping[str, Floats], elev_m: Floats, air: ImpliedAir = UNKNOWN_AIR
) -> dict[str, Floats]:
    """`sp` and `d2m`, each with its `_error`, as far as their ingredients are among `analysed`."""
    derived: dict[str, Floats] = {}
    if "msl" in analysed:
        top_k, error_k = _top_of_column(analysed, elev_m, air)
        share_of_msl = surface_pressure(1.0, elev_m, top_k)
        sp = share_of_msl * analysed["msl"]
        of_msl = share_of_msl * analysed["msl_error"]
        mean_k = top_k + LAPSE_RATE * elev_m / 2
        of_column = sp * GRAVITY * elev_m / (DRY_AIR_GAS_CONSTANT * mean_k**2) * error_k
        derived |= {"sp": sp, "sp_error": np.sqrt(of_msl**2 + of_column**2)}
    if "t2m" in analysed and "r2" in analysed:
        d2m = np.minimum(dew_point(analysed["t2m"], analysed["r2"]), analysed["t2m"])
        error = dew_point_error(
            d2m, analysed["t2m"], analysed["t2m_error"], analysed["r2"], analysed["r2_error"]
        )
        derived |= {"d2m": d2m, "d2m_error": error}
    return derived


def _top_of_column(
    analysed: Mapping[str, Floats], elev_m: Floats, air: ImpliedAir
) -> tuple[Floats, Floats]:
    """The temperature at the top of the imagined air, and its error."""
    t2m = analysed.get("t2m", np.nan)
    is_known = np.isfinite(t2m)
    own_k = np.where(is_known, t2m, TEMPERATURE.usual - LAPSE_RATE * elev_m)
    with_t2m = analysed.get("t2m_error", np.nan) ** 2 + _COLUMN_ERROR_K**2
    own_variance = np.where(is_known, with_t2m, _STANDARD_COLUMN_ERROR_K**2)

    implied_k = air.sea_level_k - LAPSE_RATE * elev_m
    own_share = 1 / (1 + own_variance * air.weight)
    top_k = own_share * own_k + (1 - own_share) * implied_k
    variance = own_share * own_variance + (1 - own_share) * _IMPLIED_COLUMN_ERROR_K**2
    return top_k, np.sqrt(variance)


def dew_point_error(
    d2m: Floats, t2m: Floats, t2m_error: Floats, r2: Floats, r2_error: Floats
) -> Floats:
    """By the slopes that the equation of Clausius and Clapeyron gives."""
    of_temperature = (d2m / t2m) ** 2 * t2m_error
    # In dry air the slope grows without bound, but the vapour is at worst unknown.
    share_of_vapour = r2_error / np.maximum(r2, r2_error)
    of_humidity = d2m**2 / _HEAT_OVER_GAS_CONSTANT_K * share_of_vapour
    shared = 2 * _CORRELATION_OF_ERRORS * of_temperature * of_humidity
    return np.sqrt(of_temperature**2 + of_humidity**2 + shared)
