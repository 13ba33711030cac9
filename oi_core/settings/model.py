"""What a run reads, covers and writes. The scheme's own constants are in `scheme`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from oi_core.base.variables import HUMIDITY, Scalar
from oi_core.settings.adaptive import AdaptationSettings, StatisticsSettings
from oi_core.settings.base import (
    Count,
    FilePath,
    Latitude,
    Longitude,
    NotNegative,
    Positive,
    Section,
)
from oi_core.settings.scalars import ScalarSettings
from oi_core.settings.scheme import (
    CheckSettings,
    CovarianceSettings,
    ErrorGrowthSettings,
    ExposureSettings,
    ExtractionSettings,
    FirstGuessSettings,
    ReportErrors,
    SelectionSettings,
)
from oi_core.settings.smhi import SmhiSettings
from oi_core.settings.sources import SourceSettings
from oi_core.settings.variants import LargeScaleSettings, SuccessiveSettings

Step = Annotated[
    tuple[Positive, Positive],
    BeforeValidator(lambda step: step if isinstance(step, list | tuple) else (step, step)),
]


class GridSettings(Section):
    south: Latitude
    north: Latitude
    west: Longitude
    east: Longitude
    step: Step
    heights: list[Annotated[Positive, Field(ge=10, le=5000)]] | None = Field(None, min_length=1)
    pressures: list[Annotated[Positive, Field(le=1000)]] | None = Field(None, min_length=1)
    pole: tuple[Latitude, Longitude] | None = None
    staggered: bool = False

    @property
    def width(self) -> float:
        """Degrees from west to east, across 180 if need be."""
        return self.east - self.west + (360 if self.east < self.west else 0)

    @field_validator("heights", "pressures")
    @classmethod
    def _levels_differ(cls, levels: list[float] | None) -> list[float] | None:
        if levels and len(set(levels)) < len(levels):
            raise ValueError("lists a level twice")
        return levels

    @model_validator(mode="after")
    def _is_an_area(self) -> Self:
        if self.south >= self.north:
            raise ValueError(f"south ({self.south:g}) must be less than north ({self.north:g})")
        if not 0 < self.width <= 360:
            raise ValueError("east must lie more than 0 and at most 360 degrees from west")
        if self.east < self.west and self.width > 270:
            raise ValueError(
                f"west ({self.west:g}) and east ({self.east:g}) look swapped; "
                f"if you mean {self.width:g} degrees, write east = {self.east + 360:g}"
            )
        if self.step[0] > self.north - self.south or self.step[1] > self.width:
            raise ValueError("step is larger than the area")
        if self.heights and self.pressures:
            raise ValueError("give heights or pressures, not both")
        return self


class CycleSettings(Section):
    interval_minutes: Count = 60
    window_minutes: Positive = 30
    cutoff_minutes: NotNegative = 20
    late_data_hours: NotNegative = 24

    @field_validator("interval_minutes")
    @classmethod
    def _divides_a_day(cls, minutes: int) -> int:
        if 1440 % minutes:
            raise ValueError("must divide a day of 1440 minutes")
        return minutes


class StationSettings(Section):
    blacklist: list[str] = Field(default_factory=list)
    monitor: list[str] = Field(default_factory=list)
    monitor_types: list[str] = Field(default_factory=list)


class LimitSettings(Section):
    gridpoints: Count = 12_000_000  # times the levels
    reports: Count = 200_000  # in one cycle


class DaskSettings(Section):
    scheduler: str = "auto"
    workers: Count | None = None

    @field_validator("scheduler")
    @classmethod
    def _is_known(cls, scheduler: str) -> str:
        if not re.fullmatch(r"auto|processes|(tcp|tls)://\S+:\d+", scheduler):
            raise ValueError('should be "auto", "processes" or an address, tcp://HOST:PORT')
        return scheduler


class Settings(Section):
    preset: str
    store: FilePath
    note: str = ""
    keep_days: Positive | None = None
    grid: GridSettings
    terrain: FilePath | None = None
    observations: list[SourceSettings] = Field(min_length=1)
    cycle: CycleSettings = CycleSettings()
    dask: DaskSettings = DaskSettings()
    limits: LimitSettings = LimitSettings()
    stations: StationSettings = StationSettings()
    method: Literal["fixed", "adaptive", "smhi"]
    solver: Literal["oi", "cressman", "barnes", "bratseth"]
    successive: SuccessiveSettings
    large_scales: LargeScaleSettings | None = None
    extraction: ExtractionSettings
    exposure: ExposureSettings
    errors: dict[str, ReportErrors]
    first_guess: FirstGuessSettings
    error_growth: ErrorGrowthSettings
    covariance: CovarianceSettings
    selection: SelectionSettings
    checks: CheckSettings
    statistics: StatisticsSettings | None = None
    adaptation: AdaptationSettings
    temperature: ScalarSettings
    humidity: ScalarSettings
    smhi: SmhiSettings | None = None

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        adaptive = self.method == "adaptive"
        if adaptive and not self.statistics:
            raise ValueError('method "adaptive" needs the tables of preset "standard"')
        if self.method == "smhi" and not self.smhi:
            raise ValueError('method "smhi" needs the tables of preset "tr30"')
        if self.method == "smhi" and self.grid.heights:
            raise ValueError('method "smhi" works at the surface or on grid.pressures, not heights')
        options = self.covariance.is_reshaped or self.covariance.error_scale != 1
        options |= any(errors.correlation_km for errors in self.errors.values())
        if self.method == "smhi" and (options or self.solver != "oi"):
            raise ValueError('method "smhi" has its own solver and correlations, under [smhi]')
        if adaptive and self.selection.method != "boxes":
            raise ValueError('method "adaptive" needs selection.method = "boxes"')
        if self.statistics and self.first_guess.model:
            StatisticsSettings(**dict(self.statistics.about_a_model()))  # checks the lists' lengths
        if self.extraction.margin_km and not adaptive:
            raise ValueError('extraction.margin_km must be 0 unless method is "adaptive"')
        return self

    @model_validator(mode="after")
    def _types_have_errors(self) -> Self:
        for source in self.observations:
            if source.type and source.type.lower() not in self.errors:
                known = ", ".join(self.errors)
                raise ValueError(f"observations.type {source.type!r} is none of {known}")
        return self

    def of_scalar(self, scalar: Scalar) -> ScalarSettings:
        """Its own table. One without a table is analysed like humidity, at its own scale."""
        own = getattr(self, scalar.name, None)
        if isinstance(own, ScalarSettings):
            return own
        return self.humidity.scaled(scalar.typical_error / HUMIDITY.typical_error)

    def recorded(self) -> dict[str, Any]:
        """What decides the numbers: everything but where the files lie and who computes."""
        elsewhere: Any = dict.fromkeys(
            ("store", "terrain", "keep_days", "observations", "dask", "limits"), True
        )
        files = {"first_guess": {"model"}, "smhi": {"climatology"}, "large_scales": {"path"}}
        return self.model_dump(mode="json", exclude=elsewhere | files)
