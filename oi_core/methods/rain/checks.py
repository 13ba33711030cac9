"""Checks made for rain, which may well fall on one gauge alone.

No amount is rejected just for being a surprise. It must also fit a known fault.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtri, stdtr

from oi_core.base.arrays import Booleans, Floats, Integers, Texts
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.base.times import HOUR
from oi_core.grid import sphere
from oi_core.methods.rain.amounts import Amounts
from oi_core.methods.rain.gauges import Wetness
from oi_core.methods.rain.statistics import DRY_BELOW
from oi_core.values.data import Data
from oi_core.values.fate import PROBABLY_CORRECT, SET_BY_OI_CHECK, Fate
from oi_core.values.rain_memory import DrySpells, GaugeHistory, WetReports

_DAY = 24 * HOUR
_KEPT_WITHOUT_REPORTS = 7 * _DAY
_NEIGHBOURS = 5
_LONE_SURPRISE = 3.0  # standard deviations

# A blocked gauge. The first two say in which hours a zero is suspect.
_EXPECTED_CHANCE = 0.5
_WET_NEIGHBOURS = 3
_TAILS = 6  # degrees of freedom: rain misses a gauge more often than a normal variable would
_BLOCKED_SUSPICION = 7.0  # one chance in a thousand
_BLOCKED_MISSED_MM = 2.0
_TELLING_CHANCE = 0.2  # where rain is less likely, a blocked gauge's zero does no harm

# A total of many hours.
_LEAST_TOTAL_MM = 5.0
_SOME_SUSPICION = 3.0
_BACKLOG_STANDS_OUT = 3.0  # times the amount around it
_BACKLOG_RATIO = 2.5  # by which it may differ from what the neighbours have had meanwhile
_OWN_SUM_STANDS_OUT = 6.0
_OWN_HOUR_SHARE = 0.15  # of the gauge's earlier sum: at most so much may this hour add
_LEAST_SUMMED_REPORTS = 4
_ROUNDING_MM = 0.05

# An amount out of a dry sky.
# Pairs of an amount in an hour, and the share of it that some neighbour must then have. In other
# intervals the amount goes with their square root.
_CLOUDBURSTS = ((60.0, 0.01), (100.0, 0.1))
_WATCHED_WITHIN_KM = 40.0


@dataclass(frozen=True)
class Evidence:
    """This cycle's usable data, what the other gauges say of each, and what earlier cycles saw."""

    data: Data
    keys: Texts
    from_the_others: Wetness
    history: GaugeHistory
    time: pd.Timestamp
    interval: pd.Timedelta

    @cached_property
    def is_wet(self) -> Booleans:
        return np.sqrt(self.data.value) >= DRY_BELOW

    @cached_property
    def expected(self) -> Amounts:
        return Amounts.of(self.from_the_others)

    @cached_property
    def surprise(self) -> Floats:
        """In standard deviations, which are widened if many wet gauges are surprising."""
        others = self.from_the_others
        departure = np.sqrt(self.data.value) - others.mean
        departure = np.where(self.is_wet, departure, np.minimum(DRY_BELOW - others.mean, 0))
        surprise = departure / np.sqrt(others.variance)
        usual_size = ndtri(0.75)  # the median, if the surprises are as stated
        sizes = np.abs(surprise[self.is_wet & (others.mean > DRY_BELOW)])
        typical_size = np.median(np.append(sizes, [usual_size] * _NEIGHBOURS))
        return surprise / max(typical_size / usual_size, 1)

    @cached_property
    def neighbours(self) -> tuple[Floats, Integers]:
        """On (datum, neighbour): the distances in km to the nearest gauges, and their rows."""
        places = EARTH_RADIUS_KM * sphere.position(self.data.lat, self.data.lon)
        distance_km, rows = KDTree(places).query(places, k=_NEIGHBOURS + 1)
        return distance_km[:, 1:], rows[:, 1:]

    @cached_property
    def around_mm(self) -> Floats:
        """As `expected`, but one neighbour with a false amount cannot raise it."""
        _, nearest = self.neighbours
        second_highest = np.sort(self.data.value[nearest], axis=1)[:, -2]
        return np.minimum(self.expected.mean_mm, second_highest)

    @cached_property
    def spells_before(self) -> DrySpells:
        """With a row for each datum. A gauge that is new has not been heard from for a day."""
        known = self.history.dry_spells.as_frame().set_index("key").reindex(self.keys)
        return DrySpells(
            key=self.keys,
            cycle=known.cycle.fillna(self.time - _DAY).to_numpy(),
            suspicion=known.suspicion.fillna(0).to_numpy(),
            missed_mm=known.missed_mm.fillna(0).to_numpy(),
        )

    @cached_property
    def spells(self) -> DrySpells:
        """With this cycle's reports. Any rain clears a gauge."""
        _, nearest = self.neighbours
        is_surrounded = self.is_wet[nearest].sum(axis=1) >= _WET_NEIGHBOURS
        is_suspect = is_surrounded & (self.expected.chance > _EXPECTED_CHANCE)
        suspicion = np.where(is_suspect, -np.log(stdtr(_TAILS, self.surprise)), 0)
        missed_mm = np.where(is_suspect, self.expected.mean_mm, 0)
        return DrySpells(
            key=self.keys,
            cycle=np.asarray(self.time.to_datetime64()),
            suspicion=np.where(self.is_wet, 0, self.spells_before.suspicion + suspicion),
            missed_mm=np.where(self.is_wet, 0, self.spells_before.missed_mm + missed_mm),
        )


def can_be_judged(gauges: int) -> bool:
    """So many must have their neighbours."""
    return gauges > _NEIGHBOURS


def judged(evidence: Evidence) -> Data:
    """The data with their verdicts. A lone shower is kept, and flagged as probably correct."""
    is_lone = evidence.surprise > _LONE_SURPRISE
    flag = np.where(is_lone, PROBABLY_CORRECT, evidence.data.flag)
    data = replace(evidence.data, surprise=np.abs(evidence.surprise), flag=flag)

    is_total = _is_backlog(evidence) | _is_own_sum(evidence)
    data = data.excluding(_is_blocked(evidence), Fate.GAUGE_BLOCKED)
    data = data.excluding(is_total & (data.value >= _LEAST_TOTAL_MM), Fate.TOTAL_OF_MANY_HOURS)
    data = data.excluding(is_lone & _is_out_of_a_dry_sky(evidence), Fate.LONE_EXTREME)
    return replace(data, where_set=np.where(data.flag > 0, SET_BY_OI_CHECK, data.where_set))


def history_after(evidence: Evidence) -> GaugeHistory:
    """For the next cycle."""
    time = evidence.time
    earlier = evidence.history.dry_spells
    is_unheard = ~pd.Index(earlier.key).isin(evidence.keys)
    unheard = earlier[is_unheard & (earlier.cycle > time - _KEPT_WITHOUT_REPORTS)]

    cycle = np.asarray(time.to_datetime64())
    present = WetReports(key=evidence.keys, cycle=cycle, amount_mm=evidence.data.value)
    return GaugeHistory(
        dry_spells=DrySpells.joined([unheard, evidence.spells]),
        wet_reports=WetReports.joined([_of_the_last_day(evidence), present[evidence.is_wet]]),
    )


def _is_blocked(evidence: Evidence) -> Booleans:
    """Whether a gauge has stayed dry through more rain than chance explains."""
    spells = evidence.spells
    is_blocked = (spells.suspicion > _BLOCKED_SUSPICION) & (spells.missed_mm > _BLOCKED_MISSED_MM)
    return is_blocked & (evidence.expected.chance > _TELLING_CHANCE)


def _is_backlog(evidence: Evidence) -> Booleans:
    """Whether a gauge that was silent, or oddly dry, now has what its neighbours had meanwhile."""
    before = evidence.spells_before
    # An hour in which all were silent says nothing of one gauge.
    was_silent = before.cycle < before.cycle.max() - evidence.interval
    has_backlog = was_silent | (before.suspicion > _SOME_SUSPICION)
    stands_out = evidence.data.value > _BACKLOG_STANDS_OUT * evidence.around_mm
    rows = np.flatnonzero(has_backlog & stands_out)

    meanwhile_mm = _rain_at_neighbours_since_own(rows, evidence)
    excess_mm = evidence.data.value[rows] - evidence.around_mm[rows]
    least_mm = np.median(meanwhile_mm, axis=1) / _BACKLOG_RATIO
    most_mm = np.max(meanwhile_mm, axis=1) * _BACKLOG_RATIO
    is_backlog = np.zeros(len(evidence.data), dtype=bool)
    is_backlog[rows] = (excess_mm > least_mm) & (excess_mm < most_mm)
    return is_backlog


def _rain_at_neighbours_since_own(rows: Integers, evidence: Evidence) -> Floats:
    """On (datum, neighbour): the totals since each of some gauges last had rain, within a day."""
    reports = _of_the_last_day(evidence).as_frame()
    last_wet = reports.groupby("key").cycle.max().reindex(evidence.keys[rows])
    since = last_wet.fillna(evidence.time - _DAY).to_numpy()
    _, nearest = evidence.neighbours
    pairs = pd.DataFrame(
        {
            "key": pd.array(evidence.keys[nearest[rows].ravel()], "str"),
            "since": np.repeat(since, _NEIGHBOURS),
        }
    )
    matched = pairs.reset_index(names="pair").merge(reports, on="key")
    matched = matched[matched.cycle > matched.since]
    totals = np.bincount(matched.pair, matched.amount_mm, minlength=len(pairs))
    return totals.reshape(-1, _NEIGHBOURS)


def _is_own_sum(evidence: Evidence) -> Booleans:
    """Whether an amount is the gauge's own total of the last day, with or without this hour."""
    amounts = _of_the_last_day(evidence).as_frame().groupby("key").amount_mm
    total_mm = amounts.sum().reindex(evidence.keys, fill_value=0).to_numpy()
    count = amounts.size().reindex(evidence.keys, fill_value=0).to_numpy()
    of_this_hour_mm = evidence.data.value - total_mm
    most_mm = np.minimum(3 * evidence.around_mm, _OWN_HOUR_SHARE * total_mm) + _ROUNDING_MM
    fits = (of_this_hour_mm > -_ROUNDING_MM) & (of_this_hour_mm < most_mm)
    stands_out = evidence.data.value > _OWN_SUM_STANDS_OUT * evidence.around_mm
    return fits & stands_out & (count >= _LEAST_SUMMED_REPORTS)


def _is_out_of_a_dry_sky(evidence: Evidence) -> Booleans:
    """Whether a cloudburst has left hardly a trace at any gauge around it."""
    amount_mm = evidence.data.value
    distance_km, nearest = evidence.neighbours
    is_watched = distance_km.max(axis=1) < _WATCHED_WITHIN_KM
    elsewhere_mm = np.maximum(amount_mm[nearest].max(axis=1), evidence.expected.mean_mm)
    hourly_mm = amount_mm / np.sqrt(evidence.interval / HOUR)
    is_unnoticed = np.zeros(len(amount_mm), dtype=bool)
    for least_mm, share in _CLOUDBURSTS:
        is_unnoticed |= (hourly_mm > least_mm) & (elsewhere_mm < share * amount_mm)
    return is_unnoticed & is_watched


def _of_the_last_day(evidence: Evidence) -> WetReports:
    reports = evidence.history.wet_reports
    return reports[reports.cycle > evidence.time - _DAY]
