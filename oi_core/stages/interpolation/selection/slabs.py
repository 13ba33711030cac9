"""From selected observations to slabs and their data (TR-46 5.3.2 and 5.3.3).

A slab is the report's subvolume: all levels of a volume, or its lower or upper ones.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.components import MASS, THICKNESS, Component, U
from oi_core.grid.lattice import Lattice
from oi_core.settings.scheme import SquareSettings
from oi_core.stages.interpolation.selection.groups import count_before
from oi_core.stages.interpolation.selection.posteriority import Candidates
from oi_core.stages.interpolation.selection.slots import candidate_rows, slots_needed, with_v_rows
from oi_core.stages.interpolation.volumes import EMPTY, Volumes
from oi_core.values.problem import Departures

# The scans of 5.3.3, in their order.
_OWN_LEVELS = 0
_LEVEL_BELOW = 1
_LEVEL_ABOVE = 2
_NO_SCAN = 3


@dataclass(frozen=True)
class _Slabs:
    """Slab c is the upper or only one of centre c. The lower slabs follow."""

    centre: Integers
    bottom: Integers  # its lowest level
    top: Integers  # its highest level
    is_lower: Booleans
    split: Integers  # the lowest level of its centre's upper slab; zero if there is but one

    @classmethod
    def of(cls, split: Integers, levels: int) -> "_Slabs":
        """From each centre's number of levels in the lower slab."""
        centres = len(split)
        centre = np.concatenate([np.arange(centres), np.flatnonzero(split)])
        is_lower = np.arange(len(centre)) >= centres
        return cls(
            centre=centre,
            bottom=np.where(is_lower, 0, split[centre]),
            top=np.where(is_lower, split[centre], levels) - 1,
            is_lower=is_lower,
            split=split[centre],
        )

    def holds(self, slab: Integers, level: Integers) -> Booleans:
        return (level >= self.bottom[slab]) & (level <= self.top[slab])

    def level_and_error_weights(self, levels: int) -> tuple[Floats, Floats]:
        """On (slab, level). Two slabs overlap by a level, but not for the errors (5.5)."""
        slab, level = np.indices((len(self.centre), levels))
        own = self.holds(slab, level).astype(float)
        is_shared = (self.split[slab] > 0) & (level == self.split[slab])
        return np.where(is_shared, 0.5, own), own


@dataclass(frozen=True)
class _Offers:
    """Each is a datum that is offered to a slab. A wind goes as its u."""

    slab: Integers
    pair: Integers  # the index of its centre and observation among those selected
    row: Integers  # in the table
    level: Integers
    component: Integers

    def __getitem__(self, index: Integers | Booleans) -> "_Offers":
        return _Offers(**{item.name: getattr(self, item.name)[index] for item in fields(self)})


def select_data(
    selected: Candidates, data: Departures, layout: Lattice, levels: int, rules: SquareSettings
) -> Volumes:
    """One volume for each slab. `selected` is in the order of selection."""
    centres = layout.shape[0] * layout.shape[1]
    offers = _offers_to_centres(selected, data)
    slabs = _Slabs.of(_levels_in_lower_slab(offers, centres, levels, rules.max_data), levels)
    offers = _with_offers_to_lower_slabs(offers, slabs)
    offers = _in_order_of_scan(offers, slabs)
    offers = _within_limits(offers, levels, rules)

    rows, source = with_v_rows(offers.row, data)
    taken = offers[source]
    slot = count_before(taken.slab)
    shape = (len(slabs.centre), slot.max(initial=0) + 1)

    slots = np.full(shape, EMPTY)
    slots[taken.slab, slot] = rows
    distance = np.full(shape, np.inf)
    distance[taken.slab, slot] = selected.distance[taken.pair]
    eligible = np.zeros(shape, dtype=bool)
    eligible[taken.slab, slot] = selected.inner[taken.pair] & slabs.holds(taken.slab, taken.level)

    level_weight, error_weight = slabs.level_and_error_weights(levels)
    return Volumes(
        layout=layout,
        centre=slabs.centre,
        data=slots,
        distance=distance,
        eligible=eligible,
        lower_slab=slabs.is_lower,
        level_weight=level_weight,
        error_weight=error_weight,
        error_points=layout,
    )


def _offers_to_centres(selected: Candidates, data: Departures) -> _Offers:
    """Each usable datum of each selected observation, to its centre's upper or only slab."""
    usable_rows = candidate_rows(data)
    report = data.report[usable_rows]  # rising, so the data of an observation are one run
    start = np.searchsorted(report, selected.observation, side="left")
    end = np.searchsorted(report, selected.observation, side="right")
    pair = np.repeat(np.arange(len(selected.observation)), end - start)
    rows = usable_rows[start[pair] + count_before(pair)]
    return _Offers(selected.centre[pair], pair, rows, data.level[rows], data.component[rows])


def _levels_in_lower_slab(offers: _Offers, centres: int, levels: int, max_data: int) -> Integers:
    """Per centre; zero where the volume is not split (5.3.2).

    The report's "lower levels" are taken to be the lower half.
    """
    per_level = np.zeros((centres, levels), dtype=int)
    np.add.at(per_level, (offers.slab, offers.level), slots_needed(offers.component))
    up_to_level = per_level[:, : levels // 2].cumsum(axis=1)
    is_crowded = (up_to_level > max_data).any(axis=1)
    levels_that_fit = (up_to_level < max_data).sum(axis=1)
    return np.where(is_crowded, np.maximum(levels_that_fit, 1), 0)


def _with_offers_to_lower_slabs(offers: _Offers, slabs: _Slabs) -> _Offers:
    """What is offered to an upper slab is offered to the one below it too."""
    lower = np.flatnonzero(slabs.is_lower)
    repeated = np.flatnonzero(slabs.split[offers.slab] > 0)
    slab_below = lower[np.searchsorted(slabs.centre[lower], offers.slab[repeated])]
    both = offers[np.concatenate([np.arange(len(offers.slab)), repeated])]
    return replace(both, slab=np.concatenate([offers.slab, slab_below]))


def _in_order_of_scan(offers: _Offers, slabs: _Slabs) -> _Offers:
    """Slab by slab, in the order of 5.3.3; without the data that no scan reaches."""
    level = offers.level
    bottom = slabs.bottom[offers.slab]
    top = slabs.top[offers.slab]
    is_inside = slabs.holds(offers.slab, level)
    may_be_outside = offers.component != THICKNESS
    is_just_below = may_be_outside & (level == bottom - 1)
    is_just_above = may_be_outside & (level == top + 1)
    scan = np.select(
        [is_inside, is_just_below, is_just_above],
        [_OWN_LEVELS, _LEVEL_BELOW, _LEVEL_ABOVE],
        _NO_SCAN,
    )
    # Of one observation, the slab's lowest level goes first, then its highest, then the others.
    turn_of_level = np.select([level == bottom, level == top], [0, 1], 2)

    # The last key is the first to sort by.
    order = np.lexsort((offers.row, turn_of_level, offers.pair, scan, offers.slab))
    return offers[order[scan[order] != _NO_SCAN]]


def _within_limits(offers: _Offers, levels: int, rules: SquareSettings) -> _Offers:
    """The first few of each component on each level; and of those, the first N_dx (5.3.3)."""
    component = offers.component
    most_per_level = np.select(
        [component == MASS, component == U],
        [rules.max_mass_per_level, rules.max_wind_per_level],
        rules.max_thickness_per_level,
    )
    slab_and_level = offers.slab * levels + offers.level
    slab_level_and_component = slab_and_level * len(Component) + component
    offers = offers[count_before(slab_level_and_component) < most_per_level]

    needed = slots_needed(offers.component)
    filled_before = count_before(offers.slab, needed)
    return offers[filled_before + needed <= rules.max_data]
