"""What a solver gets, and what it gives. All is normalised by the background's errors."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from oi_core.base.arrays import Booleans, Floats, Integers, Records, Texts
from oi_core.covariance.disturbances import Disturbance, disturbed
from oi_core.covariance.points import Covariance
from oi_core.covariance.terrain import TerrainTerms
from oi_core.grid.lattice import Cover, Lattice
from oi_core.values.data import AS_ANALYSED, Data, Judged
from oi_core.values.fields import FirstGuess
from oi_core.values.table import Stage, Table, column

# Along the axis "solution". The forecast is the analysis of the earlier data alone.
ANALYSIS = 0
FORECAST = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Departures(Judged):
    """Data less the background. Those with an age come first."""

    # The background at the datum, and its error, by which the next three columns are divided.
    background: Floats = column(AS_ANALYSED, Stage.STATISTICS)
    scale: Floats = column(AS_ANALYSED, Stage.STATISTICS)
    increment: Floats = column("1", Stage.STATISTICS)  # TR-46 eq. 4.2.1
    error_ratio: Floats = column("1", Stage.STATISTICS)  # TR-46 eq. 4.2.2
    # A further error, which all data with the same number under `sensor` share.
    persistent_ratio: Floats = column("1", Stage.STATISTICS, 0.0)
    sensor: Integers = column("", Stage.STATISTICS)

    age: Floats = column("hours", Stage.STATISTICS, 0.0)
    # More than one for a superobservation.
    stations: Integers = column("count", Stage.STATISTICS, 1)
    # Outside the grid no field can be read, so there the solver gives the analysis itself.
    is_outside: Booleans = column("", Stage.STATISTICS, False)
    ground: Records = column("as in `Points`", Stage.STATISTICS, 0.0)

    # As in `Data`.
    error_is_stated: Booleans = column("", Stage.EXTRACTION, False)
    error_km: Floats = column("km", Stage.EXTRACTION, 0.0)
    correlated_share: Floats = column("1", Stage.EXTRACTION, 0.0)
    report: Integers = column("", Stage.EXTRACTION, -1)
    report_type: Texts = column("key of `errors`", Stage.EXTRACTION, "")

    @classmethod
    def from_first_guess(cls, data: Data) -> "Departures":
        """Of data that have been through the first-guess check. Their errors are independent."""
        return cls.like(
            data,
            background=data.first_guess,
            scale=data.first_guess_error,
            increment=(data.value - data.first_guess) / data.first_guess_error,
            error_ratio=data.error / data.first_guess_error,
            sensor=np.arange(len(data)),
        )


@dataclass(frozen=True)
class Problem:
    """All that a solver needs."""

    departures: Departures
    background: FirstGuess
    covariance: Covariance
    lower_slab_covariance: Covariance  # for volumes that are split (TR-46 5.3.2)
    wants_forecast: bool = False
    disturbances: tuple[Disturbance, ...] = ()  # those known so far
    may_have_disturbances: bool = False  # whether the checks look for more
    terrain: tuple[TerrainTerms, ...] = ()  # the parts of `covariance` that stay with the ground

    @property
    def solutions(self) -> int:
        """The length of the axis "solution"."""
        return 2 if self.wants_forecast else 1

    @property
    def is_on_terrain(self) -> Booleans:
        """Per departure: whether the solver must give the analysis at its place within the grid."""
        departures = self.departures
        feels_terrain = np.isin(departures.is_wind, [part.of_wind for part in self.terrain])
        has_field = ~(departures.is_outside | departures.is_out_of_reach)
        return feels_terrain & has_field & (departures.age == 0)

    @property
    def disturbed_covariance(self) -> Covariance:
        return disturbed(self.covariance, self.disturbances)

    def with_errors_scaled(self, factor: float) -> "Problem":
        """As if the background's errors were `factor` times as large (Gustafsson 5.1)."""
        departures = replace(
            self.departures,
            scale=self.departures.scale * factor,
            increment=self.departures.increment / factor,
            error_ratio=self.departures.error_ratio / factor,
            persistent_ratio=self.departures.persistent_ratio / factor,
        )
        background = replace(self.background, errors=factor * self.background.errors)
        return replace(self, departures=departures, background=background)


@dataclass(frozen=True)
class Tiles:
    """The results of a batch of volumes, to be averaged by the postanalysis."""

    cover: Cover
    level_weight: Floats  # on (volume, level)
    values: Floats  # on (volume, solution, component, level, row x column)

    @classmethod
    def whole(cls, lattice: Lattice, values: Floats) -> "Tiles":
        """One volume that covers a lattice."""
        levels = values.shape[-2]
        return cls(lattice.whole(), np.ones((1, levels)), values)


@dataclass(frozen=True, kw_only=True, eq=False)
class AtData(Table):
    """The solution at the data's own places, with a row for each departure; else NaN."""

    # Of the data used: the datum less the analysis.
    residual: Floats = column("1", Stage.INTERPOLATION)
    # Of the data outside the grid. Those on terrain have the increments, too.
    increment: Floats = column("1", Stage.INTERPOLATION, np.nan)
    variance: Floats = column("1", Stage.INTERPOLATION, np.nan)
    forecast_increment: Floats = column("1", Stage.INTERPOLATION, np.nan)
    forecast_variance: Floats = column("1", Stage.INTERPOLATION, np.nan)

    @classmethod
    def unknown(cls, count: int) -> "AtData":
        return cls(residual=np.full(count, np.nan))


@dataclass(frozen=True)
class Solution:
    """Increments, their errors, and the verdicts. Where no tile lies, the background stands."""

    departures: Departures  # the problem's, with their verdicts
    at_data: AtData
    increments: list[Tiles]  # on every gridpoint
    variances: list[Tiles]  # on the error points
    error_points: Lattice
    events: Counter[str]
    disturbances: tuple[Disturbance, ...] = ()  # the problem's, and those that the checks found
