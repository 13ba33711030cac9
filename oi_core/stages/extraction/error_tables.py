"""Observation errors by report type and level."""

import numpy as np
import pandas as pd

from oi_core.base.arrays import Floats, Texts
from oi_core.settings import Settings
from oi_core.settings.base import at_levels
from oi_core.values.data import Data

DEFAULT_TYPE = "synop"


def observation_error(data: Data, key: str, settings: Settings) -> Floats:
    """From `key` in the `errors` tables, in its unit. An unknown type counts as the default."""
    default_profile = getattr(settings.errors[DEFAULT_TYPE], key)
    error = at_levels(default_profile, data.observed_level)
    for report_type in pd.unique(data.report_type):
        profile = getattr(settings.errors.get(report_type), key, None)
        if profile:
            own = at_levels(profile, data.observed_level)
            error = np.where(data.report_type == report_type, own, error)
    return error


def error_correlation(report_type: Texts, settings: Settings) -> tuple[Floats, Floats]:
    """Over how many km errors are correlated, and which share of their variance.

    Satellites err alike over a distance (WR 78-7, section 3).
    """
    length_km = np.zeros(len(report_type))
    share = np.zeros(len(report_type))
    for name, errors in settings.errors.items():
        if errors.correlation_km:
            length_km[report_type == name] = errors.correlation_km
            share[report_type == name] = errors.correlated_share
    return length_km, share
