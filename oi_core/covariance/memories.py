"""How a term's correlation falls over a `gap` in hours."""

import numpy as np

from oi_core.base.arrays import Floats


def smooth_decay(hours: float, gap: Floats) -> Floats:
    """It is differentiable at zero, so that a tendency carries on."""
    scaled_gap = np.sqrt(3) * gap / hours
    return (1 + scaled_gap) * np.exp(-scaled_gap)


def exponential_decay(hours: float, gap: Floats) -> Floats:
    """For what changes by fits."""
    return np.exp(-gap / hours)
