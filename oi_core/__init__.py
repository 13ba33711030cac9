"""Multivariate optimum interpolation of station reports.

The names below are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from oi_core.base.errors import OicycleError

if TYPE_CHECKING:
    from oi_core.api import analyse, read_observations
    from oi_core.settings import load_settings
    from oi_core.store.series import open_feedback, open_store
    from oi_core.store.sites import open_sites

__all__ = [
    "OicycleError",
    "analyse",
    "load_settings",
    "open_feedback",
    "open_sites",
    "open_store",
    "read_observations",
]

# Imported on first use, so that `oicycle --help` and Dask workers load only what they need.
_HOMES = {
    "analyse": "api",
    "load_settings": "settings",
    "open_feedback": "store.series",
    "open_sites": "store.sites",
    "open_store": "store.series",
    "read_observations": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
