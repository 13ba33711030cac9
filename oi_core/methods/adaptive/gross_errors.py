"""The adaptive method's first-guess check (TR-46 section 4), which spares storms.

A storm may be as far from the first guess as a blunder. But it is seen by more than one sensor, so
a departure that another one bears out is left to the OI check.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.grid import sphere
from oi_core.methods.adaptive.forecast import AdaptiveForecast
from oi_core.methods.adaptive.readings import total_error
from oi_core.settings.scheme import CheckSettings
from oi_core.stages.first_guess_check import with_first_guess_flags
from oi_core.values.data import Data
from oi_core.values.fate import PROBABLY_CORRECT
from oi_core.values.fields import Origin

_SAME_KIND_NEIGHBOURS = 12
_OTHER_KIND_NEIGHBOURS = 4  # the station's own other sensor is among them
_SHARE_ON_THE_FLANK = 0.25  # of a departure; a neighbour with so much of it bears it out
_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value, in standard deviations
_OTHER_LEVEL = 10.0  # further than any two places on the unit sphere


def with_gross_errors_flagged(data: Data, forecast: AdaptiveForecast, rules: CheckSettings) -> Data:
    """A datum's flag is the number of `first_guess_limits` that it exceeds (table 4.3.1)."""
    if forecast.first_guess.origin == Origin.COLD_START:
        return data
    prediction = forecast.prediction
    error = total_error(data, forecast.corrections, forecast.statistics.error_shares)
    variance = prediction.error**2 + error**2 + rules.method_variance * prediction.scale**2
    departure = data.value - forecast.corrections.bias - prediction.value
    score = np.where(data.usable, departure / np.sqrt(variance), 0.0)
    score = score / _common_excess(score, data)

    flag = np.searchsorted(rules.first_guess_limits, np.abs(score))
    suspects = np.flatnonzero(flag > PROBABLY_CORRECT)
    if suspects.size:
        is_spared = _is_borne_out(suspects, score, data, rules)
        flag[suspects[is_spared]] = PROBABLY_CORRECT
    return with_first_guess_flags(data, flag)


def _common_excess(score: Floats, data: Data) -> Floats:
    """How much worse than stated the first guess is for each datum's kind; at least one."""
    size = pd.Series(np.abs(score)).where(data.usable)
    median = size.groupby(pd.Series(data.is_wind)).transform("median")
    return np.fmax(median.to_numpy() / _MEDIAN_OF_NORMAL, 1)


def _is_borne_out(suspects: Integers, score: Floats, data: Data, rules: CheckSettings) -> Booleans:
    """`score` is each datum's departure from the first guess, in standard deviations."""
    unusual, _, gross = rules.first_guess_limits
    is_borne_out = np.zeros(len(suspects), dtype=bool)
    for component in np.unique(data.component[suspects]):
        is_chosen = data.component[suspects] == component
        rows = suspects[is_chosen]

        # Neighbours depart in the same way.
        is_same_kind = data.usable & (data.component == component)
        nearest = _nearest(rows, is_same_kind, 1 + _SAME_KIND_NEIGHBOURS, data)
        is_other_station = (nearest >= 0) & (data.station[nearest] != data.station[rows, None])
        in_same_sense = np.sign(score[rows, None]) * score[nearest]
        enough = np.minimum(_SHARE_ON_THE_FLANK * np.abs(score[rows, None]), gross)
        by_same_kind = (is_other_station & (in_same_sense > enough)).any(axis=1)

        # The wind is unusual where the pressure is, or the reverse.
        is_wind = data.is_wind[rows[0]]
        is_other_kind = data.usable & (data.is_wind != is_wind)
        count = _OTHER_KIND_NEIGHBOURS if is_wind else 2 * _OTHER_KIND_NEIGHBOURS
        nearest = _nearest(rows, is_other_kind, count, data)
        by_other_kind = ((nearest >= 0) & (np.abs(score[nearest]) > unusual)).any(axis=1)

        is_borne_out[is_chosen] = by_same_kind | by_other_kind
    return is_borne_out


def _nearest(rows: Integers, among: Booleans, count: int, data: Data) -> Integers:
    """On (row, neighbour): the nearest data on the same level, or -1 where there are too few."""
    position = sphere.position(data.lat, data.lon)
    places = np.column_stack([position, 2 * _OTHER_LEVEL * data.level])
    candidates = np.flatnonzero(among)
    ranks = 1 + np.arange(count)
    tree = KDTree(places[candidates])
    _, found = tree.query(places[rows], ranks, distance_upper_bound=_OTHER_LEVEL)
    return np.append(candidates, -1)[found]
