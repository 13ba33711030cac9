"""The variants of a configuration that `oicycle compare` is asked for."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oi_core.base.errors import OicycleError
from oi_core.settings import Settings, load_settings
from oi_core.settings.loading import load_with_changes, preset_names

_SHARED_TABLES = ("grid", "observations", "cycle")  # they decide which data are scored


@dataclass(frozen=True)
class Variant:
    name: str
    settings: Settings


def variants_of(
    config: Path,
    presets: Sequence[str],
    changes: Sequence[str],
    types: Sequence[str],
    stations: Sequence[str],
) -> list[Variant]:
    """The configuration itself comes first. With nothing else asked, every preset follows.

    Each of `changes` is TOML, with semicolons between its lines. Each of `types` and `stations`
    is a group to leave out, with commas between its names.
    """
    base = load_settings(config)
    if not (presets or changes or types or stations):
        presets = _presets_that_suit(base)

    changes_by_name: dict[str, dict[str, Any]] = {}
    for preset in presets:
        if preset != base.preset:
            changes_by_name[preset] = {"preset": preset}
    for text in changes:
        changes_by_name[text] = _parsed(text)
    for group in types:
        monitored = base.stations.monitor_types + _names_in(group.lower())
        changes_by_name[f"without {group}"] = {"stations": {"monitor_types": monitored}}
    for group in stations:
        monitored = base.stations.monitor + _names_in(group)
        changes_by_name[f"without {group}"] = {"stations": {"monitor": monitored}}

    variants = [Variant(base.preset, base)]
    for name, change in changes_by_name.items():
        variants.append(Variant(name, load_with_changes(config, change, name)))
    for variant in variants:
        _refuse_other_data(variant, base)
    return variants


def _presets_that_suit(settings: Settings) -> list[str]:
    names = preset_names()
    if settings.grid.heights:
        names.remove("tr30")  # it works at the surface or on pressure levels
    return names


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace(";", "\n"))
    except tomllib.TOMLDecodeError:
        example = """'covariance.length_km=300; selection.method="distance"'"""
        raise OicycleError(f"--set {text!r} is not TOML; write it like {example}") from None


def _names_in(group: str) -> list[str]:
    return [name.strip() for name in group.split(",")]


def _refuse_other_data(variant: Variant, base: Settings) -> None:
    for table in _SHARED_TABLES:
        if getattr(variant.settings, table) != getattr(base, table):
            raise OicycleError(f"{variant.name}: variants must share the table {table}")
