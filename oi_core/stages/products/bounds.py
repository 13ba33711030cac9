"""What the Earth's atmosphere can have, and the check of every published field against that."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from oi_core.base.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, PA_PER_HPA
from oi_core.base.variables import in_usual_units, quantities
from oi_core.grid.levels import standard_height
from oi_core.values.analysis import Fault

# Each limit lies beyond the records, so that no real weather is ever called a fault.
SEA_LEVEL_HPA = (850.0, 1100.0)  # records: 870 and 1089
SURFACE_WIND_MS = 115.0  # the record gust is 113
JET_WIND_MS = 200.0
# The temperature analysis cuts off at 165 and 335 K. A field that it had to cut must show here.
_TEMPERATURE_K = (170.0, 333.0)  # records at 2 m: 184 and 330
_HUMIDITY_PCT = (0.0, 105.0)
_COLUMN_TEMPERATURE_K = (190.0, 320.0)  # the mean from sea level up to any level
_WIND_BY_HEIGHT = {10.0: SURFACE_WIND_MS, 100.0: 130.0, 3000.0: 130.0, 9000.0: JET_WIND_MS}

_WINDS = {"u10": "v10", "u": "v"}  # the two components are judged together, as a speed


def physical_range(name: str, level: float | None, isobaric: bool) -> tuple[float, float]:
    """The lowest and highest possible value in the field's units; for a wind, of its speed.

    `level` is in hPa if `isobaric`, else in m. It is None for a field without levels.
    """
    if name in ("t2m", "t"):
        return _TEMPERATURE_K
    if name in ("r2", "r"):
        return _HUMIDITY_PCT
    if name in ("u10", "v10"):
        return 0.0, SURFACE_WIND_MS
    if name == "msl":
        return SEA_LEVEL_HPA[0] * PA_PER_HPA, SEA_LEVEL_HPA[1] * PA_PER_HPA
    assert level is not None
    if name in ("u", "v"):
        height = standard_height(level) if isobaric else level
        return 0.0, float(np.interp(height, list(_WIND_BY_HEIGHT), list(_WIND_BY_HEIGHT.values())))
    # The hypsometric equation, for each extreme of sea-level pressure with each of temperature.
    sea_level = np.array(SEA_LEVEL_HPA)[:, None]
    scale_height = DRY_AIR_GAS_CONSTANT * np.array(_COLUMN_TEMPERATURE_K) / GRAVITY
    if name == "gh":
        return _span(scale_height * np.log(sea_level / level))
    if name == "pres":
        return _span(PA_PER_HPA * sea_level * np.exp(-level / scale_height))
    raise KeyError(f"{name} has no physical bounds")


def _span(values: ArrayLike) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))


def check_bounds(fields: xr.Dataset, isobaric: bool) -> tuple[xr.Dataset, list[Fault]]:
    """Find the faults of each analysis and first guess, and raise the stated errors there.

    The values stay as they are: cut off at a limit, they would be as wrong and harder to notice.
    """
    checked = fields.copy()
    faults = []
    for name in quantities():
        if name not in fields or name in _WINDS.values():
            continue
        for kind in ("", "_first_guess"):
            errors, found = _check_field(fields, name, kind, isobaric)
            checked.update(errors)
            faults += found
    return checked, faults


def _check_field(
    fields: xr.Dataset, name: str, kind: str, isobaric: bool
) -> tuple[dict[str, xr.DataArray], list[Fault]]:
    """The error fields that must be replaced, and the faults."""
    is_wind = name in _WINDS
    keys = [name + kind, _WINDS[name] + kind] if is_wind else [name + kind]
    components = [fields[key].to_numpy().astype(float) for key in keys]
    values = np.hypot(*components) if is_wind else components[0]
    lowest, highest = _range_on_levels(fields[name], isobaric)
    impossible = ~((values >= lowest) & (values <= highest))
    # A value whose error is unknown is as little use as one that is unknown itself.
    errors = [fields[f"{key}_error"] for key in keys]
    without_error = ~np.isfinite(errors).all(axis=0)
    faulty = impossible | without_error
    if not faulty.any():
        return {}, []

    # The truth is far from the limits, so the value is off by about its distance from ordinary.
    ordinary = 0.0 if is_wind else (lowest + highest) / 2
    has_size = impossible & np.isfinite(values)
    least_error = np.abs(np.where(has_size, values, highest) - ordinary)
    raised = {}
    for error in errors:
        stated = error.to_numpy()
        honest = np.maximum(np.nan_to_num(stated, posinf=0, neginf=0), least_error)
        raised[str(error.name)] = error.copy(data=np.where(faulty, honest, stated).astype("f4"))

    extreme = None
    if has_size.any():
        excess = np.where(has_size, np.maximum(lowest - values, values - highest), 0)
        extreme = float(in_usual_units(name, values.flat[excess.argmax()])[0])
    description = quantities()[name].long_name.replace("eastward wind", "wind speed")
    fault = Fault(
        variable=", ".join(keys),
        description=f"first guess of {description}" if kind else description,
        points=int(faulty.sum()),
        extreme=extreme,
        units=in_usual_units(name, 1.0)[1],
    )
    return raised, [fault]


def _range_on_levels(field: xr.DataArray, isobaric: bool) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest values, on (level, 1, 1)."""
    levels = field.level.to_numpy().tolist() if "level" in field.dims else [None]
    ranges = np.array([physical_range(str(field.name), level, isobaric) for level in levels])
    return ranges[:, 0, None, None], ranges[:, 1, None, None]
