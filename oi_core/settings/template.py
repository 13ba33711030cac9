"""The configuration that `oicycle init` writes."""

import json
import math
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats

_TEMPLATE = """\
# oicycle configuration. Paths are relative to this file.
# preset = "tr46"      # or tr30, ecmwf-box, cressman, barnes, bratseth; the default is "standard"
store = "store"        # where the analyses go

[grid]
south = {south}
north = {north}
west = {west}
east = {east}
step = {step}  # degrees; or [lat, lon]
{levels}

[[observations]]
path = {path}  # a file, folder or glob; the format is detected
{stations}
"""
_EXAMPLE_LEVELS = (
    "# heights = [10, 70, 200]  # m; or pressures = [850, 500, 300]; default: the surface"
)
_EXAMPLE_STATIONS = '# stations = "stations.csv"  # positions, for formats that have none'

_STANDARD_LEVELS_HPA = (1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100)
_STEPS_DEG = (0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
_MOST_GRIDPOINTS = 30_000
_MARGIN_SHARE = 0.03  # of the network's longer side
_MARGIN_LIMITS_DEG = (0.1, 1.0)
_GLOBAL_WIDTH_DEG = 330  # a wider network gets all longitudes
_DECIMALS = 6  # enough for any step, and few enough to hide the noise of floating point


@dataclass(frozen=True)
class _Area:
    """In degrees."""

    south: float
    north: float
    west: float
    east: float
    step: float


_EXAMPLE_AREA = _Area(south=49.0, north=55.0, west=-2.0, east=10.0, step=0.1)


def configuration_text(
    folder: Path,
    observations: Path | None = None,
    stations: Path | None = None,
    reports: pd.DataFrame | None = None,
) -> str:
    """For a file in `folder`. With `reports`, the area and levels fit them."""
    area = _EXAMPLE_AREA
    levels_line = _EXAMPLE_LEVELS
    if reports is not None:
        area = _area_around(reports.lat.to_numpy(), reports.lon.to_numpy())
        pressures = _levels_with_heights(reports)
        if pressures and reports.mslp_hpa.isna().all():
            levels_line = f"pressures = {pressures}  # hPa"

    stations_line = _EXAMPLE_STATIONS
    if stations is not None:
        stations_line = f"stations = {_quoted(stations, folder)}"
    path = _quoted(observations or folder / "obs.csv", folder)
    return _TEMPLATE.format(levels=levels_line, path=path, stations=stations_line, **asdict(area))


def _quoted(path: Path, folder: Path) -> str:
    """Relative to `folder`, as a TOML string; those of JSON have the same escapes."""
    relative = Path(os.path.relpath(path, folder))
    return json.dumps(relative.as_posix(), ensure_ascii=False)


def _levels_with_heights(reports: pd.DataFrame) -> list[int]:
    reported = reports.pressure_hpa[reports.height_m.notna()]
    return [level for level in _STANDARD_LEVELS_HPA if (reported == level).any()]


def _area_around(lat: Floats, lon: Floats) -> _Area:
    """The stations and a margin, with edges on whole steps."""
    westmost, width = _longitude_span(lon)
    height = np.ptp(lat)
    margin = np.clip(_MARGIN_SHARE * max(width, height), *_MARGIN_LIMITS_DEG)
    step = _finest_step(width + 2 * margin, height + 2 * margin)

    south = max(_rounded_down(lat.min() - margin, step), -90.0)
    north = min(_rounded_up(lat.max() + margin, step), 90.0)
    if width > _GLOBAL_WIDTH_DEG:
        return _Area(south, north, -180.0, 180.0, step)

    west = _rounded_down(westmost - margin, step)
    east = _rounded_up(westmost + width + margin, step)
    # The settings take longitudes from -180 to 360.
    if west < -180:
        west = round(west + 360, _DECIMALS)
        east = round(east + 360, _DECIMALS)
    if east > 360:
        east -= 360
    return _Area(south, north, west, east, step)


def _longitude_span(lon: Floats) -> tuple[float, float]:
    """The westmost longitude, from -180 to 180, and the degrees from there to the eastmost.

    The span starts after the widest gap between stations, which may put 180 inside it.
    """
    around_the_globe = np.unique(lon % 360)
    gaps_to_the_east = np.diff(around_the_globe, append=around_the_globe[0] + 360)
    after_widest_gap = (gaps_to_the_east.argmax() + 1) % len(around_the_globe)
    westmost = (around_the_globe[after_widest_gap] + 180) % 360 - 180
    width = 360 - gaps_to_the_east.max()
    return westmost, width


def _finest_step(width: float, height: float) -> float:
    for step in _STEPS_DEG:
        if width * height / step**2 <= _MOST_GRIDPOINTS:
            return step
    return _STEPS_DEG[-1]


def _rounded_down(degrees: float, step: float) -> float:
    return round(math.floor(degrees / step) * step, _DECIMALS)


def _rounded_up(degrees: float, step: float) -> float:
    return round(math.ceil(degrees / step) * step, _DECIMALS)
