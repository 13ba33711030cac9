"""The configuration that `oicycle init` writes."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pandas as pd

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
_STEPS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
_MOST_GRIDPOINTS = 30_000
_STANDARD_LEVELS = (1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100)


def configuration_text(
    folder: Path,
    observations: Path | None = None,
    stations: Path | None = None,
    reports: pd.DataFrame | None = None,
) -> str:
    """For a file in `folder`. With `reports`, the area and levels fit them."""

    def quoted(path: Path) -> str:
        return json.dumps(Path(os.path.relpath(path, folder)).as_posix(), ensure_ascii=False)

    area = {"south": 49.0, "north": 55.0, "west": -2.0, "east": 10.0, "step": 0.1}
    levels = "# heights = [10, 70, 200]  # m; or pressures = [850, 500, 300]; default: the surface"
    if reports is not None:
        area = _area_around(reports.lat.to_numpy(), reports.lon.to_numpy())
        aloft = reports.pressure_hpa[reports.height_m.notna()]
        pressures = [level for level in _STANDARD_LEVELS if (aloft == level).any()]
        if pressures and reports.mslp_hpa.isna().all():
            levels = f"pressures = {pressures}  # hPa"
    table = '# stations = "stations.csv"  # positions, for formats that have none'
    return _TEMPLATE.format(
        levels=levels,
        path=quoted(observations or folder / "obs.csv"),
        stations=f"stations = {quoted(stations)}" if stations else table,
        **area,
    )


def _area_around(lat: np.ndarray, lon: np.ndarray) -> dict[str, float]:
    # The area starts after the widest gap in longitude, which may put 180 inside it.
    circle = np.unique(lon % 360)
    gaps = np.diff(circle, append=circle[0] + 360)
    west = (circle[(gaps.argmax() + 1) % len(circle)] + 180) % 360 - 180
    width, height = 360 - gaps.max(), np.ptp(lat)
    margin = min(max(0.03 * max(width, height), 0.1), 1.0)
    cells = (width + 2 * margin) * (height + 2 * margin)
    step = next((s for s in _STEPS if cells / s**2 <= _MOST_GRIDPOINTS), _STEPS[-1])

    def down(degrees: float) -> float:
        return round(math.floor((degrees - margin) / step) * step, 6)

    area = {"south": max(down(lat.min()), -90.0), "north": min(-down(-lat.max()), 90.0)}
    if width > 330:
        return area | {"west": -180.0, "east": 180.0, "step": step}
    shift = 360 if down(west) < -180 else 0
    east = round(shift - down(-west - width), 6)
    east -= 360 if east > 360 else 0
    return area | {"west": round(down(west) + shift, 6), "east": east, "step": step}
