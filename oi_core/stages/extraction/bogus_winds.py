"""Winds at the second level, made from land stations' 10 m winds (TR-46 3.2.2)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.components import U, partners
from oi_core.stages.extraction.surface_layer import solar_elevation_sine, speed_ratio
from oi_core.stages.extraction.wind import site_roughness
from oi_core.values.context import CycleContext
from oi_core.values.data import Data


def bogus_winds(winds: Data, reports: pd.DataFrame, context: CycleContext) -> Data:
    """Both `winds` and the result have a row for each component."""
    rules = context.settings.extraction
    levels = context.grid.levels
    has_low_second_level = len(levels) > 1 and levels.values[1] < rules.bogus_below_m
    if levels.isobaric or not has_low_second_level or not rules.bogus_winds:
        return winds[:0]

    own = reports.iloc[winds.report_row]
    analysed_speed = np.hypot(winds.value, winds.value[partners(winds.component)])
    is_base = (
        winds.usable
        & (winds.report_type == "synop")
        & np.isin(winds.quantity, ["u10", "v10"])
        & (own.wind_speed_ms >= rules.bogus_min_wind_ms).to_numpy()
        & (analysed_speed > 0)
        & own.cloud_octas.between(0, 8).to_numpy()
    )
    base = winds[is_base]
    own = own[is_base]
    over_actual_wind = speed_ratio(
        levels.values[1],
        own.wind_speed_ms.to_numpy(),
        site_roughness(base, own, context),
        solar_elevation_sine(own.time, base.lat, base.lon),
        own.cloud_octas.to_numpy() / 8,
        own.temp_c.to_numpy(),
    )
    over_potential_wind = over_actual_wind / base.wind_gain
    count = len(base)
    return replace(
        base,
        quantity=np.where(base.component == U, "u", "v"),
        level=np.full(count, 1),
        observed_level=np.full(count, levels.values[1]),
        value=over_potential_wind * base.value,
        wind_gain=np.ones(count),
        error=(over_potential_wind + 1) * base.error,  # eq. 3.2.2.1
        is_bogus=np.full(count, True),
    )
