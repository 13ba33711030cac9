"""Take the large scales from a coarse analysis (Gustafsson 3.2).

Peridot removes a harmonic boundary part and transforms the rest by sines. Here the two analyses
need not agree on the boundary, so their difference is transformed by cosines, which needs neither.
"""

import numpy as np
from scipy import fft

from oi_core.base.arrays import Floats
from oi_core.grid import Grid


def merge_large_scales(fine: Floats, coarse: Floats, grid: Grid, wavelength_km: float) -> Floats:
    """At `wavelength_km` each counts half; at twice and half that, the other counts 1/17."""
    northward = _waves_per_km(grid.shape[0], grid.step_km[0])
    eastward = _waves_per_km(grid.shape[1], grid.step_km[1])
    response = 1 / (1 + (wavelength_km * np.hypot(northward[:, None], eastward)) ** 4)
    spectrum = fft.dctn(coarse - fine, type=1, axes=(-2, -1))
    return fine + fft.idctn(response * spectrum, type=1, axes=(-2, -1))


def _waves_per_km(points: int, step_km: float) -> Floats:
    """Of each term of a cosine transform."""
    return np.arange(points) / (2 * (points - 1) * step_km)
