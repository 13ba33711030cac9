"""From selected observations to slabs and their data (TR-46 5.3.2 and 5.3.3)."""

import numpy as np

from oi_core.base.components import THICKNESS, U, V
from oi_core.grid.lattice import Lattice
from oi_core.settings.scheme import SquareSettings
from oi_core.stages.interpolation.selection.groups import count_before
from oi_core.stages.interpolation.selection.posteriority import Candidates
from oi_core.stages.interpolation.volumes import Volumes
from oi_core.values.problem import Departures


def select_data(
    selected: Candidates, data: Departures, layout: Lattice, levels: int, rules: SquareSettings
) -> Volumes:
    centres = layout.shape[0] * layout.shape[1]
    pair, datum = _data_of(selected.observation, data)
    level, variable = data.level[datum], data.component[datum]
    size = 1 + (variable == U)  # a wind goes as its u, and counts as two data
    per_level = np.zeros((centres, levels), dtype=int)
    np.add.at(per_level, (selected.centre[pair], level), size)
    split = _levels_in_lower_slab(per_level, rules.max_data)

    # Volume c is the upper or only slab of centre c; the lower slabs follow.
    lower = np.flatnonzero(split)
    centre = np.concatenate([np.arange(centres), lower])
    bottom = np.concatenate([split, np.zeros_like(lower)])
    top = np.concatenate([np.full(centres, levels), split[lower]]) - 1
    twice = np.flatnonzero(split[selected.centre[pair]])
    volume = selected.centre[pair]
    volume = np.concatenate([volume, centres + np.searchsorted(lower, volume[twice])])
    pair, datum, level, variable, size = (
        np.concatenate([array, array[twice]]) for array in (pair, datum, level, variable, size)
    )

    low, high = bottom[volume], top[volume]
    inside = (level >= low) & (level <= high)
    scan = np.select([inside, level == low - 1, level == high + 1], [0, 1, 2], 3)
    scan[~inside & (variable == THICKNESS)] = 3
    within_observation = np.select([level == low, level == high], [0, 1], 2)
    order = np.lexsort((datum, within_observation, pair, scan, volume))
    order = order[scan[order] < 3]
    most = np.array(
        [rules.max_mass_per_level, *[rules.max_wind_per_level] * 2, rules.max_thickness_per_level]
    )
    kind = (volume * levels + level) * len(most) + variable
    order = order[count_before(kind[order]) < most[variable[order]]]
    order = order[count_before(volume[order], size[order]) + size[order] <= rules.max_data]

    order = np.repeat(order, size[order])
    is_v = np.diff(order, prepend=-1) == 0
    place = volume[order], count_before(volume[order])

    def table(values: np.ndarray, empty: object) -> np.ndarray:
        filled = np.full((len(centre), place[1].max(initial=0) + 1), empty, dtype=values.dtype)
        filled[place] = values
        return filled

    index = np.arange(levels)
    own = (index >= bottom[:, None]) & (index <= top[:, None])
    overlap = (index == split[centre, None]) & (split[centre, None] > 0)  # TR-46 5.5
    return Volumes(
        layout=layout,
        centre=centre,
        data=table(datum[order] + is_v, -1),
        distance=table(selected.distance[pair[order]], np.inf),
        eligible=table(selected.inner[pair[order]] & inside[order], False),
        lower_slab=np.arange(len(centre)) >= centres,
        level_weight=np.where(overlap, 0.5, own),
        error_weight=own.astype(float),
        error_points=layout,
    )


def _data_of(observation: np.ndarray, data: Departures) -> tuple[np.ndarray, np.ndarray]:
    """Each usable datum of each listed observation: its place in the list, and its row."""
    rows = np.flatnonzero(data.usable & (data.component != V))
    report = data.report[rows]
    first, last = (
        np.searchsorted(report, observation),
        np.searchsorted(report, observation, "right"),
    )
    pair = np.repeat(np.arange(len(observation)), last - first)
    return pair, rows[first[pair] + count_before(pair)]


def _levels_in_lower_slab(per_level: np.ndarray, max_data: int) -> np.ndarray:
    """Zero where the volume is not split. The "lower levels" are the lower half."""
    below = per_level[:, : per_level.shape[1] // 2].cumsum(axis=1)
    crowded = (below > max_data).any(axis=1)
    return np.where(crowded, np.maximum((below < max_data).sum(axis=1), 1), 0)
