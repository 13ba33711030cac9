"""Which stages a stage depends on, found from the values that pass between them.

Values are recognised by identity, so none is copied, hashed or compared.
"""

import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from datetime import datetime, timedelta
from enum import Enum
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import FunctionType, MethodType, NoneType
from typing import Generic, TypeVar

from pydantic import BaseModel

Stage = TypeVar("Stage")

_DEPTH = 4  # how many levels of parts are followed
# Unrelated stages may share such objects, so their identity shows nothing. Settings are BaseModels.
_CONSTANT_TYPES = (
    NoneType,
    Number,
    str,
    bytes,
    Enum,
    datetime,
    timedelta,
    PurePath,
    BaseModel,
    type,
    FunctionType,
)


@dataclass(frozen=True)
class _Known(Generic[Stage]):
    """A value that has been seen, and the stage that made it."""

    value: Callable[[], object]  # a weak reference, if the value allows one
    maker: Stage | None  # None for what no stage made, such as the grid


class Lineage(Generic[Stage]):
    """Remembers which stage made which value, within one cycle."""

    def __init__(self) -> None:
        self._known: dict[int, _Known[Stage]] = {}

    def makers_of(self, inputs: Iterable[object]) -> list[Stage]:
        """The stages that made these values or parts of them, each once.

        What no stage made is remembered as such: a stage that hands it on is not its maker.
        """
        makers: list[Stage] = []
        for value in inputs:
            self._collect_makers(value, _DEPTH, makers)
        return makers

    def record(self, stage: Stage, result: object) -> None:
        """Note that `stage` made `result`, and those of its parts that are new."""
        if isinstance(result, _CONSTANT_TYPES):
            return
        known = self._look_up(result)
        if known is not None and known.maker is None:
            return
        # A check that finds no fault may return its input. What follows still depends on the check.
        self._remember(result, stage)
        self._record_parts(stage, result, _DEPTH)

    def _collect_makers(self, value: object, depth: int, makers: list[Stage]) -> None:
        if isinstance(value, _CONSTANT_TYPES):
            return
        known = self._look_up(value)
        if known is None:
            self._remember(value, None)
        elif known.maker is not None:
            if known.maker not in makers:
                makers.append(known.maker)
            return  # that stage already depends on the makers of the parts
        if depth > 0:
            for part in _parts(value):
                self._collect_makers(part, depth - 1, makers)

    def _record_parts(self, stage: Stage, value: object, depth: int) -> None:
        if depth == 0:
            return
        for part in _parts(value):
            if self._look_up(part) is None and not _is_constant(part, depth):
                self._remember(part, stage)
                self._record_parts(stage, part, depth - 1)

    def _remember(self, value: object, maker: Stage | None) -> None:
        self._known[id(value)] = _Known(_reference_to(value), maker)

    def _look_up(self, value: object) -> _Known[Stage] | None:
        known = self._known.get(id(value))
        if known is None or known.value() is not value:  # a dead value's id can be used again
            return None
        return known


class Ancestry(Generic[Stage]):
    """Remembers which stage follows which, so that the graph needs no edge that others imply.

    Nearly every stage takes something that was read. With all those edges the chain is hard to see.
    """

    def __init__(self) -> None:
        self._ancestors: dict[Stage, set[Stage]] = {}

    def record(self, stage: Stage, parents: list[Stage]) -> None:
        """Note that `stage` follows `parents`, which have been recorded before."""
        self._ancestors[stage] = set(parents) | self._ancestors_of(parents)

    def latest_of(self, stages: list[Stage]) -> list[Stage]:
        """Those of `stages` that none of the others follows."""
        implied = self._ancestors_of(stages)
        return [stage for stage in stages if stage not in implied]

    def _ancestors_of(self, stages: list[Stage]) -> set[Stage]:
        ancestors: set[Stage] = set()
        for stage in stages:
            ancestors |= self._ancestors[stage]
        return ancestors


def _reference_to(value: object) -> Callable[[], object]:
    """Weak where Python allows it, so that large arrays are freed as in a direct run."""
    try:
        return weakref.ref(value)
    except TypeError:
        return lambda: value


def _parts(value: object) -> Iterable[object]:
    """A dataclass's fields, a container's items, or what a callable is bound to."""
    if is_dataclass(value):
        return [getattr(value, field.name, None) for field in fields(value)]
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, dict):
        return value.values()
    if isinstance(value, MethodType):
        return [value.__self__]
    if isinstance(value, partial):
        return [value.func, *value.args, *value.keywords.values()]
    return []


def _is_constant(value: object, depth: int) -> bool:
    """A constant, or a tuple or dataclass of nothing else, such as an entry of a registry."""
    if isinstance(value, _CONSTANT_TYPES):
        return True
    if depth > 0 and (isinstance(value, tuple) or is_dataclass(value)):
        return all(_is_constant(part, depth - 1) for part in _parts(value))
    return False
