"""The configured model files, handed out by valid time."""

import glob
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from oi_core.base.components import MASS, U, V
from oi_core.base.constants import SURFACE_WIND_HEIGHT
from oi_core.base.errors import OicycleError
from oi_core.grid import Grid
from oi_core.inputs.finding import find_files
from oi_core.inputs.models import cf, grib
from oi_core.inputs.models.field import SURFACE, TIMELESS, Field, Label
from oi_core.inputs.models.meshes import Mesh

_WIND_PROFILE_POWER = 0.14
_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError)


@dataclass(frozen=True)
class Forecast:
    """A model's mass and true wind on each level that is needed; or why there is none."""

    grid: Grid
    mass: dict[float, tuple[Mesh, np.ndarray]]
    wind: dict[float, tuple[Mesh, np.ndarray]]
    events: tuple[str, ...] = ()
    others: dict[tuple[str, float], Field] = field(default_factory=dict)  # by name and level

    def __bool__(self) -> bool:
        return bool(self.mass)

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """On (variable, level, ...), with actual winds; NaN outside the model."""
        levels, places = self.grid.levels, {}
        result = np.empty((3, len(levels), lat.size))
        for number, level in enumerate(self.mass):
            for variable, (mesh, values) in (
                (MASS, self.mass[level]),
                (U, (self.wind[level][0], self.wind[level][1].real)),
                (V, (self.wind[level][0], self.wind[level][1].imag)),
            ):
                if mesh not in places:
                    places[mesh] = mesh.locate(lat.ravel(), lon.ravel())
                result[variable, number] = mesh.sample(values, places[mesh])
        if not levels.isobaric:
            profile = (
                np.array(levels.values)[:, None] / SURFACE_WIND_HEIGHT
            ) ** _WIND_PROFILE_POWER
            result[MASS] = levels.mass_from_mslp(result[MASS, 0])
            result[[U, V]] = result[[U, V], :1] * profile
        return result.reshape(3, len(levels), *lat.shape)

    @property
    def _levels(self) -> tuple[float, ...]:
        return self.grid.levels.values if self.grid.levels.isobaric else (SURFACE,)

    def mass_on_grid(self) -> np.ndarray | None:
        """On (level, y, x), with NaN for the levels that it lacks. It needs no winds."""
        planes = [self.others.get(("mass", level)) for level in self._levels]
        if not any(planes):
            return None
        unknown = np.full(self.grid.shape, np.nan)
        return np.stack([plane.at(*self.grid.lat_lon) if plane else unknown for plane in planes])

    def scalar(
        self, name: str, lat: np.ndarray, lon: np.ndarray, lapse_rate: float
    ) -> np.ndarray | None:
        """On (level, ...), reduced to sea level by `lapse_rate`. None if the model lacks it."""
        keys = [(name, level) for level in self._levels] + [("terrain", SURFACE)] * bool(lapse_rate)
        if not set(keys) <= set(self.others):
            return None
        values = np.stack([self.others[key].at(lat, lon) for key in keys])
        return values[:-1] + lapse_rate * values[-1] if lapse_rate else values


class ModelLibrary:
    def __init__(self, pattern: Path | None, grid: Grid, heights_suffice: bool = False) -> None:
        self._grid, self._pattern, self._heights_suffice = grid, pattern, heights_suffice
        self._levels = self._grid.levels.values if self._grid.levels.isobaric else (SURFACE,)
        self._index: dict[pd.Timestamp, dict[Path, set[Label]]] = defaultdict(
            lambda: defaultdict(set)
        )
        self._unreadable: list[str] = []
        for path in _model_files(self._pattern) if self._pattern else ():
            try:
                for label in _reader(path).labels(path):
                    if label.level in self._levels or label.name == "terrain":
                        self._index[label.valid][path].add(label)
            except _UNREADABLE as error:
                if path == self._pattern:
                    raise OicycleError(f"{path} cannot be read as a forecast: {error}") from None
                self._unreadable.append(f"unreadable model file {path.name}")

    def of_month(self, month: int) -> Forecast | None:
        """Of a climatology: the first fields in that month of any year, or else its only ones."""
        times = sorted(set(self._index) - {TIMELESS})
        times = [time for time in times if time.month == month or len(times) == 1]
        return self.at(times[0]) if times else None

    @cached_property
    def terrain(self) -> Field | None:
        """From the first file that has one for the whole grid."""
        for path, labels in self._index.get(TIMELESS, {}).items():
            with suppress(*_UNREADABLE):
                for found in _reader(path).fields(path, labels):
                    # Terrain files leave the sea empty.
                    found = replace(found, values=np.nan_to_num(found.values))
                    if found.label.name == "terrain" and self._covers(found):
                        return found
        return None

    def at(self, time: pd.Timestamp) -> Forecast | None:
        """None if no model is configured. The latest run that covers the grid is taken."""
        if self._pattern is None:
            return None
        events, found = list(self._unreadable), list[Field]()
        for path, labels in self._index.get(time, {}).items():
            try:
                found += _reader(path).fields(path, labels)
            except _UNREADABLE as error:
                events.append(f"unreadable model file {path.name}: {error}")
        covering = sorted(filter(self._covers, found), key=lambda plane: plane.label.started)
        best = {(plane.label.name, plane.label.level): plane for plane in covering}
        others = {key: plane for key, plane in best.items() if key[0] not in ("u", "v")}
        others |= {("terrain", SURFACE): self.terrain} if self.terrain and others else {}
        lacking = [(n, z) for z in self._levels for n in ("mass", "u", "v") if (n, z) not in best]
        if lacking:
            cause = "none is valid at this time"
            if found:
                name, level = lacking[0]
                what = (
                    f"{name} at {level:g} hPa" if level else {"mass": "msl"}.get(name, f"{name}10")
                )
                cause = f"no {what} covers the grid"
            if not (self._heights_suffice and any(name == "mass" for name, _ in others)):
                events.append(f"no model forecast: {cause}")
            return Forecast(self._grid, {}, {}, tuple(events), others)
        mass = {z: (best["mass", z].mesh, best["mass", z].values) for z in self._levels}
        wind = {z: _true_wind(best["u", z], best["v", z]) for z in self._levels}
        return Forecast(self._grid, mass, wind, tuple(events), others)

    def _covers(self, plane: Field) -> bool:
        lat, lon = (axis.ravel() for axis in self._grid.lat_lon)
        if np.isfinite(plane.values).all():  # then the edges decide
            edge = np.pad(np.zeros(np.subtract(self._grid.shape, 2), bool), 1, constant_values=True)
            return bool(np.isfinite(plane.mesh.locate(lat[edge.ravel()], lon[edge.ravel()])).all())
        return bool(np.isfinite(plane.at(lat, lon)).all())


def _true_wind(u: Field, v: Field) -> tuple[Mesh, np.ndarray]:
    if u.values.shape != v.values.shape:
        raise OicycleError("the model files give u and v on different grids; name only one model")
    wind = u.mesh.to_true_wind(u.values, v.values) if u.grid_relative else u.values + 1j * v.values
    return u.mesh, wind


def _model_files(pattern: Path) -> Iterable[Path]:
    """A Zarr store is a folder, and counts as one file."""
    if not (pattern.exists() or glob.has_magic(str(pattern))):
        raise OicycleError(f"{pattern}: there is no such model file or folder")
    stores = [Path(name) for name in glob.glob(str(pattern))]  # noqa: PTH207
    stores += list(pattern.iterdir()) if pattern.is_dir() else []
    stores = [p for p in stores if (p / "zarr.json").exists() or (p / ".zgroup").exists()]
    return sorted(stores) or [path for path in find_files(pattern) if path.suffix != ".idx"]


def _reader(path: Path) -> ModuleType:
    if path.is_dir():
        return cf
    with path.open("rb") as file:
        head = file.read(1000)
    return cf if head.startswith((b"CDF", b"\x89HDF")) or b"GRIB" not in head else grib
