"""One cycle, thinned and packed for the page. `frames.js` unpacks it."""

import base64
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats, Integers
from oi_core.base.variables import CHANCE_OF_RAIN, PRECIPITATION, Scalar, scalars
from oi_core.grid import Grid
from oi_core.report.planes import planes_on_level
from oi_core.report.tables import rejected_data, station_marks, thinned

# The kinds of field in a frame, in this order.
SUFFIXES = ("", "_increment", "_error", "_first_guess_error")
# Those that the report reads.
FEEDBACK_COLUMNS = (
    "station",
    "lat",
    "lon",
    "level",
    "analysis_level",
    "variable",
    "type",
    "value",
    "first_guess",
    "analysis",
    "flag",
    "used",
    "reason",
    "bogus",
)
MASS_AND_WIND_PLANES = 3  # mass, u and v come first, and the scalars follow

_PRESSURE_RESOLUTION_HPA = 0.02
_HEIGHT_RESOLUTION_M = 0.25
_WIND_RESOLUTION_MS = 0.1
_CHANCE_RESOLUTION = 0.01
_MOST_STEPS = 50_000_000  # beyond any real value, and within the 32 bits that the page unpacks
_BYTES_PER_NUMBER = 4
_TABLE_DECIMALS = 2
_MOST_SKIPPED_LINES = 50


@dataclass(frozen=True)
class Cycle:
    """What the report reads of a published cycle."""

    time: pd.Timestamp
    fields: Mapping[str, Floats]  # by exported name, on (level, y, x) or (y, x)
    feedback: pd.DataFrame
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class View:
    """What the page shows of a grid, so that its size stays within bounds."""

    grid: Grid
    rows: Integers
    columns: Integers
    most_stations: int
    scalars: tuple[Scalar, ...]

    @property
    def chance_plane(self) -> int | None:
        """The chance of rain follows the scalars, if precipitation is among them."""
        if PRECIPITATION not in self.scalars:
            return None
        return MASS_AND_WIND_PLANES + len(self.scalars)

    @property
    def resolutions(self) -> list[float]:
        """The step in which each plane is kept."""
        mass = _HEIGHT_RESOLUTION_M if self.grid.levels.isobaric else _PRESSURE_RESOLUTION_HPA
        of_scalars = [scalar.display.resolution for scalar in self.scalars]
        of_chance = [] if self.chance_plane is None else [_CHANCE_RESOLUTION]
        return [mass, _WIND_RESOLUTION_MS, _WIND_RESOLUTION_MS, *of_scalars, *of_chance]


def shown_decimals(scalar: Scalar) -> int:
    """As many as its resolution makes sure of."""
    return max(math.floor(-math.log10(scalar.display.resolution)), 0)


def pack_frame(cycle: Cycle, view: View) -> str:
    """Base64 of a zlib stream: the length of a JSON text, that text, and the fields."""
    planes = np.array([_shown_planes(cycle, view, level) for level in range(len(view.grid.levels))])
    analyses = planes[:, SUFFIXES.index("")]
    stations = thinned(station_marks(cycle.feedback, view.grid), view.most_stations)
    description = {
        "analysed": np.isfinite(analyses).any(axis=(-2, -1)).tolist(),  # on (level, plane)
        "stations": _as_columns(stations),
        "rejected": _as_columns(rejected_data(cycle.feedback)),
        "events": cycle.attributes["events"],
        "skipped": cycle.attributes["skipped"][:_MOST_SKIPPED_LINES],
    }
    text = json.dumps(description, separators=(",", ":")).encode()
    length = len(text).to_bytes(_BYTES_PER_NUMBER, "little")
    content = length + text + _as_bytes(planes, view.resolutions)
    return base64.b64encode(zlib.compress(content)).decode()


def _shown_planes(cycle: Cycle, view: View, level: int) -> Floats:
    """On (suffix, plane, row, column), at the points that the view keeps."""
    kept = np.ix_(view.rows, view.columns)
    by_suffix = []
    for suffix in SUFFIXES:
        planes = planes_on_level(cycle.fields, view.grid, level, suffix)
        of_scalars = [planes.scalars[scalar] for scalar in view.scalars]
        in_order = [planes.mass, planes.u, planes.v, *of_scalars]
        if view.chance_plane is not None:
            in_order.append(_chance_of_rain(cycle, view.grid, level, suffix))
        by_suffix.append([plane[kept] for plane in in_order])
    return np.array(by_suffix, dtype=float)


def _chance_of_rain(cycle: Cycle, grid: Grid, level: int, suffix: str) -> Floats:
    """It exists at the surface alone, and has neither an increment nor errors."""
    if level == 0 and suffix == "" and CHANCE_OF_RAIN.name in cycle.fields:
        return cycle.fields[CHANCE_OF_RAIN.name]
    return np.full(grid.shape, np.nan)


def _as_bytes(planes: Floats, resolutions: list[float]) -> bytes:
    """Smooth fields compress well as differences in both directions, byte plane by byte plane."""
    finite = np.nan_to_num(planes, posinf=0, neginf=0)
    steps = np.round(finite / np.reshape(resolutions, (-1, 1, 1)))
    counts = steps.clip(-_MOST_STEPS, _MOST_STEPS).astype("<i4")
    along_rows = np.diff(counts, axis=-1, prepend=0)
    differences = np.diff(along_rows, axis=-2, prepend=0).astype("<i4")
    # Zigzag coding: 0, -1, 1, -2 become 0, 1, 2, 3, so that the high bytes are mostly zero.
    unsigned = (differences << 1) ^ (differences >> 31)
    bytes_by_number = unsigned.ravel().view(np.uint8).reshape(-1, _BYTES_PER_NUMBER)
    return bytes_by_number.T.tobytes()


def _as_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """For JSON: rounded, and with None for all that is not finite."""
    decimals = dict.fromkeys(table.columns, _TABLE_DECIMALS)
    for scalar in scalars():
        decimals[scalar.column] = max(shown_decimals(scalar) + 1, _TABLE_DECIMALS)
    cells = table.round(decimals).replace([np.inf, -np.inf], np.nan).astype(object)
    return cells.where(cells.notna(), None).to_dict("list")
