"""The tables of data: one row for each datum. A v row directly follows its u row."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from oi_core.base.arrays import Booleans, Floats, Integers, Texts, Times
from oi_core.base.components import MASS, SCALAR, U, V, is_wind, partners
from oi_core.grid import Grid
from oi_core.grid.wind_factor import WindFactor
from oi_core.values.fate import CORRECT, SET_BY_EXTRACTION, Check, Fate, decided_by, is_usable
from oi_core.values.table import Stage, Table, column

AS_ANALYSED = "that of the field"  # Pa, m, K, per cent; m/s of potential wind along the grid's axes


@dataclass(frozen=True, kw_only=True, eq=False)
class Located(Table):
    """What each datum observes, and where."""

    lat: Floats = column("degrees north", Stage.EXTRACTION)
    lon: Floats = column("degrees east", Stage.EXTRACTION)
    # The fractional place in the grid.
    grid_row: Floats = column("grid steps", Stage.EXTRACTION)
    grid_column: Floats = column("grid steps", Stage.EXTRACTION)
    component: Integers = column("Component", Stage.EXTRACTION)
    # The analysis level; for a thickness, the base of its layer.
    level: Integers = column("index", Stage.EXTRACTION, 0)
    # From there towards the next level: w of TR-46 eq. 3.4.1.
    offset: Floats = column("levels", Stage.EXTRACTION, 0.0)

    @property
    def is_mass_or_scalar(self) -> Booleans:
        """Whether it is a value of its field's first component. A thickness is not."""
        return (self.component == MASS) | (self.component == SCALAR)

    @property
    def is_wind(self) -> Booleans:
        return is_wind(self.component)

    @property
    def partner(self) -> Integers:
        """The row of a wind's other component. Other data are their own partners."""
        return partners(self.component)

    def observes(self, index: int) -> Booleans:
        """Whether it is a value of the component that its field holds at this index."""
        return self.is_mass_or_scalar if index == 0 else self.component == index

    def is_inside(self, grid: Grid) -> Booleans:
        return grid.contains(self.grid_row, self.grid_column)


@dataclass(frozen=True, kw_only=True, eq=False)
class Judged(Located):
    """Data with the verdicts so far. Every check may change them."""

    fate: Integers = column("Fate", Stage.EXTRACTION, Fate.PENDING)
    flag: Integers = column("TR-46 table 2.3.1", Stage.EXTRACTION, CORRECT)
    where_set: Integers = column("TR-46 table 2.3.1", Stage.EXTRACTION, SET_BY_EXTRACTION)
    # The worst flag from the volumes that do not answer for the datum.
    preliminary_flag: Integers = column("TR-46 table 2.3.1", Stage.INTERPOLATION, CORRECT)
    # Whether the volume that set its flag was entitled to a final check (TR-46 5.4).
    is_final: Booleans = column("", Stage.INTERPOLATION, False)
    # Its distance from the analysis of all other data.
    surprise: Floats = column("standard deviations", Stage.INTERPOLATION, np.nan)

    @property
    def usable(self) -> Booleans:
        return is_usable(self.fate)

    @property
    def used(self) -> Booleans:
        return self.fate == Fate.USED

    @property
    def is_out_of_reach(self) -> Booleans:
        """Whether it was set aside for its place, level or period: no field says anything of it."""
        return decided_by(self.fate, Check.AREA, Check.LEVEL, Check.PERIOD)

    def excluding(self, rows: ArrayLike, fate: Fate) -> Self:
        """With the marked rows out of the analysis. The first such fate of a datum stands."""
        fresh = np.asarray(rows) & self.usable
        if not fresh.any():
            return self
        return replace(
            self, fate=np.where(fresh, fate, self.fate), flag=np.where(fresh, fate.flag, self.flag)
        )

    def with_verdicts_of(self, other: "Judged") -> Self:
        """`other` has a row for each row here."""
        return replace(
            self,
            fate=other.fate,
            flag=other.flag,
            where_set=other.where_set,
            preliminary_flag=other.preliminary_flag,
            is_final=other.is_final,
            surprise=other.surprise,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Data(Judged):
    """One cycle's data of mass and wind, or of one scalar, on their way to the feedback table."""

    station: Texts = column("", Stage.EXTRACTION)
    time: Times = column("UTC", Stage.EXTRACTION)
    elev_m: Floats = column("m", Stage.EXTRACTION)
    report_type: Texts = column("key of `errors`", Stage.EXTRACTION)
    file: Texts = column("", Stage.EXTRACTION)
    line: Integers = column("", Stage.EXTRACTION)
    # The same number for all data of one station and time, and the datum's row among the reports.
    report: Integers = column("", Stage.EXTRACTION)
    report_row: Integers = column("index", Stage.EXTRACTION)
    # What the feedback table calls it, such as "msl" or "u10".
    quantity: Texts = column("", Stage.EXTRACTION)
    observed_level: Floats = column("m or hPa", Stage.EXTRACTION)
    # Whether it was derived, not measured.
    is_bogus: Booleans = column("", Stage.EXTRACTION, False)
    # Whether it only asks for the analysis at one of the user's sites. It is never usable, and
    # has no value.
    is_site: Booleans = column("", Stage.EXTRACTION, False)

    value: Floats = column(AS_ANALYSED, Stage.EXTRACTION, np.nan)
    # Of a total or a maximum: the share of the cycle's interval that its reports cover.
    covered: Floats = column("1", Stage.EXTRACTION, 1.0)
    # What took the reported wind to `value`.
    wind_gain: Floats = column("1", Stage.EXTRACTION, 1.0)
    wind_turn: Floats = column("radians", Stage.EXTRACTION, 0.0)
    # Of a scalar at 2 m, whose `value` is reduced to sea level while it is analysed.
    unreduced_value: Floats = column(AS_ANALYSED, Stage.FORECAST, np.nan)

    error: Floats = column(AS_ANALYSED, Stage.EXTRACTION, np.nan)
    # Whether the report gave that error itself.
    error_is_stated: Booleans = column("", Stage.EXTRACTION, False)
    # How far, and for which part of its variance, the error is correlated with that of others.
    error_km: Floats = column("km", Stage.EXTRACTION, 0.0)
    correlated_share: Floats = column("1", Stage.EXTRACTION, 0.0)

    first_guess: Floats = column(AS_ANALYSED, Stage.FIRST_GUESS_CHECK, np.nan)
    first_guess_error: Floats = column(AS_ANALYSED, Stage.FIRST_GUESS_CHECK, np.nan)
    first_guess_flag: Integers = column("TR-46 table 2.3.1", Stage.FIRST_GUESS_CHECK, CORRECT)

    # What was taken off `value` for the analysis.
    bias: Floats = column(AS_ANALYSED, Stage.POSTANALYSIS, 0.0)
    analysis: Floats = column(AS_ANALYSED, Stage.POSTANALYSIS, np.nan)
    analysis_error: Floats = column(AS_ANALYSED, Stage.POSTANALYSIS, np.nan)
    # Of precipitation: the probability of `WET_MM` or more at its place.
    chance: Floats = column("1", Stage.POSTANALYSIS, np.nan)
    # On terrain: what its own place adds to the grid's analysis, and to that one's variance.
    own_increment: Floats = column(AS_ANALYSED, Stage.POSTANALYSIS, 0.0)
    own_variance: Floats = column("the square of the above", Stage.POSTANALYSIS, 0.0)

    @property
    def wind_factor(self) -> WindFactor:
        """It changes nothing for data that are no winds."""
        return WindFactor(self.wind_gain, self.wind_turn)

    def in_order(self) -> Self:
        """By report, level and component. The two components of a wind stay together."""
        kind = np.where(self.component == V, U, self.component)
        return self[np.lexsort((kind, self.level, self.report))]
