"""Validated settings: a user's TOML file laid over a preset."""

from oi_core.settings.loading import load_settings, settings_from_mapping
from oi_core.settings.model import Settings

__all__ = ["Settings", "load_settings", "settings_from_mapping"]
