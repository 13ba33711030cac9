"""Give data their level on a grid of pressure levels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.grid import Levels
from oi_core.values.data import Data
from oi_core.values.fate import Fate

_SAME_LEVEL_HPA = 0.05


def on_matching_level(data: Data, levels: Levels) -> Data:
    """Only data on an analysis level are extracted (TR-46 3.3)."""
    distance = np.abs(data.observed_level[:, None] - levels.values)
    data = replace(data, level=distance.argmin(axis=1))
    return data.excluding(distance.min(axis=1) > _SAME_LEVEL_HPA, Fate.NOT_ON_A_LEVEL)


def on_nearest_level(data: Data, levels: Levels, furthest: float) -> Data:
    """As on height levels, the first guess bridges the gap (TR-46 eq. 3.4.1).

    Heights are in minus the logarithm of pressure, and so is `furthest`.
    """
    level_heights = -np.log(levels.values)
    height = -np.log(data.observed_level.clip(0.01))
    level = np.abs(height[:, None] - level_heights).argmin(axis=1)
    above = height - level_heights[level]
    other_level = (level + np.sign(above).astype(int)).clip(0, len(levels) - 1)
    gap = np.abs(level_heights[other_level] - level_heights[level])
    data = replace(data, level=level, offset=above / np.where(other_level == level, np.inf, gap))
    data = data.excluding(np.abs(above) > furthest, Fate.FAR_FROM_A_LEVEL)

    distance = pd.Series(np.abs(above)).where(data.usable)
    least_of_ascent = distance.groupby([data.report, level]).transform("min")
    return data.excluding(distance > least_of_ascent, Fate.NOT_NEAREST_TO_LEVEL)
