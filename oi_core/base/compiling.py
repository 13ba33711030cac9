"""How loops are compiled: once, on their first call, and kept on disk for later runs.

Numba keeps the code beside the sources or, if those are read-only, in the user's cache folder.
"""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import ArrayLike, DTypeLike

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiplications, and no test for division by zero: both let the loops be vectorised.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
_INLINING: dict[str, Any] = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """For a function that Python calls. Other threads go on while it runs.

    The compiled functions that it calls must lie in the same folder.
    """
    # Numba would miss a change in the files that it calls into. It finds its code by this name.
    function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename).parent):x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


@cache
def _checksum(folder: Path) -> int:
    """Of the modules with compiled code in a folder."""
    checksum = 0
    for path in sorted(folder.glob("*.py")):
        source = path.read_bytes()
        if b"@compiled" in source or b"@inlined" in source:
            checksum = zlib.crc32(source, checksum)
    return checksum


def inlined(function: Function) -> Function:
    """For a part of a compiled function."""
    return cast(Function, numba.njit(**_INLINING, **_OPTIONS)(function))


def plain_array(values: ArrayLike, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Contiguous and writable. Any other kind of argument would be compiled for anew."""
    array: np.ndarray = np.ascontiguousarray(values, dtype)
    return array if array.flags.writeable else array.copy()


class _Announcer(event.Listener):
    """Explains the pause, which comes only if nothing was found on disk."""

    has_spoken = False

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher.py_func.__module__.startswith("oi_core.") and not self.has_spoken:
            self.has_spoken = True
            advice = "The result is kept for later runs."
            if dispatcher.stats.cache_path is None:
                advice = "To keep the result, set NUMBA_CACHE_DIR to a folder that can be written."
            logging.getLogger("oicycle").warning("Compiling for this machine. %s", advice)

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
