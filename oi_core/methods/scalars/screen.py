"""The analysis at 2 m works at sea level, over each kind of surface. This leads there and back."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from oi_core.base.arrays import Booleans, Floats, Integers
from oi_core.base.constants import METRES_PER_KM, SURFACE_WIND_HEIGHT
from oi_core.base.variables import TEMPERATURE, Scalar
from oi_core.grid import Levels
from oi_core.grid.interpolation import interpolate
from oi_core.methods.scalars import elevation, land_sea
from oi_core.settings.scalars import ScalarSettings
from oi_core.stages.forecast.model_fields import scalar_model_guess
from oi_core.stages.postanalysis.doubt import with_doubts
from oi_core.stages.sampling import with_analysis
from oi_core.values.context import CycleContext
from oi_core.values.data import Data
from oi_core.values.fields import Origin, OutsideGuess
from oi_core.values.outcome import Ground, Outcome
from oi_core.values.state import Memory, ScreenMemory, StationSites

_SITE_MEMORY = pd.Timedelta(days=2)
_LOWEST_STATION_M = -450.0
_HIGHEST_STATION_M = 6000.0


@dataclass(frozen=True, kw_only=True)
class Screen:
    """What surrounds a method at 2 m, for the data that it was made from."""

    scalar: Scalar
    context: CycleContext  # the levels of its grid are the kinds of surface
    correlation: Floats  # between those kinds
    sites: StationSites
    ground: Ground
    kind_of_gridpoint: Integers
    kind_of_datum: Integers
    elevation_of_datum: Floats  # in m; guessed where the report gives none
    lapse_rate: float  # per metre, like the next
    earlier_lapse_rate: float

    @classmethod
    def of(
        cls, scalar: Scalar, data: Data, earlier: Memory | None, context: CycleContext
    ) -> "Screen":
        """Find the ground, and the rate at which the scalar falls with its height."""
        chosen = context.settings.of_scalar(scalar)
        memory = earlier.screen if earlier else None
        sites = _sites(data, memory, context.time)
        kind = land_sea.surface_kind(data.lat, data.lon)
        elevation_m = _elevations(data, kind, sites, context)

        earlier_rate = memory.lapse_rate if memory else chosen.lapse_rate_per_km / METRES_PER_KM
        usable = replace(data, elev_m=elevation_m)[data.usable]

        tells_kinds_apart = chosen.land_sea > 0
        correlation = land_sea.CORRELATION if tells_kinds_apart else np.ones((1, 1))
        heights = tuple(SURFACE_WIND_HEIGHT + np.arange(len(correlation)))
        grid = replace(context.grid, levels=Levels(isobaric=False, values=heights, requested=()))
        return cls(
            scalar=scalar,
            context=replace(context, grid=grid),
            correlation=correlation,
            sites=sites,
            ground=_ground(sites, context),
            kind_of_gridpoint=tells_kinds_apart * land_sea.grid_surface_kind(context.grid),
            kind_of_datum=tells_kinds_apart * kind.astype(int),
            elevation_of_datum=elevation_m,
            lapse_rate=_lapse_rate(usable, earlier_rate, chosen),
            earlier_lapse_rate=earlier_rate,
        )

    @property
    def usual(self) -> Floats:
        """On (1, kind)."""
        return np.full((1, len(self.correlation)), self.scalar.usual)

    def prepared(self, data: Data) -> Data:
        """Reduced to sea level, which is less certain for a station far above or below the rest."""
        chosen = self.context.settings.of_scalar(self.scalar)
        data = replace(data, elev_m=self.elevation_of_datum, level=self.kind_of_datum)
        relief_km = elevation.relief(data) / METRES_PER_KM
        return replace(
            data,
            unreduced_value=data.value,
            value=data.value + self.lapse_rate * data.elev_m,
            error=np.hypot(data.error, chosen.error_per_km * relief_km),
        )

    def outside_guess(self, data: Data) -> OutsideGuess | None:
        return scalar_model_guess(self.scalar, self.lapse_rate, data, self.context)

    def published(self, outcome: Outcome) -> Outcome:
        """Back on the ground, with a single level."""
        units = np.full(self.usual.shape, self.scalar.typical_error)
        outcome = with_doubts(outcome, units, self.context)
        # The carried readings were reduced in their own cycle; a model's field in this one.
        is_from_model = outcome.first_guess.origin == Origin.MODEL
        guess_rate = self.lapse_rate if is_from_model else self.earlier_lapse_rate

        data = with_analysis(outcome.data, outcome.analysis, self.context)
        data = replace(
            data.filled(level=0),
            value=data.unreduced_value,
            analysis=data.analysis - self.lapse_rate * data.elev_m,
            first_guess=data.first_guess - guess_rate * data.elev_m,
        )
        analysis = replace(
            outcome.analysis,
            values=self._of_own_kind(outcome.analysis.values) - self._fall(self.lapse_rate),
            errors=self._of_own_kind(outcome.analysis.errors),
        )
        first_guess = replace(
            outcome.first_guess,
            values=self._of_own_kind(outcome.first_guess.values) - self._fall(guess_rate),
            errors=self._of_own_kind(outcome.first_guess.errors),
        )
        return replace(
            outcome,
            data=data,
            analysis=analysis,
            first_guess=first_guess,
            memory=replace(outcome.memory, screen=ScreenMemory(self.lapse_rate, self.sites)),
            ground=self.ground if self.scalar == TEMPERATURE else None,
        )

    def _of_own_kind(self, fields: Floats) -> Floats:
        """From (1, kind, y, x) to (1, 1, y, x)."""
        return np.take_along_axis(fields, self.kind_of_gridpoint[None, None], axis=1)

    def _fall(self, lapse_rate: float) -> Floats:
        """From sea level to the ground."""
        return lapse_rate * self.ground.elevation


def _has_elevation(data: Data) -> Booleans:
    return (data.elev_m >= _LOWEST_STATION_M) & (data.elev_m <= _HIGHEST_STATION_M)


def _sites(data: Data, memory: ScreenMemory | None, time: pd.Timestamp) -> StationSites:
    """Stations that report now and then must not make the ground come and go."""
    reporting = data[data.usable & _has_elevation(data)]
    sites = StationSites.like(reporting, cycle=np.datetime64(time, "s"))
    if memory:
        sites = StationSites.joined([sites, memory.sites])
    sites = sites[sites.cycle > time - _SITE_MEMORY]
    return sites[~pd.Index(sites.station).duplicated()]


def _ground(sites: StationSites, context: CycleContext) -> Ground:
    if context.external.terrain:
        terrain = context.external.terrain.on_grid
        meaning = context.external.terrain.meaning
    else:
        terrain = elevation.station_surface(sites, context.grid)
        meaning = "a smooth surface through the stations' elevations, without real terrain"
    is_sea = land_sea.grid_surface_kind(context.grid) == land_sea.SEA
    return Ground(np.where(is_sea, 0, terrain), meaning)


def _elevations(data: Data, kind: Integers, sites: StationSites, context: CycleContext) -> Floats:
    """As reported; else from the terrain, or from the stations around."""
    guessed = elevation.between_stations(sites, data.lat, data.lon)
    terrain = context.external.terrain
    if terrain is not None:
        on_terrain = interpolate(context.grid, terrain.on_grid, data.grid_row, data.grid_column)
        guessed = np.where(data.is_inside(context.grid), on_terrain, guessed)
    guessed = np.where(kind == land_sea.SEA, 0.0, guessed)
    return np.where(_has_elevation(data), data.elev_m, guessed)


def _lapse_rate(usable: Data, earlier_rate: float, chosen: ScalarSettings) -> float:
    configured = chosen.lapse_rate_per_km / METRES_PER_KM
    if not chosen.estimate_lapse_rate:
        return configured
    if not len(usable):
        return earlier_rate
    return elevation.lapse_rate(usable, prior=(configured + earlier_rate) / 2)
