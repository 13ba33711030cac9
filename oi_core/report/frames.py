"""One cycle, thinned and packed for the page's script."""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from oi_core.base.constants import ZERO_CELSIUS
from oi_core.base.variables import HUMIDITY, TEMPERATURE, in_usual_units
from oi_core.grid import Grid
from oi_core.values.fate import PROBABLY_WRONG

KINDS = ("", "_increment", "_error", "_first_guess_error")
FEEDBACK_COLUMNS = (
    *("station", "lat", "lon", "level", "analysis_level", "variable", "type"),
    *("value", "first_guess", "analysis", "flag", "used", "reason", "bogus"),
)
_MOST_REJECTED = 300
_LARGEST_SHOWN = 1e6  # beyond any real value, and within the 32 bits that the page unpacks


@dataclass(frozen=True)
class Cycle:
    time: pd.Timestamp
    fields: Mapping[str, np.ndarray]  # by exported name, on (level, y, x) or (y, x)
    feedback: pd.DataFrame
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class View:
    """What the page shows of a grid, so that its size stays within bounds."""

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    most_stations: int
    with_scalars: bool

    @property
    def steps(self) -> tuple[float, ...]:
        """The resolution at which mass, u, v, temperature and humidity are kept."""
        scalars = (0.04, 0.25) if self.with_scalars else ()
        return (0.25 if self.grid.levels.isobaric else 0.02), 0.1, 0.1, *scalars


def names_on_level(grid: Grid, level: int) -> tuple[tuple[str, ...], int | None]:
    """The exported names on an analysis level, and its index on their axis."""
    levels = grid.levels
    if level == 0 and not levels.isobaric:
        return ("msl", "u10", "v10", "t2m", "r2"), None
    index = levels.requested.index(levels.values[level])
    return ("gh" if levels.isobaric else "pres", "u", "v", "t", "r"), index


def planes_on_level(
    fields: Mapping[str, np.ndarray], grid: Grid, level: int, kind: str = ""
) -> np.ndarray:
    """Mass in hPa or m, wind along the grid's axes, degrees Celsius and humidity; else NaN."""
    names, index = names_on_level(grid, level)
    mass, u, v, temperature, humidity = (
        fields[name + kind][... if index is None else index]
        if name + kind in fields
        else np.full(grid.shape, np.nan)
        for name in names
    )
    if not kind.endswith("error"):
        u, v = grid.wind_factor(*grid.lat_lon).applied(u, v)
    temperature = temperature - (0 if kind else ZERO_CELSIUS)
    return np.stack([in_usual_units(names[0], mass)[0], u, v, temperature, humidity])


def pack_frame(cycle: Cycle, view: View) -> str:
    """Base64 of a zlib stream: the length of a JSON text, that text, and the fields."""
    shown = np.ix_(np.arange(len(view.steps)), view.rows, view.columns)
    planes = np.array(
        [
            [planes_on_level(cycle.fields, view.grid, level, kind)[shown] for kind in KINDS]
            for level in range(len(view.grid.levels))
        ]
    )
    showable = np.nan_to_num(planes, posinf=0, neginf=0).clip(-_LARGEST_SHOWN, _LARGEST_SHOWN)
    counts = np.round(showable / np.reshape(view.steps, (-1, 1, 1))).astype("<i4")
    # Smooth fields compress well as differences in both directions, byte plane by byte plane.
    differences = np.diff(np.diff(counts, axis=-1, prepend=0), axis=-2, prepend=0).astype("<i4")
    unsigned = (differences << 1) ^ (differences >> 31)
    packed = unsigned.ravel().view(np.uint8).reshape(-1, 4).T.tobytes()
    text = json.dumps(
        {
            "analysed": np.isfinite(planes[:, 0]).any(axis=(-2, -1)).tolist(),
            "stations": _records(_stations(cycle.feedback, view)),
            "rejected": _records(rejected_data(cycle.feedback)),
            "events": cycle.attributes["events"],
            "skipped": cycle.attributes["skipped"][:50],
        },
        separators=(",", ":"),
    ).encode()
    return base64.b64encode(zlib.compress(len(text).to_bytes(4, "little") + text + packed)).decode()


def _records(table: pd.DataFrame) -> dict[str, list[Any]]:
    rounded = table.round(2).replace([np.inf, -np.inf], np.nan).astype(object)
    return rounded.where(rounded.notna(), None).to_dict("list")


def _usual(feedback: pd.DataFrame, column: str) -> pd.Series:
    scale = {name: in_usual_units(name, 1.0)[0] for name in feedback.variable.unique()}
    return feedback[column] * feedback.variable.map(scale).astype(float)


def station_marks(feedback: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """A row per station and level in the area. `fate` is 2 if rejected, 1 if used, else 0."""
    data = feedback[feedback.analysis_level.notna() & ~feedback.bogus]
    value, letter = _usual(data, "value"), data.variable.str[0]
    data = data.assign(
        mass=value.where(letter.isin(["m", "g", "p"])),
        u=value.where(letter == "u"),
        v=value.where(letter == "v"),
        temperature=value.where(data.variable.isin(TEMPERATURE.quantity_names)) - ZERO_CELSIUS,
        humidity=value.where(data.variable.isin(HUMIDITY.quantity_names)),
        fate=np.where(data.flag >= PROBABLY_WRONG, 2, data.used.astype(int)),
    ).sort_values("fate", ascending=False, kind="stable")
    keys = ["station", "lat", "lon", "analysis_level"]
    shown = ["type", "mass", "u", "v", "temperature", "humidity", "fate"]
    marks = data.groupby(keys, as_index=False)[shown].first()
    row, column = grid.locate(*grid.to_grid(marks.lat, marks.lon))
    return marks.assign(row=row, column=column).drop(columns=["lat", "lon"])[
        grid.contains(row, column)
    ]


def _stations(feedback: pd.DataFrame, view: View) -> pd.DataFrame:
    marks = station_marks(feedback, view.grid)
    stride = -(-len(marks) // view.most_stations) or 1
    return marks[(marks.fate == 2) | (np.arange(len(marks)) % stride == 0)]


def rejected_data(feedback: pd.DataFrame) -> pd.DataFrame:
    data = feedback[feedback.flag >= PROBABLY_WRONG].head(_MOST_REJECTED)
    values = {name: _usual(data, name) for name in ("value", "first_guess", "analysis")}
    return data[["station", "type", "variable", "level", "flag", "reason"]].assign(**values)


def fit_by_type(feedback: pd.DataFrame) -> dict[tuple[str, str], list[float]]:
    """Per variable and report type, over the data used: RMS of first guess and analysis, count."""
    used = feedback[feedback.used]
    value = _usual(used, "value")
    squares = pd.DataFrame(
        {name: (_usual(used, name) - value) ** 2 for name in ("first_guess", "analysis")}
    )
    groups = squares.groupby([used.variable, used["type"].mask(used.bogus, "bogus")])
    fits = {key: [*np.sqrt(group.mean()).round(2), len(group)] for key, group in groups}
    # JSON has no NaN, and one of them would blank the whole page.
    return {key: fit for key, fit in fits.items() if np.isfinite(fit).all()}
