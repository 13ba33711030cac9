"""A PNG map of one cycle's lowest level, for places that cannot run the report's script."""

import io
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from oi_core.grid import Grid
from oi_core.report.frames import Cycle, planes_on_level, station_marks
from oi_core.report.outlines import coastlines

_KNOTS = 1 / 0.5144


def draw_map(cycle: Cycle, grid: Grid, dpi: int = 110) -> bytes:
    planes = planes_on_level(cycle.fields, grid, 0)
    # Without mass and wind, the contours show the first variable that there is.
    contoured = int(np.isfinite(planes).any(axis=(1, 2)).argmax())
    mass, u, v = np.nan_to_num(planes[[contoured, 1, 2]], posinf=0, neginf=0)
    aspect = grid.step_km[0] / grid.step_km[1]
    shape = float(np.clip(aspect * grid.shape[0] / grid.shape[1], 0.3, 1.2))
    figure = Figure(figsize=(8, 7 * shape + 0.8), layout="compressed")
    axes = figure.add_subplot(aspect=aspect, xticks=[], yticks=[])

    zoom = 200 / max(grid.shape)
    smooth_mass, speed = (
        ndimage.zoom(f, max(zoom, 1), mode="nearest") for f in (mass, np.hypot(u, v))
    )
    extent = (0, grid.shape[1] - 1, 0, grid.shape[0] - 1)
    speeds = MaxNLocator(10).tick_values(0, max(speed.max(), 10))
    shading = axes.contourf(speed.clip(0), speeds, extent=extent, cmap="YlOrBr", alpha=0.7)
    figure.colorbar(shading, label="wind speed (m/s)", shrink=0.7)
    axes.add_collection(LineCollection(coastlines(grid), colors="#5b7a8c", linewidths=0.8))
    if np.ptp(mass) > 0.1:
        values = MaxNLocator(24, steps=[1, 2, 4, 5, 10]).tick_values(mass.min(), mass.max())
        lines = axes.contour(smooth_mass, values, extent=extent, colors="#14213d", linewidths=0.9)
        axes.clabel(lines, values[::2][values[::2] < mass.max()], fmt="%g", fontsize=8)

    at = np.ix_(*(np.arange(size)[size // 40 :: max(size // 18, 1)] for size in grid.shape))
    row, column = np.broadcast_arrays(*at)
    southern = grid.lat_lon[0][at].ravel() < 0
    barbs: dict[str, Any] = {
        "length": 4.8,
        "linewidth": 0.55,
        "flip_barb": southern,
        "color": "#333",
    }
    axes.barbs(column, row, u[at] * _KNOTS, v[at] * _KNOTS, **barbs)
    marks = station_marks(cycle.feedback, grid)
    used, rejected = marks[marks.fate == 1], marks[marks.fate == 2]
    axes.scatter(used.column, used.row, s=7, c="#0b6e99", zorder=3, label="used")
    axes.scatter(
        rejected.column, rejected.row, s=70, c="#d00000", marker="x", zorder=4, label="rejected"
    )
    axes.legend(loc="lower right", fontsize=8)
    axes.set(xlim=extent[:2], ylim=extent[2:])

    what = "Sea-level pressure (hPa) and 10 m wind"
    if grid.levels.isobaric:
        what = f"Height (m) and wind at {grid.levels.values[0]:g} hPa"
    what = {3: "Temperature (Celsius)", 4: "Relative humidity (%)"}.get(contoured, what)
    title = f"{what}, {cycle.time:%Y-%m-%d %H:%M} UTC\n{cycle.attributes.get('comment', '')}"
    axes.set_title(title.strip(), fontsize=10, parse_math=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=dpi)
    return picture.getvalue()
