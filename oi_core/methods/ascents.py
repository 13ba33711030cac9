"""The errors that the heights of one radiosonde share (WR 78-7, section 3)."""

from dataclasses import replace

import numpy as np

from oi_core.settings import Settings
from oi_core.values.data import Data
from oi_core.values.problem import Departures


def with_shared_height_errors(departures: Departures, data: Data, settings: Settings) -> Departures:
    """Split each height's error into a part of its own and a part common to its report.

    Heights are summed upwards from one surface pressure and one thermometer, so they err alike.
    The total variance stays that of the tables.
    """
    correlation = np.zeros(len(data))
    for report_type, errors in settings.errors.items():
        if errors.height_correlation:
            is_own_height = (data.quantity == "gh") & (data.report_type == report_type)
            correlation[is_own_height] = errors.height_correlation
    if not correlation.any():
        return departures
    unshared_number = data.report.max() + 1 + np.arange(len(data))
    return replace(
        departures,
        sensor=np.where(correlation > 0, data.report, unshared_number),
        persistent_ratio=departures.error_ratio * np.sqrt(correlation),
        error_ratio=departures.error_ratio * np.sqrt(1 - correlation),
    )
