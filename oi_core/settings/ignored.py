"""Tell the user of each setting that they changed, but that their method or grid never reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from oi_core.settings.loading import settings_from_mapping
from oi_core.settings.model import Settings
from oi_core.settings.scalars import ScalarSettings
from oi_core.settings.scheme import ReportErrors


@dataclass(frozen=True)
class Unread:
    """Settings that are not read, and why."""

    patterns: list[str]  # dotted names, in which * stands for anything
    reason: str
    read_for_scalars: bool = False  # temperature and humidity do read them

    def covers(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self.patterns)


def ignored_settings(settings: Settings) -> list[str]:
    """One sentence for each setting that differs from its preset to no effect."""
    defaults = dict(_leaves(_preset_of(settings).model_dump()))
    unstated_errors = ReportErrors().model_dump()
    sentences = []
    for name, value in _leaves(settings.model_dump()):
        # A report type that the preset lacks still has the defaults of any type.
        last_key = name.split(".")[-1]
        default = defaults.get(name, unstated_errors.get(last_key))
        if value == default:
            continue
        rule = why_unread(name, settings)
        if rule is not None:
            scope = " on mass and wind" if rule.read_for_scalars else ""
            sentences.append(f"Warning: {name} has no effect{scope}: {rule.reason}.")
    return sentences


def why_unread(name: str, settings: Settings) -> Unread | None:
    """The first rule that covers a dotted name."""
    rules = (*_by_method(settings), *_by_levels(settings), *_by_switches(settings))
    for rule in rules:
        if rule.covers(name):
            return rule
    return None


def _preset_of(settings: Settings) -> Settings:
    """What the settings would be if the user had changed nothing of their preset."""
    chosen = {
        "preset": settings.preset,
        "grid": settings.grid.model_dump(exclude={"heights"}),
        "observations": [{"path": "unused"}],
    }
    return settings_from_mapping(chosen, Path())


def _leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The dotted name and the value of each setting that has one."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def _by_method(settings: Settings) -> Iterator[Unread]:
    """What belongs to another method."""
    if settings.method == "smhi":
        yield from _by_smhi(settings)
    else:
        yield Unread(["smhi.*"], 'it belongs to method "smhi"')
    if settings.method == "adaptive":
        yield Unread(
            [
                "covariance.*length_km",
                "covariance.coupling",
                "error_growth.*wind_fraction",
                "first_guess.model_error_fraction",
                "errors.*.height_correlation",
            ],
            'method "adaptive" takes its error statistics from [statistics] and the data',
        )
        yield Unread(
            [
                "first_guess.velocity_ms",
                "first_guess.whole_gridpoints",
                "first_guess.relax_voids",
                "first_guess.corners.*",
            ],
            'method "adaptive" carries reports from cycle to cycle, not a first guess',
        )
    else:
        yield Unread(["statistics*", "mountain_*"], 'it belongs to method "adaptive"')
        yield Unread(["adaptation.*"], 'it belongs to method "adaptive"', read_for_scalars=True)


def _by_smhi(settings: Settings) -> Iterator[Unread]:
    own_statistics = 'method "smhi" takes its error statistics from [smhi]'
    own_rules = 'method "smhi" selects and checks data by the rules under [smhi]'
    yield Unread(
        [
            "covariance.*length_km",
            "covariance.coupling",
            "covariance.*_depth_m",
            "covariance.bessel_*",
            "error_growth.*wind_fraction",
            "first_guess.model_error_fraction",
            "errors.*.height_correlation",
        ],
        own_statistics,
    )
    yield Unread(
        [
            "selection.method",
            "selection.squares.*",
            "selection.distance.*",
            "selection.ecmwf.*",
            "checks.method_variance",
            "checks.neighbours",
            "checks.rank_by_likelihood",
        ],
        own_rules,
    )
    at_surface = not settings.grid.pressures
    yield Unread(["selection.boxes.*", "checks.*_limits"], own_rules, read_for_scalars=at_surface)
    yield Unread(["first_guess.corners.[uv]_ms"], 'method "smhi" derives its wind from the heights')
    if at_surface:
        yield Unread(["smhi.adjust*"], "friction keeps the 10 m wind out of balance")
        yield Unread(
            [
                "smhi.temperature*",
                "smhi.humidity*",
                "smhi.*.dense",
                "smhi.density_correlation",
                "smhi.mean_error_factor",
                "smhi.climate_correlation",
            ],
            "it serves radiosondes on grid.pressures",
        )
    else:
        yield Unread(["adaptation.*", *_tuning_of_scalars(settings)], own_statistics)
    assert settings.smhi
    if not settings.smhi.adjust:
        yield Unread(["smhi.adjustment_factor"], "smhi.adjust is false")
    if not settings.smhi.climatology:
        yield Unread(["smhi.mix_climatology"], "there is no smhi.climatology")


def _tuning_of_scalars(settings: Settings) -> list[str]:
    """The dotted names in the scalars' tables, but for the switch `analyse`."""
    names = []
    for table_name, table in settings:
        if isinstance(table, ScalarSettings):
            names += [f"{table_name}.{key}" for key, _ in table if key != "analyse"]
    return names


def _by_levels(settings: Settings) -> Iterator[Unread]:
    """What belongs to levels that the grid lacks."""
    grid = settings.grid
    if grid.pressures:
        yield Unread(
            [
                "errors.*.pressure_hpa",
                "errors.*.wind_ms",
                "errors.*.temperature_k",
                "errors.*.humidity_pct",
                "exposure.*",
                "extraction.bogus_*",
                "error_growth.climate_pressure_hpa",
                "error_growth.wind_fraction",
                "covariance.*_depth_m",
                "terrain",
                "roughness.*",
                "*.terrain.*",
                "mountain_*",
                "adaptation.disturbances",
                "precipitation.*",
                "gust.*",
            ],
            "it does not apply on grid.pressures",
        )
        if 1000 not in grid.pressures:
            yield Unread(["extraction.friction_*"], "grid.pressures lacks 1000 hPa")
        return
    yield Unread(
        [
            "errors.*.height_*",
            "errors.*.thickness_m",
            "errors.*.isobaric_*",
            "error_growth.climate_height_m",
            "error_growth.isobaric_*",
            "extraction.between_levels",
            "extraction.hydrostatic_rejection",
            "extraction.max_upper_wind_ms",
            "extraction.friction_stations",
            "extraction.friction_aloft",
        ],
        "it needs grid.pressures",
    )
    if settings.method != "smhi":
        yield Unread(["extraction.friction_*"], "it needs grid.pressures")
    if not grid.heights:
        yield Unread(
            ["extraction.bogus_*", "covariance.*_depth_m", "covariance.lower_length_km"],
            "the grid has the surface alone",
        )


def _by_switches(settings: Settings) -> Iterator[Unread]:
    """What belongs to an option that is not chosen."""
    selection = settings.selection.method
    for other in sorted({"squares", "distance", "ecmwf", "boxes"} - {selection}):
        reason = f'selection.method is "{selection}"'
        yield Unread([f"selection.{other}.*"], reason, read_for_scalars=other == "boxes")
    if selection != "squares":
        yield Unread(["covariance.lower_length_km"], 'only selection.method "squares" has slabs')
    if settings.solver != "bratseth":
        yield Unread(["successive.iterations"], f'solver is "{settings.solver}"')
    if settings.solver not in ("cressman", "barnes"):
        yield Unread(
            ["successive.lengths_km", "successive.spacings"], f'solver is "{settings.solver}"'
        )
    if settings.covariance.shape != "bessel":
        yield Unread(["covariance.bessel_*"], 'covariance.shape is not "bessel"')
    exposure = f'exposure.method is "{settings.exposure.method}"'
    if settings.exposure.method != "constant":
        yield Unread(["exposure.constant_gain"], exposure)
    if settings.exposure.method != "roughness":
        yield Unread(["exposure.open_roughness_m", "exposure.blending_height_m"], exposure)
        yield Unread(["exposure.speed_up"], exposure)
    if not settings.terrain:
        yield Unread(["exposure.speed_up"], "there is no terrain file")
    if not settings.can_follow_terrain:
        reason = 'only solver "oi" with upright, round Gaussians feels the terrain'
        yield Unread(["*.terrain.*", "mountain_*"], reason)
    else:
        for name, table in settings:
            if isinstance(table, ScalarSettings) and table.terrain.use:
                keys = [f"{name}.error_per_km", f"{name}.estimate_lapse_rate"]
                yield Unread(keys, f"{name}.terrain.use is true")
    if not settings.first_guess.model:
        yield Unread(
            [
                "first_guess.model_error_fraction",
                "smhi.mix_climatology",
                "smhi.climate_correlation",
            ],
            "there is no first_guess.model",
        )
        if not settings.grid.pressures:
            yield Unread(["*.departure_amplitudes"], "there is no first_guess.model")
    yield Unread(["gust.departure_amplitudes"], "a model's gusts are not read")
    for kind, errors in settings.errors.items():
        if not errors.correlation_km:
            yield Unread([f"errors.{kind}.correlated_share"], f"errors.{kind}.correlation_km is 0")
