"""Radar composites in ODIM HDF5, the format of EUMETNET OPERA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats
from oi_core.inputs.rain.layouts import Layout, ProjectedLayout
from oi_core.inputs.rain.record import Measure, Period, Record

_HDF5_SIGNATURE = b"\x89HDF"
_MAPS = ("COMP", "IMAGE")
_POLAR = ("PVOL", "SCAN")
_MEASURES = {"ACRR": Measure.AMOUNT, "RATE": Measure.RATE, "DBZH": Measure.REFLECTIVITY}
_LONGEST_SCAN = pd.Timedelta(minutes=15)  # a rate of a longer period is that period's mean

# Marshall and Palmer: Z = 200 R^1.6, with Z in mm6/m3 and R in mm/h.
_Z_FACTOR = 200.0
_Z_POWER = 1.6
_HAIL_DBZ = 53.0  # stronger echoes come from hail, and count as this one: 75 mm/h

_SAME_PIXELS = 0.1


@dataclass(frozen=True)
class _Image:
    """One array. An attribute may stand at any level above it, and the nearest counts."""

    name: str  # such as dataset1/data1
    attributes: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        if key not in self.attributes:
            raise ValueError(f"{self.name} has no attribute {key}")
        return self.attributes[key]

    def time(self, prefix: str) -> pd.Timestamp:
        """To the minute, so that one amount ends where the next one starts."""
        text = f"{self[prefix + 'date']}{self[prefix + 'time']:0<6}"
        return pd.Timestamp(datetime.strptime(text, "%Y%m%d%H%M%S")).round("min")

    @property
    def period(self) -> Period | None:
        if not {"startdate", "starttime", "enddate", "endtime"} <= self.attributes.keys():
            return None
        return Period(self.time("start"), self.time("end"))


def is_odim(path: Path) -> bool:
    """By its content. netCDF is HDF5 too, but has no group `what`."""
    if path.is_dir():
        return False
    with path.open("rb") as stream:
        if stream.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            return False
    with _opened(path) as file:
        return "what" in file


def records(path: Path) -> list[Record]:
    """Of the file's best quantity: amounts, else rates, else reflectivities."""
    with _opened(path) as file:
        _check_is_map(str(_own_attributes(file).get("object", "")))
        images = list(_images(file))
    for quantity in _MEASURES:
        chosen = [image for image in images if image.attributes.get("quantity") == quantity]
        if chosen:
            has_many_times = len({image.period for image in chosen}) > 1
            return [_record(path, image, has_many_times) for image in chosen]
    raise ValueError(f"it has none of the quantities {', '.join(_MEASURES)}")


def values(record: Record) -> Floats:
    """In mm or mm/h. Zero where the radar saw nothing, and NaN where it did not look."""
    with _opened(record.path) as file:
        image = _image_at(file, record.address)
        raw = file[image.name]["data"][()]
    gain = np.float32(image.attributes.get("gain", 1))
    offset = np.float32(image.attributes.get("offset", 0))
    result = offset + gain * raw.astype(np.float32)
    if record.measure is Measure.REFLECTIVITY:
        result = _rain_rate(result)
    result[raw == image.attributes.get("undetect", np.nan)] = 0
    result[raw == image.attributes.get("nodata", np.nan)] = np.nan
    return result


def layout(record: Record) -> Layout:
    """The first row is the northernmost, and the corners are the outer ones of the pixels."""
    import pyproj

    with _opened(record.path) as file:
        image = _image_at(file, record.address)
        rows, columns = file[image.name]["data"].shape
    projection = pyproj.Proj(image["projdef"])
    west, south = projection(image["LL_lon"], image["LL_lat"])
    east, north = projection(image["UR_lon"], image["UR_lat"])
    if projection.crs.is_geographic and east < west:
        east += 360
    if not (west < east and south < north):
        raise ValueError("its corner UR does not lie above and to the right of its corner LL")
    first_y, y_step = _axis(north, south, rows, image.attributes.get("yscale"))
    first_x, x_step = _axis(west, east, columns, image.attributes.get("xscale"))
    return ProjectedLayout(image["projdef"], (first_y, first_x), (y_step, x_step), (rows, columns))


def _axis(first: float, last: float, count: int, scale: float | None) -> tuple[float, float]:
    """The first pixel's centre, and the step. Corners a pixel too near each other are centres."""
    if scale and count > 1 and abs(abs(last - first) / scale - (count - 1)) < _SAME_PIXELS:
        return first, (last - first) / (count - 1)
    step = (last - first) / count
    return first + step / 2, step


def _rain_rate(dbz: Floats) -> Floats:
    reflectivity = 10 ** (np.minimum(dbz, _HAIL_DBZ) / 10)
    return (reflectivity / _Z_FACTOR) ** (1 / _Z_POWER)


def _check_is_map(kind: str) -> None:
    if kind in _POLAR:
        raise ValueError(f"it holds polar data ({kind}); make a composite (COMP or IMAGE) of them")
    if kind not in _MAPS:
        raise ValueError(f"its ODIM object is {kind!r}, and not a composite (COMP or IMAGE)")


def _record(path: Path, image: _Image, has_many_times: bool) -> Record:
    quantity = image["quantity"]
    measure = _MEASURES[quantity]
    keys = ("projdef", "LL_lat", "LL_lon", "UR_lat", "UR_lon", "xsize", "ysize")
    pixels = str([image.attributes.get(key) for key in keys])
    period = _period(image, measure, has_many_times)
    return Record(path, image.name, quantity, pixels, measure, period)


def _period(image: _Image, measure: Measure, has_many_times: bool) -> Period:
    stated = image.period
    if measure is Measure.AMOUNT:
        if stated is None or stated.end <= stated.start:
            raise ValueError("its ACRR has no period from starttime to a later endtime")
        return stated
    if measure is Measure.RATE and stated is not None and stated.length > _LONGEST_SCAN:
        return stated
    # A scan's start and end only tell when the antennas turned. The file's own time is regular.
    instant = image.time("end" if has_many_times else "")
    return Period(instant, instant)


def _opened(path: Path) -> Any:
    import h5py

    return h5py.File(path, "r", locking=False)  # an archive's file system may have no locks


def _images(file: Any) -> Iterator[_Image]:
    """Groups named `quality` are passed over."""
    of_file = _own_attributes(file)
    for dataset in _numbered(file, "dataset"):
        of_dataset = of_file | _own_attributes(file[dataset])
        for data in _numbered(file[dataset], "data"):
            name = f"{dataset}/{data}"
            yield _Image(name, of_dataset | _own_attributes(file[name]))


def _image_at(file: Any, name: str) -> _Image:
    for image in _images(file):
        if image.name == name:
            return image
    raise ValueError("it changed while it was read")


def _numbered(group: Any, prefix: str) -> list[str]:
    names = [name for name in group if re.fullmatch(rf"{prefix}\d+", name)]
    return sorted(names, key=lambda name: int(name.removeprefix(prefix)))


def _own_attributes(group: Any) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    for name in ("what", "where"):
        if name in group:
            attributes |= {key: _plain(value) for key, value in group[name].attrs.items()}
    return attributes


def _plain(value: Any) -> Any:
    """Writers differ: text may be bytes, and a single value may be an array."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else value
