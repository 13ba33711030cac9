"""Building blocks of the settings model."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _refuse_empty(value: Any) -> Any:
    if isinstance(value, str) and not value.strip():
        raise ValueError("should not be empty")
    return value


def rising(limits: tuple[float, ...]) -> tuple[float, ...]:
    if list(limits) != sorted(limits):
        raise ValueError("must be in rising order")
    return limits


FilePath = Annotated[Path, BeforeValidator(_refuse_empty)]
Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_refuse_boolean), Field(gt=0)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]

# One number for all levels, or [level, value] pairs.
Profile = Annotated[
    list[tuple[Positive, Positive]],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [(1.0, value)]),
    Field(min_length=1),
]


def at_levels(profile: list[tuple[float, float]], levels: ArrayLike) -> np.ndarray:
    """Interpolate linearly in a profile, which is constant beyond its ends."""
    known, values = zip(*sorted(profile), strict=True)
    return np.interp(np.asarray(levels, dtype=float), known, values)
