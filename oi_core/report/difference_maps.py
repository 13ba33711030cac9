"""The maps of `oicycle compare`: the first variant's fields, and how the others differ."""

import base64
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from oi_core.base.arrays import Floats, Integers
from oi_core.base.variables import in_usual_units
from oi_core.grid import Grid
from oi_core.report.figures import as_png, cell_aspect, class_colouring, map_aspect
from oi_core.report.outlines import coastlines
from oi_core.report.planes import Planes, is_analysed, mass_on_level, planes_on_level, scalar_label
from oi_core.verification.comparison import Finding

_MOST_OUTLINED_VOLUMES = 200
_SHARE_WITHIN_SCALE = 0.99  # a few extreme points should not set the colours
_SMALLEST_SCALE = 0.01
_DPI = 80


class _Panel(NamedTuple):
    title: str
    plane: Floats
    colouring: dict[str, Any]  # arguments of imshow


def difference_maps(findings: list[Finding], grid: Grid) -> list[str]:
    """A row of maps of the lowest level for each variant, as base64 of PNG."""
    first = _lowest_planes(findings[0], grid)
    rows = [_panels(first, grid, are_differences=False)]
    for finding in findings[1:]:
        differences = _difference(_lowest_planes(finding, grid), first)
        rows.append(_panels(differences, grid, are_differences=True))
    # The first variant decides which maps there are. If it has no field, that of mass stays empty.
    shown = [index for index, panel in enumerate(rows[0]) if is_analysed(panel.plane)] or [0]

    coast = coastlines(grid)
    pictures = []
    for finding, panels in zip(findings, rows, strict=True):
        figure = _draw_row([panels[index] for index in shown], finding.volumes, coast, grid)
        pictures.append(base64.b64encode(as_png(figure, _DPI)).decode())
    return pictures


def _lowest_planes(finding: Finding, grid: Grid) -> Planes:
    fields = finding.fields.isel(time=0).astype(float)
    arrays = {str(name): field.to_numpy() for name, field in fields.data_vars.items()}
    return planes_on_level(arrays, grid, 0)


def _difference(planes: Planes, first: Planes) -> Planes:
    return Planes(
        mass=planes.mass - first.mass,
        u=planes.u - first.u,
        v=planes.v - first.v,
        scalars={scalar: plane - first.scalars[scalar] for scalar, plane in planes.scalars.items()},
    )


def _panels(planes: Planes, grid: Grid, are_differences: bool) -> list[_Panel]:
    """Mass, wind and every scalar. Of a difference in wind, it is the size of the vector."""
    mass = mass_on_level(grid, 0)
    mass_title = f"{mass.long_name} ({in_usual_units(mass.name, 1.0)[1]})"
    speed = np.hypot(planes.u, planes.v)
    panels = [
        _Panel(mass_title, planes.mass, _colouring(planes.mass, are_differences)),
        _Panel("wind (m/s)", speed, {"cmap": "YlOrBr", "vmin": 0, "vmax": _scale(speed)}),
    ]
    for scalar, plane in planes.scalars.items():
        colouring = _colouring(plane, are_differences)
        if scalar.display.classes and not are_differences:
            colouring = class_colouring(scalar.display)
        panels.append(_Panel(scalar_label(scalar, grid), plane, colouring))
    return panels


def _colouring(plane: Floats, is_difference: bool) -> dict[str, Any]:
    if not is_difference:
        return {"cmap": "Spectral_r"}
    scale = _scale(plane)
    return {"cmap": "RdBu_r", "vmin": -scale, "vmax": scale}


def _scale(plane: Floats) -> float:
    sizes = np.abs(np.nan_to_num(plane))
    return max(float(np.quantile(sizes, _SHARE_WITHIN_SCALE)), _SMALLEST_SCALE)


def _draw_row(panels: list[_Panel], volumes: Integers, coast: list[Floats], grid: Grid) -> Figure:
    size_in_inches = (4.6 * len(panels), 3.8 * map_aspect(grid) + 0.5)
    figure = Figure(figsize=size_in_inches, layout="compressed")
    row_of_axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, panel in zip(row_of_axes, panels, strict=True):
        image = axes.imshow(
            panel.plane, origin="lower", aspect=cell_aspect(grid), **panel.colouring
        )
        figure.colorbar(image, shrink=0.85)
        axes.add_collection(LineCollection(coast, colors="#34495e", linewidths=0.6), autolim=False)
        if len(np.unique(volumes)) <= _MOST_OUTLINED_VOLUMES:
            axes.add_collection(_volume_edges(volumes), autolim=False)
        axes.set(xticks=[], yticks=[], title=panel.title)
    return figure


def _volume_edges(volumes: Integers) -> LineCollection:
    """A line between each two neighbouring gridpoints that belong to different volumes."""
    segments = []
    for row, column in np.argwhere(np.diff(volumes, axis=0)):
        segments.append([(column - 0.5, row + 0.5), (column + 0.5, row + 0.5)])
    for row, column in np.argwhere(np.diff(volumes, axis=1)):
        segments.append([(column + 0.5, row - 0.5), (column + 0.5, row + 0.5)])
    return LineCollection(segments, colors="#00000055", linewidths=0.5)
