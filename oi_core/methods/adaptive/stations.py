"""What is learnt of each sensor: its bias, and how much noisier than the rest it is.

The table has a row per sensor `key`, holding sums that forget exponentially. A pressure's bias is
a constant. A wind's is a share of the wind itself, as shelter or a wrong height would make it.
"""

import numpy as np
import pandas as pd

from oi_core.base.components import U, V, partners

_SUMS = ["count", "surprise", "signal", "response"]
# Shrinking every bias anchors them all: the network cannot drift away together with its analysis.
_SHRINK = 0.7
_PRIOR_COUNT, _PRIOR_WIND_SIGNAL, _NOISE_PRIOR_COUNT = 4.0, 300.0, 30.0
_CHANCE_SIGMAS = 3.0
_FORGOTTEN = 0.02


def no_stations() -> pd.DataFrame:
    return pd.DataFrame({"key": pd.Series(dtype="str")} | dict.fromkeys(_SUMS, np.zeros(0)))


def correct(data: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Adds `bias`, `noise_scale` and `persistent_scale`, and takes the bias off the value."""
    sums = stations.set_index("key").reindex(data.key, fill_value=0.0).set_axis(data.index)
    is_wind = data.variable.isin([U, V])
    # Only differences between stations count. An analysis is smoother than its data, so in common
    # they would all seem to blow too hard.
    pooled = sums.groupby(is_wind).transform("sum")
    common = pooled.response / (pooled.signal + 1e-9)
    slope = (
        _SHRINK
        * (sums.response - common * sums.signal)
        / (sums.signal + np.where(is_wind, _PRIOR_WIND_SIGNAL, _PRIOR_COUNT))
    )
    bias = slope.mask(is_wind, data.value * (1 - 1 / (1 + slope.clip(-0.5, 1))))
    # No station is trusted more than its type: a stuck sensor would look the quietest of all.
    # And a passing storm surprises at good stations too, so only what is beyond chance counts.
    by_chance = sums["count"] + _CHANCE_SIGMAS * np.sqrt(2 * sums["count"])  # chi-squared
    noise = 1 + (sums.surprise - by_chance).clip(lower=0) / (sums["count"] + _NOISE_PRIOR_COUNT)
    return data.assign(
        value=data.value - bias,
        bias=bias,
        noise_factor=noise,
        noise_scale=data.error * np.sqrt(noise),
        persistent_scale=data.error,
    )


def learn(stations: pd.DataFrame, data: pd.DataFrame, kept: float) -> pd.DataFrame:
    """Add a cycle. Here `data.value` is as reported, and `analysed` the analysis at the datum."""
    partner, is_wind = partners(data.variable), data.variable.isin([U, V])
    regressor = data.analysed.where(is_wind, 1.0).to_numpy()
    products = np.stack([regressor**2, regressor * (data.value - data.analysed)])
    signal, response = products + np.where(is_wind, products[:, partner], 0)
    surprise = (data.surprise**2).clip(upper=9) * data.noise_factor
    news = pd.DataFrame(dict(zip(_SUMS, (1.0, surprise, signal, response), strict=True)))
    faded = stations.assign(**{name: kept * stations[name] for name in _SUMS})
    total = (
        pd.concat([faded, news.assign(key=data.key)[data.used]])
        .groupby("key", as_index=False)
        .sum()
    )
    return total[total["count"] > _FORGOTTEN].reset_index(drop=True)
