"""The errors that the heights of one radiosonde share (WR 78-7, section 3)."""

import numpy as np
import pandas as pd

from oi_core.base.components import MASS
from oi_core.settings import Settings


def with_shared_height_errors(data: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Split each height's `error_ratio` into a part of its own and a part common to its report.

    Heights are summed upwards from one surface pressure and one thermometer, so they err alike.
    The total variance stays that of the tables.
    """
    by_type = {kind: errors.height_correlation for kind, errors in settings.errors.items()}
    is_height = (data.variable == MASS) & (data["name"] == "gh")
    correlation = data["type"].map(by_type).where(is_height).fillna(0.0).to_numpy(float)
    if not correlation.any():
        return data
    own_number = data.report.max() + 1 + np.arange(len(data))
    return data.assign(
        sensor=np.where(correlation > 0, data.report, own_number),
        persistent_ratio=data.error_ratio * np.sqrt(correlation),
        error_ratio=data.error_ratio * np.sqrt(1 - correlation),
    )
