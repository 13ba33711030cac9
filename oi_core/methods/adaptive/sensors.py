"""What is learnt of each sensor: its bias, and how much noisier than the rest it is.

A pressure's or a scalar's bias is a constant. A wind's is a share of the wind itself, as shelter or
a wrong height would make it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from oi_core.base.arrays import Floats, Texts
from oi_core.base.components import stored_number
from oi_core.values.data import Data
from oi_core.values.state import SensorSums

_SUMS = ["count", "surprise", "signal", "response"]
# Shrinking every bias anchors them all: the network cannot drift away together with its analysis.
_SHRINK = 0.7
# What is assumed of a new sensor counts like so many reports.
_PRIOR_COUNT = 4.0
_PRIOR_WIND_SIGNAL = 300.0  # the sum of their squared speeds
_NOISE_PRIOR_COUNT = 30.0
_WIND_SLOPE_LIMITS = (-0.5, 1.0)  # an anemometer reads from half to twice the wind
_CHANCE_SIGMAS = 3.0
_LARGEST_SURPRISE = 3.0  # standard deviations
_FORGOTTEN = 0.02  # of a report


@dataclass(frozen=True)
class Corrections:
    """For each datum."""

    bias: Floats  # in its own units
    noise_factor: Floats  # on the variance of its noise; at least one


def sensor_keys(data: Data) -> Texts:
    """A name for each datum's sensor. A station that moves by some kilometres is a new one."""
    numbers = [10 * data.lat, 10 * data.lon, stored_number(data.component), data.observed_level]
    words = [pa.array(data.station, pa.string())]
    for number in numbers:
        words.append(pa.array(np.round(number).astype(np.int64)).cast(pa.string()))
    return pc.binary_join_element_wise(*words, " ").to_numpy(zero_copy_only=False)


def corrections(data: Data, keys: Texts, known: SensorSums) -> Corrections:
    """From what earlier cycles have seen of the same sensors."""
    sums = known.as_frame().set_index("key").reindex(keys, fill_value=0.0).reset_index(drop=True)

    # Only differences between stations count. An analysis is smoother than its data, so in common
    # they would all seem to blow too hard.
    pooled = sums.groupby(pd.Series(data.is_wind)).transform("sum")
    common_slope = pooled.response / (pooled.signal + 1e-9)
    own_response = sums.response - common_slope * sums.signal
    prior_signal = np.where(data.is_wind, _PRIOR_WIND_SIGNAL, _PRIOR_COUNT)
    slope = (_SHRINK * own_response / (sums.signal + prior_signal)).to_numpy()
    wind_bias = data.value * (1 - 1 / (1 + slope.clip(*_WIND_SLOPE_LIMITS)))

    # No station is trusted more than its type: a stuck sensor would look the quietest of all.
    # And a passing storm surprises at good stations too, so only what is beyond chance counts.
    count = sums["count"].to_numpy()
    by_chance = count + _CHANCE_SIGMAS * np.sqrt(2 * count)  # chi-squared
    excess = np.maximum(sums.surprise.to_numpy() - by_chance, 0)
    return Corrections(
        bias=np.where(data.is_wind, wind_bias, slope),
        noise_factor=1 + excess / (count + _NOISE_PRIOR_COUNT),
    )


def with_evidence(
    known: SensorSums, kept: float, data: Data, keys: Texts, analysed: Floats, noise_factor: Floats
) -> SensorSums:
    """Add the used data, given the analysis at each. `kept` is the share left of the old sums."""

    def of_whole_wind(products: Floats) -> Floats:
        return products + np.where(data.is_wind, products[data.partner], 0)

    regressor = np.where(data.is_wind, analysed, 1.0)
    news = SensorSums(
        key=keys,
        count=np.ones(len(data)),
        surprise=np.minimum(data.surprise**2, _LARGEST_SURPRISE**2) * noise_factor,
        signal=of_whole_wind(regressor**2),
        response=of_whole_wind(regressor * (data.value - analysed)),
    )
    faded = known.as_frame()
    faded[_SUMS] *= kept
    total = pd.concat([faded, news[data.used].as_frame()]).groupby("key", as_index=False).sum()
    return SensorSums.from_frame(total[total["count"] > _FORGOTTEN])
