"""What the analysis of precipitation hands to the next cycle."""

from dataclasses import astuple, dataclass

from oi_core.base.arrays import Floats, Integers, Texts, Times
from oi_core.values.table import Stage, Table, column

ROOT_MM = "square root of mm"


@dataclass(frozen=True, kw_only=True, eq=False)
class GaugeReadings(Table):
    """Amounts as the OI takes them."""

    key: Texts = column("", Stage.FORECAST)  # names the gauge
    cycle: Times = column("UTC", Stage.FORECAST)
    lat: Floats = column("degrees north", Stage.EXTRACTION)
    lon: Floats = column("degrees east", Stage.EXTRACTION)
    elev_m: Floats = column("m", Stage.EXTRACTION)
    # What a radar or model had there, and which of them.
    guess_mm: Floats = column("mm", Stage.FORECAST)
    source: Integers = column("Source", Stage.FORECAST)
    # Its wetness. That of a dry gauge is an estimate, with an error beyond that of a wet one.
    wetness: Floats = column(ROOT_MM, Stage.INTERPOLATION)
    extra_variance: Floats = column("mm", Stage.INTERPOLATION, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class DrySpells(Table):
    """For each gauge, the evidence that it is blocked, since it last reported rain."""

    key: Texts = column("", Stage.FIRST_GUESS_CHECK)
    cycle: Times = column("UTC", Stage.FIRST_GUESS_CHECK)  # when it was last heard from
    # How unlikely its zeros are together, and how much rain they have missed.
    suspicion: Floats = column("negative log of a chance", Stage.FIRST_GUESS_CHECK, 0.0)
    missed_mm: Floats = column("mm", Stage.FIRST_GUESS_CHECK, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class WetReports(Table):
    """Those of the last day."""

    key: Texts = column("", Stage.FIRST_GUESS_CHECK)
    cycle: Times = column("UTC", Stage.FIRST_GUESS_CHECK)
    amount_mm: Floats = column("mm", Stage.EXTRACTION)


@dataclass(frozen=True)
class GaugeHistory:
    """What the checks know of each gauge."""

    dry_spells: DrySpells
    wet_reports: WetReports


@dataclass(frozen=True)
class Misses:
    """Sums over gauges, each estimated from the others. They forget exponentially."""

    shortfall_mm: float = 0.0  # reported less expected
    dropped_mm: float = 0.0  # expected, but in places that count as dry
    doubtful_mm: float = 0.0  # the estimates, each times its doubt
    squared_mm2: float = 0.0  # the squared misses
    expected_mm2: float = 0.0  # the variances that the OI gave them

    def faded(self, kept: float) -> "Misses":
        """With only a share of each sum."""
        return Misses(*(float(kept * total) for total in astuple(self)))
