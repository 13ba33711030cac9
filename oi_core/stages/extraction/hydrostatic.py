"""The hydrostatic check: each layer's thickness against its temperature (TR-46 3.3.1)."""

import numpy as np
import pandas as pd

from oi_core.base.constants import DRY_AIR_GAS_CONSTANT, GRAVITY, ZERO_CELSIUS

# What is tolerated: so many metres, and a share of the thickness.
_TOLERATED_M = 20.0
_TOLERATED_SHARE = 0.02


def count_failing_layers(reports: pd.DataFrame) -> int:
    """Those whose thickness and temperatures disagree."""
    return int((_layer_misfits(reports).abs() > 1).sum())


def rows_with_wrong_height(reports: pd.DataFrame) -> pd.Index:
    """One wrong height spoils the layers below and above it, in opposite senses."""
    above = _layer_misfits(reports)
    below = above.shift(-1)
    is_wrong = (above * below < 0) & (above.abs() > 1) & (below.abs() > 1)
    return above.index[is_wrong]


def _layer_misfits(reports: pd.DataFrame) -> pd.Series:
    """For the layer above each level, from the top down, as a share of what is tolerated."""
    levels = reports.dropna(subset=["pressure_hpa", "height_m", "temp_c"])
    levels = levels[levels.pressure_hpa > 0].sort_values(["report", "pressure_hpa"])
    has_level_above = levels.report.diff() == 0
    kelvin = levels.temp_c.rolling(2).mean() + ZERO_CELSIUS
    expected = DRY_AIR_GAS_CONSTANT / GRAVITY * kelvin * np.log(levels.pressure_hpa).diff()
    reported = -levels.height_m.diff()
    tolerated = _TOLERATED_M + _TOLERATED_SHARE * expected
    return ((expected - reported) / tolerated).where(has_level_above)
