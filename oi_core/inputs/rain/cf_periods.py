"""The period of each time step of a netCDF or Zarr variable, as far as its metadata tell."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from oi_core.base.times import HOUR
from oi_core.inputs.models.cf_coordinates import names_of
from oi_core.inputs.rain.record import LONG_AGO, Dating, Measure, Period
from oi_core.inputs.rain.units import Units

_RUN_NAMES = {"forecast_reference_time", "reftime", "reference_time", "init_time"}
_LEAD_NAMES = {"step", "forecast_period", "lead_time"}
_VALID_NAMES = ("valid_time", "time", "xtime")

_RUNNING_NAMES = {"precipitation_amount_acc", "rainc"}
_SAYS_RUNNING = re.compile(r"(since|from) (the )?(\w+ )?(start|beginning|initiali[sz]ation)")
_ERA5_AMOUNTS = {"tp", "cp", "total_precipitation"}
_ERA5_MEAN_RATES = {"mtpr", "avg_tprate"}
_MM_PER_METRE = 1000

# As in "time: sum (interval: 1 hour)", "total_precipitation_6hr" or "5-minute accumulation".
_DURATION = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)[ _-]?(h|hr|hour|min|minute|s|second|day)s?\b")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}  # by the first letter
_TIME_METHOD = re.compile(r"\w*time\w*: *(\w+)( *\([^)]*\))?")


class Step(NamedTuple):
    """One horizontal slice of a variable."""

    position: dict[str, int]
    period: Period
    run: pd.Timestamp | None
    dating: Dating


@dataclass(frozen=True)
class _Description:
    """What the attributes say of all steps alike."""

    is_rate: bool
    method: str  # CF's cell method along time, or empty
    duration: pd.Timedelta | None
    is_running: bool
    is_like_era5: bool


def steps_of(array: xr.DataArray, units: Units, dataset: xr.Dataset) -> list[Step]:
    """Along any dimension but time, such as an ensemble's members, the first is taken."""
    valid, run = _valid_and_run(array, dataset)
    others = [str(name) for name in array.dims if name not in valid.dims]
    if len(others) < 2:
        raise ValueError(f"{array.name} has no rows and columns")
    fixed = dict.fromkeys(others[:-2], 0)
    description = _describe(array, units)
    ends = _timestamps(valid, valid)
    runs = _timestamps(run, valid) if run is not None else [None] * len(ends)
    if runs == ends:  # analyses, each its own run
        runs = [None] * len(ends)
    bounds = _bounds(valid, dataset, description)
    spacing = _spacing(ends)

    steps = []
    for number, indices in enumerate(np.ndindex(valid.shape)):
        end = ends[number]
        if pd.isna(end):
            continue
        if bounds is not None:
            period, dating = bounds[number], Dating.STATED
        elif description.is_rate:
            period, dating = _period_of_rate(end, spacing, description), Dating.STATED
        else:
            period, dating = _period_of_amount(end, runs[number], description)
        position = fixed | dict(zip(map(str, valid.dims), indices, strict=True))
        steps.append(Step(position, period, runs[number], dating))
    return steps


def _period_of_amount(
    end: pd.Timestamp, run: pd.Timestamp | None, description: _Description
) -> tuple[Period, Dating]:
    if description.is_running:
        return Period(run or LONG_AGO, end), Dating.STATED
    if description.duration is not None:
        return Period(end - description.duration, end), Dating.STATED
    # ERA5 has the hour before. ERA5-Land and ECMWF's forecasts look the same, and run on.
    if description.is_like_era5 and run is None:
        return Period(end, end), Dating.HOUR_OR_RUNNING
    return Period(end, end), Dating.STEP_OR_RUNNING


def _period_of_rate(
    time: pd.Timestamp, spacing: pd.Timedelta | None, description: _Description
) -> Period:
    length = description.duration or spacing
    if description.method not in ("mean", "sum") or length is None:
        return Period(time, time)
    is_stamped_midway = length == spacing and time - time.floor(length) == length / 2
    end = time + length / 2 if is_stamped_midway else time
    return Period(end - length, end)


def _describe(array: xr.DataArray, units: Units) -> _Description:
    name = str(array.name).lower()
    words = f"{name} {array.attrs.get('long_name', '')}".lower().replace("_", " ")
    along_time = _TIME_METHOD.search(str(array.attrs.get("cell_methods", "")).lower())
    method = along_time[1] if along_time else ""
    duration = _duration(along_time[0] if along_time else "") or _duration(words)
    if name in _ERA5_MEAN_RATES:
        method = "mean"
        duration = duration or HOUR
    return _Description(
        is_rate=units.measure is Measure.RATE,
        method=method,
        duration=duration,
        is_running=name in _RUNNING_NAMES or bool(_SAYS_RUNNING.search(words)),
        is_like_era5=name in _ERA5_AMOUNTS and units.factor == _MM_PER_METRE,
    )


def _duration(text: str) -> pd.Timedelta | None:
    found = _DURATION.search(text)
    if found is None or float(found[1]) == 0:
        return None
    return pd.Timedelta(seconds=float(found[1]) * _SECONDS[found[2][0]])


def _valid_and_run(
    array: xr.DataArray, dataset: xr.Dataset
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """When each step is valid, and when its run started if the file says so."""
    times = _variables_along(array, dataset, kind="M")
    leads = _variables_along(array, dataset, kind="m")
    lead = next((lead for lead in leads if names_of(lead) & _LEAD_NAMES), None)
    run = next((time for time in times if names_of(time) & _RUN_NAMES), None)
    others = [time for time in times if time is not run]
    named = [time for name in _VALID_NAMES for time in others if name in names_of(time)]
    valid = next(iter(named + others), None)

    if valid is not None and lead is not None and not set(lead.dims) <= set(valid.dims):
        return valid + lead, valid  # what is called time is the start, with steps of its own
    if valid is None and run is not None and lead is not None:
        return run + lead, run
    if valid is None:
        raise ValueError(f"{array.name} has no time")
    if run is None and lead is not None:
        return valid, valid - lead
    if run is None and "SIMULATION_START_DATE" in dataset.attrs:  # WRF's
        started = pd.Timestamp(dataset.attrs["SIMULATION_START_DATE"].replace("_", "T"))
        return valid, xr.DataArray(started.to_datetime64())
    return valid, run


def _variables_along(array: xr.DataArray, dataset: xr.Dataset, kind: str) -> list[xr.DataArray]:
    """Those of one NumPy kind that have a value for each step of `array`."""
    found = []
    for name, variable in dataset.variables.items():
        if variable.dtype.kind != kind:
            continue
        if set(variable.dims) <= set(array.dims):
            found.append(dataset[name])
        elif variable.size == 1:
            found.append(dataset[name].squeeze(drop=True))
    return found


def _bounds(
    valid: xr.DataArray, dataset: xr.Dataset, description: _Description
) -> list[Period] | None:
    """None also if the time axis has them for the sake of other variables."""
    name = valid.attrs.get("bounds") or valid.encoding.get("bounds")
    if name not in dataset.variables or dataset[name].dtype.kind != "M":
        return None
    if description.method == "point" or (description.is_running and not description.method):
        return None
    bounds = dataset[name]
    vertices = [dimension for dimension in bounds.dims if dimension not in valid.dims]
    starts = _timestamps(bounds.min(vertices), valid)
    ends = _timestamps(bounds.max(vertices), valid)
    return [Period(start, end) for start, end in zip(starts, ends, strict=True)]


def _timestamps(times: xr.DataArray, valid: xr.DataArray) -> list[pd.Timestamp]:
    """One for each step, to the minute: times in floating point are seldom exact."""
    every = times.variable.set_dims(dict(valid.sizes)).transpose(*valid.dims)
    return list(pd.DatetimeIndex(every.to_numpy().ravel()).round("min"))


def _spacing(times: list[pd.Timestamp]) -> pd.Timedelta | None:
    """The shortest time step. None if there is only one time."""
    distinct = pd.DatetimeIndex(times).dropna().unique().sort_values()
    return distinct.diff().min() if len(distinct) > 1 else None
