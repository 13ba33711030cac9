"""Take the large scales from a coarse analysis (Gustafsson 3.2).

Peridot removes a harmonic boundary part and transforms the rest by sines. Here the two analyses
need not agree on the boundary, so their difference is transformed by cosines, which needs neither.
"""

import numpy as np
from scipy import fft

from oi_core.grid import Grid


def merge_large_scales(
    fine: np.ndarray, coarse: np.ndarray, grid: Grid, wavelength_km: float
) -> np.ndarray:
    """At `wavelength_km` each counts half; at twice and half that, the other counts 1/17."""
    north, east = (
        np.arange(size) / (2 * (size - 1) * step)
        for size, step in zip(grid.shape, grid.step_km, strict=True)
    )
    response = 1 / (1 + (wavelength_km * np.hypot(north[:, None], east)) ** 4)
    spectrum = fft.dctn(coarse - fine, type=1, axes=(-2, -1))
    return fine + fft.idctn(response * spectrum, type=1, axes=(-2, -1))
