"""Validated settings: a user's TOML file laid over a preset."""

from .loading import load_settings, settings_from_mapping
from .model import Settings

__all__ = ["Settings", "load_settings", "settings_from_mapping"]
