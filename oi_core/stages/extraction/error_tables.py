"""Observation errors by report type and level."""

import numpy as np
import pandas as pd

from oi_core.settings import Settings
from oi_core.settings.base import at_levels

DEFAULT_TYPE = "synop"


def observation_error(data: pd.DataFrame, quantity: str, settings: Settings) -> np.ndarray:
    """`quantity` is a key of the `errors` tables. An unknown type is treated as the default."""
    fallback = getattr(settings.errors[DEFAULT_TYPE], quantity)
    error = at_levels(fallback, data.observed_level)
    for kind in data["type"].unique():
        if profile := getattr(settings.errors.get(kind), quantity, None):
            error = np.where(data["type"] == kind, at_levels(profile, data.observed_level), error)
    return error


def with_error_correlation(reports: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Satellites err alike over a distance (WR 78-7, section 3)."""
    length, share = np.zeros((2, len(reports)))
    for kind, errors in settings.errors.items():
        if errors.correlation_km:
            rows = (reports["type"] == kind).to_numpy()
            length[rows], share[rows] = errors.correlation_km, errors.correlated_share
    return reports.assign(error_km=length, correlated_share=share)
