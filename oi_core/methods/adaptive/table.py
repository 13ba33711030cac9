"""The table that the solver gets: this cycle's data, and each sensor's last earlier datum.

Besides the columns of the data table it has `key`, which names the sensor; `cycle`, the cycle
that the datum came from; and `noise_scale` and `persistent_scale`, which the estimated shares of
the observation error multiply; and `model_base`, a model's value for the datum if there is one.
Values are corrected for their station's bias.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from oi_core.base.components import MASS, U, V
from oi_core.grid import Grid
from oi_core.methods.adaptive.parameters import Parameters
from oi_core.settings import Settings
from oi_core.stages.sampling import sample_fields
from oi_core.values.fields import FirstGuess

CARRIED_COLUMNS = [
    *("key", "cycle", "lat", "lon", "row", "column", "variable", "level", "offset"),
    *("value", "model_base", "noise_scale", "persistent_scale", "error_is_stated"),
    *("error_km", "correlated_share"),
]


def sensor_keys(data: pd.DataFrame) -> pd.Series:
    """A station that moves by more than some kilometres is a new sensor."""
    parts = (10 * data.lat, 10 * data.lon, data.variable, data.observed_level)
    numbers = (pa.array(part.round().to_numpy(np.int64)) for part in parts)
    words = (column.cast(pa.string()) for column in (pa.array(data.station), *numbers))
    return pd.Series(pc.binary_join_element_wise(*words, " "), data.index, "str")


def level_background(
    table: pd.DataFrame, fallback: np.ndarray, parameters: Parameters, grid: Grid
) -> FirstGuess:
    """Level fields at the data's medians. `fallback`, on (variable, level), serves without data."""
    units, usual, values = parameters.units, parameters.usual, fallback.copy()
    table = table[table.usable]
    if grid.components == 1 and not grid.levels.isobaric:  # its levels are kinds of surface
        table = table.assign(level=0)
    medians = table.groupby(["variable", "level"]).value.median()
    for variable in set(range(grid.components)) & set(medians.index.get_level_values(0)):
        known = medians[variable].index
        anomaly = (medians[variable] - usual[variable, known]) / units[variable, known]
        every_level = np.interp(np.arange(len(grid.levels)), known, anomaly)
        values[variable] = usual[variable] + units[variable] * every_level
    if not _has_level_wind(grid):
        values[U:] = 0
    shape = (*values.shape, *grid.shape)
    values, units = (np.broadcast_to(array[..., None, None], shape) for array in (values, units))
    return FirstGuess(values, units, "", from_observations=True)


def _has_level_wind(grid: Grid) -> bool:
    """Whether one u and v for all gridpoints is a fair background.

    Near a pole it is no even flow but a vortex. Aloft, the mean wind tells the mean slope of the
    heights, and taking it off would tell the analysis that there is none.
    """
    return not (grid.levels.isobaric or grid.is_polar)


def normalised(
    table: pd.DataFrame, background: FirstGuess, grid: Grid, settings: Settings
) -> pd.DataFrame:
    base, unit = sample_fields(grid, background, table, settings)
    base = np.where(table.model_base.isna(), base, table.model_base)
    key = table.key
    if grid.levels.isobaric and grid.components > 1:  # the heights of one ascent share an error
        key = key.mask(table.variable == MASS, key.str.replace(r" \d+$", "", regex=True))
    sensor = pd.factorize(key)[0]
    return table.assign(base=base, unit=unit, increment=(table.value - base) / unit, sensor=sensor)


def _own_shares(data: pd.DataFrame, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Noise and persistent error, as shares of the tabulated error. A stated error stands."""
    variable, stated = data.variable.to_numpy(), data.error_is_stated.to_numpy()
    noise, persistent = shares[:, ((variable == U) | (variable == V)).astype(int)]
    return np.where(stated, 1.0, noise), np.where(stated, 0.0, persistent)


def with_errors(table: pd.DataFrame, shares: np.ndarray) -> pd.DataFrame:
    noise, persistent = _own_shares(table, shares)
    return table.assign(
        error_ratio=noise * table.noise_scale / table.unit,
        persistent_ratio=persistent * table.persistent_scale / table.unit,
    )


def total_error(data: pd.DataFrame, shares: np.ndarray) -> pd.Series:
    """Of a report as it comes: noise, persistent error, and a bias like those of the others."""
    noise, persistent = _own_shares(data, shares)
    usual = pd.DataFrame({"bias": (data.bias / data.error) ** 2, "noise": data.noise_factor})
    usual = usual[data.used].reindex(data.index).groupby(data.variable.replace(V, U))
    usual = usual.transform("mean").fillna({"bias": 0, "noise": 1})
    # The bias is a part of the persistent error that has been found, so the two add linearly.
    persistent = persistent + np.sqrt(usual.bias).mask(data.error_is_stated, 0)
    factor = data.noise_factor.where(data.used, np.maximum(usual.noise, data.noise_factor))
    return data.error * np.sqrt(noise**2 * factor + persistent**2)
