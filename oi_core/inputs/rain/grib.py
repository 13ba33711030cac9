"""Precipitation in GRIB 1 and 2, through ecCodes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.inputs.models.grib import mesh_of, number_or_zero, time_of, values_of
from oi_core.inputs.rain.layouts import Layout, MeshLayout
from oi_core.inputs.rain.record import Measure, Period, Record
from oi_core.inputs.rain.units import parse_units

_TOTAL = "tp"
_RATE = "prate"
# Without a total, all the parts of one of these sets add up to it.
_PARTS = (("cp", "lsp"), ("acpcp", "ncpcp"), ("rain", "snow", "graupel"))
_SHORT_NAMES = {_TOTAL, "cp", "lsp", "acpcp", "ncpcp"}

# ecCodes has no name for these at many centres, so they are known by their numbers.
_WMO_GRIB1 = {61: _TOTAL, 59: _RATE}
_HARMONIE_GRIB1 = {61: _TOTAL, 181: "rain", 184: "snow", 201: "graupel"}
_GRIB1_TABLES = {1: _WMO_GRIB1, 2: _WMO_GRIB1, 3: _WMO_GRIB1, 253: _HARMONIE_GRIB1}
_GRIB2 = {(0, 1, 8): _TOTAL, (0, 1, 7): _RATE, (0, 1, 52): _RATE}

# Of single forecasts and ensemble members; the others hold probabilities, spreads and the like.
_FORECAST_TEMPLATES = (0, 1, 8, 11)
_ERA5_LAND = "l5"  # its class in ECMWF's archive


class _Message(NamedTuple):
    """Where it lies in the file, and what takes its values to mm or mm/h."""

    offset: int
    length: int
    factor: float


def records(path: Path) -> list[Record]:
    """Of the totals, and of the sums of parts. No value is decoded."""
    import eccodes

    found: list[tuple[str, Record]] = []
    with _as_value_errors(), path.open("rb") as file:
        for handle in iter(lambda: eccodes.codes_grib_new_from_file(file), None):
            try:
                name = _name(handle)
                record = _record(path, handle, name) if name else None
            finally:
                eccodes.codes_release(handle)
            if name and record:
                found.append((name, record))
    totals = [record for name, record in found if name in (_TOTAL, _RATE)]
    return totals + _sums_of_parts(found)


def values(record: Record) -> Floats:
    """In mm or mm/h."""
    parts = []
    for message in record.address:
        with _opened(record.path, message) as handle:
            parts.append(message.factor * values_of(handle))
    return sum(parts[1:], parts[0])


def layout(record: Record) -> Layout:
    with _opened(record.path, record.address[0]) as handle:
        return MeshLayout(mesh_of(handle))


def _name(handle: Any) -> str | None:
    """None for anything but precipitation at the ground."""
    from eccodes import codes_get

    if number_or_zero(handle, "productDefinitionTemplateNumber") not in _FORECAST_TEMPLATES:
        return None
    if codes_get(handle, "edition") == 1:
        table = _GRIB1_TABLES.get(codes_get(handle, "table2Version", int), {})
        name = table.get(codes_get(handle, "indicatorOfParameter", int))
    else:
        keys = ("discipline", "parameterCategory", "parameterNumber")
        discipline, category, number = (codes_get(handle, key, int) for key in keys)
        name = _GRIB2.get((discipline, category, number))
    if name is None and codes_get(handle, "shortName") in _SHORT_NAMES:
        name = codes_get(handle, "shortName")
    return name if number_or_zero(handle, "level") == 0 else None


def _record(path: Path, handle: Any, name: str) -> Record | None:
    """None for a statistic of no use, such as a maximum."""
    from eccodes import codes_get

    step_type = codes_get(handle, "stepType")
    run = time_of(codes_get(handle, "dataDate"), codes_get(handle, "dataTime"))
    period = _period(handle, run)
    # The parameters of rates also carry amounts, as ICON's total does.
    if name == _RATE and step_type in ("instant", "avg"):
        units = parse_units("kg m-2 s-1", name)
    elif step_type == "accum" or (step_type == "instant" and name in _SHORT_NAMES):
        units = parse_units("m" if codes_get(handle, "units") == "m" else "kg m-2", name)
    else:
        return None
    # In GRIB 1, ECMWF gives its totals since the start as if they were of an instant.
    if units.measure is Measure.AMOUNT and (step_type == "instant" or _is_era5_land(handle)):
        period = Period(run, period.end)

    offset = codes_get(handle, "offset", int)
    message = _Message(offset, codes_get(handle, "totalLength"), units.factor)
    member = number_or_zero(handle, "perturbationNumber")
    product = f"{units.measure.name} of centre {codes_get(handle, 'centre')}, member {member}"
    pixels = codes_get(handle, "md5GridSection")
    return Record(path, (message,), product, pixels, units.measure, period, run)


def _period(handle: Any, run: pd.Timestamp) -> Period:
    from eccodes import codes_get, codes_set

    codes_set(handle, "stepUnits", "s")  # the file's own may be hours or minutes
    start = pd.Timedelta(seconds=codes_get(handle, "startStep", int))
    end = pd.Timedelta(seconds=codes_get(handle, "endStep", int))
    return Period(run + start, run + end)


def _is_era5_land(handle: Any) -> bool:
    """Its amounts run on from midnight, whatever their steps say."""
    from eccodes import codes_get, codes_is_defined

    return codes_is_defined(handle, "marsClass") and codes_get(handle, "marsClass") == _ERA5_LAND


def _sums_of_parts(found: list[tuple[str, Record]]) -> list[Record]:
    """For the periods that have no total."""
    alike: dict[Record, dict[str, _Message]] = defaultdict(dict)
    for name, record in found:
        alike[replace(record, address=())][name] = record.address[0]
    sums = []
    for record, messages in alike.items():
        complete = [parts for parts in _PARTS if set(parts) <= messages.keys()]
        if complete and _TOTAL not in messages:
            sums.append(replace(record, address=tuple(messages[name] for name in complete[0])))
    return sums


@contextmanager
def _opened(path: Path, message: _Message) -> Iterator[Any]:
    """ecCodes' handle, without going through the file's other fields."""
    import eccodes

    with path.open("rb") as file:
        file.seek(message.offset)
        content = file.read(message.length)
    if not (content.startswith(b"GRIB") and content.endswith(b"7777")):
        raise ValueError("it changed while it was read")
    with _as_value_errors():
        handle = eccodes.codes_new_from_message(content)
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)


@contextmanager
def _as_value_errors() -> Iterator[None]:
    import eccodes

    try:
        yield
    except eccodes.CodesInternalError as error:
        raise ValueError(str(error)) from None
