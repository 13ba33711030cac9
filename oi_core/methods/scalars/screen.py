"""The analysis at 2 m works at sea level, over each kind of surface. This leads there and back."""

import numpy as np
import pandas as pd

from oi_core.grid import Grid
from oi_core.grid.interpolation import interpolate
from oi_core.inputs.external import Guidance
from oi_core.methods.scalars import elevation, land_sea
from oi_core.settings.scalars import ScalarSettings
from oi_core.values.fields import State

_SITE = ["station", "lat", "lon", "elev_m", "cycle"]
_SITE_MEMORY = pd.Timedelta(days=2)


class Screen:
    def __init__(
        self,
        data: pd.DataFrame,
        time: pd.Timestamp,
        memory: State | None,
        grid: Grid,
        chosen: ScalarSettings,
        guidance: Guidance,
    ) -> None:
        self._kinds = land_sea.grid_surface_kind(grid) if chosen.land_sea else None
        self.correlation = land_sea.CORRELATION if chosen.land_sea else np.ones((1, 1))
        # Stations that report now and then must not make the ground come and go.
        known = data[data.usable & data.elev_m.between(-450, 6000)].assign(cycle=time)[_SITE]
        sites = pd.concat([known, memory.tables.get("sites") if memory else None])
        self.sites = sites[sites.cycle > time - _SITE_MEMORY].drop_duplicates("station")

        lat, lon = data.lat.to_numpy(float), data.lon.to_numpy(float)
        kind = land_sea.surface_kind(lat, lon)
        guessed = elevation.between_stations(self.sites, lat, lon)
        if guidance.terrain is None:
            self.ground = elevation.station_surface(self.sites, grid)
            self.meaning = "a smooth surface through the stations' elevations, without real terrain"
        else:
            self.ground, self.meaning = guidance.terrain, "the terrain given"
            on_terrain = interpolate(grid, self.ground, data.row.to_numpy(), data.column.to_numpy())
            guessed = np.where(grid.contains(data.row, data.column), on_terrain, guessed)
        self.ground = np.where(land_sea.grid_surface_kind(grid) == land_sea.SEA, 0, self.ground)
        height = data.elev_m.where(data.elev_m.between(-450, 6000))
        height = np.where(height.isna(), guessed * (kind != land_sea.SEA), height)
        data = data.assign(elev_m=height, level=kind.astype(int) * (chosen.land_sea > 0))

        self.lapse_rate = prior = chosen.lapse_rate_per_km / 1000
        self.earlier_lapse_rate = memory.learnt.get("lapse_rate", prior) if memory else prior
        usable = data[data.usable]
        if chosen.estimate_lapse_rate:
            recalled = (prior + self.earlier_lapse_rate) / 2
            self.lapse_rate = elevation.lapse_rate(usable, recalled)
            self.lapse_rate = self.lapse_rate if len(usable) else self.earlier_lapse_rate
        self.data = data.assign(
            reported=data.value,
            value=data.value + self.lapse_rate * height,
            error=np.hypot(data.error, chosen.error_per_km * elevation.relief(data) / 1000),
        )

    def on_ground(self, fields: np.ndarray, lapse_rate: float = 0.0) -> np.ndarray:
        """From (kind, y, x) at sea level."""
        own = fields[0] if self._kinds is None else np.choose(self._kinds, fields)
        return own - lapse_rate * self.ground

    def as_reported(self, feedback: pd.DataFrame) -> pd.DataFrame:
        height = self.data.elev_m
        return feedback.assign(
            value=self.data.reported,
            analysis=feedback.analysis - self.lapse_rate * height,
            first_guess=feedback.first_guess - self.earlier_lapse_rate * height,
        )
