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

from ..analysis.sampling import sample_fields
from ..covariance.multiscale import level_units
from ..fields import GRIDDED, MASS, FirstGuess, U, V
from ..grid import Grid
from ..settings import Settings
from ..settings.scheme import StatisticsSettings

CARRIED_COLUMNS = [
    *("key", "cycle", "lat", "lon", "row", "column", "variable", "level", "offset"),
    *("value", "model_base", "noise_scale", "persistent_scale", "error_is_stated"),
]


def sensor_keys(data: pd.DataFrame) -> pd.Series:
    """A station that moves by more than some kilometres is a new sensor."""
    parts = (10 * data.lat, 10 * data.lon, data.variable, data.observed_level)
    numbers = (pa.array(part.round().to_numpy(np.int64)) for part in parts)
    words = (column.cast(pa.string()) for column in (pa.array(data.station), *numbers))
    return pd.Series(pc.binary_join_element_wise(*words, " "), data.index, "str")


def level_background(
    table: pd.DataFrame, fallback: np.ndarray, grid: Grid, settings: Settings
) -> FirstGuess:
    """Level fields at the data's medians. `fallback`, on (variable, level), serves without data."""
    units, standard = level_units(grid.levels, settings), np.zeros((len(GRIDDED), len(grid.levels)))
    standard[MASS] = grid.levels.standard_mass()
    values = fallback.copy()
    medians = table[table.usable].groupby(["variable", "level"]).value.median()
    for variable in set(GRIDDED) & set(medians.index.get_level_values(0)):
        known = medians[variable].index
        anomaly = (medians[variable] - standard[variable, known]) / units[variable, known]
        every_level = np.interp(np.arange(len(grid.levels)), known, anomaly)
        values[variable] = standard[variable] + units[variable] * every_level
    shape = (*values.shape, *grid.shape)
    values, units = (np.broadcast_to(array[..., None, None], shape) for array in (values, units))
    return FirstGuess(values, units, "", from_observations=True)


def normalised(
    table: pd.DataFrame, background: FirstGuess, grid: Grid, settings: Settings
) -> pd.DataFrame:
    base, unit = sample_fields(grid, background, table, settings)
    base = np.where(table.model_base.isna(), base, table.model_base)
    key = table.key
    if grid.levels.isobaric:  # the heights of one ascent share an error
        key = key.mask(table.variable == MASS, key.str.replace(r" \d+$", "", regex=True))
    sensor = pd.factorize(key)[0]
    return table.assign(base=base, unit=unit, increment=(table.value - base) / unit, sensor=sensor)


def error_shares(data: pd.DataFrame, chosen: StatisticsSettings) -> tuple[np.ndarray, np.ndarray]:
    """Noise and persistent error, as shares of the tabulated error. A stated error stands."""
    variable, stated = data.variable.to_numpy(), data.error_is_stated.to_numpy()
    is_wind = (variable == U) | (variable == V)
    noise = np.where(is_wind, chosen.wind_noise, chosen.pressure_noise)
    persistent = np.where(is_wind, chosen.wind_persistent, chosen.pressure_persistent)
    return np.where(stated, 1.0, noise), np.where(stated, 0.0, persistent)


def with_errors(table: pd.DataFrame, chosen: StatisticsSettings) -> pd.DataFrame:
    noise, persistent = error_shares(table, chosen)
    return table.assign(
        error_ratio=noise * table.noise_scale / table.unit,
        persistent_ratio=persistent * table.persistent_scale / table.unit,
    )


def total_error(data: pd.DataFrame, chosen: StatisticsSettings) -> pd.Series:
    """Of a report as it comes: noise, persistent error, and a bias like those of the others."""
    noise, persistent = error_shares(data, chosen)
    usual = pd.DataFrame({"bias": (data.bias / data.error) ** 2, "noise": data.noise_factor})
    usual = usual[data.used].reindex(data.index).groupby(data.variable.replace(V, U))
    usual = usual.transform("mean").fillna({"bias": 0, "noise": 1})
    # The bias is a part of the persistent error that has been found, so the two add linearly.
    persistent = persistent + np.sqrt(usual.bias).mask(data.error_is_stated, 0)
    factor = data.noise_factor.where(data.used, np.maximum(usual.noise, data.noise_factor))
    return data.error * np.sqrt(noise**2 * factor + persistent**2)
