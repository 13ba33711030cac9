"""Where observations come from, and what their files do not say of themselves."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from oi_core.base.columns import CONTENT_COLUMNS
from oi_core.base.constants import KNOT, ZERO_CELSIUS
from oi_core.settings.base import FilePath, Positive, Section

MONTH = r"[12]\d{3}-(0[1-9]|1[0-2])"
TIME_FIELD = re.compile(r"\{time:([^{}]+)\}")
# By the ending of a column's name: other units, with the factor and offset that lead to ours.
UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "hpa": {
        "hPa": (1, 0),
        "Pa": (0.01, 0),
        "kPa": (10, 0),
        "0.1 hPa": (0.1, 0),
        "inHg": (33.8639, 0),
    },
    "ms": {
        "m/s": (1, 0),
        "kt": (KNOT, 0),
        "km/h": (1 / 3.6, 0),
        "mph": (0.44704, 0),
        "0.1 m/s": (0.1, 0),
    },
    "c": {"C": (1, 0), "K": (1, -ZERO_CELSIUS), "F": (5 / 9, -160 / 9), "0.1 C": (0.1, 0)},
    "m": {"m": (1, 0), "ft": (0.3048, 0), "dam": (10, 0)},
}

_Names = Annotated[
    list[str],
    BeforeValidator(lambda one: [one] if isinstance(one, str) else one),
    Field(min_length=1),
]


class SourceSettings(Section):
    path: FilePath
    stations: FilePath | None = None
    type: str | None = None
    month: str | None = None
    url: str | None = None
    timeout_seconds: Positive = 120
    max_megabytes: Positive = 500
    columns: dict[str, _Names] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    missing: list[Annotated[str, BeforeValidator(str)]] = Field(default_factory=list)
    date_order: Literal["dmy", "mdy"] | None = None

    @field_validator("month")
    @classmethod
    def _is_a_month(cls, month: str | None) -> str | None:
        if month is not None and not re.fullmatch(MONTH, month):
            raise ValueError('should be a month such as "2023-08"')
        return month

    @field_validator("url")
    @classmethod
    def _is_a_pattern(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s{}]+", TIME_FIELD.sub("0", url)):
            raise ValueError("should be an http or https address, with fields like {time:%Y%m%d%H}")
        return url

    @model_validator(mode="after")
    def _names_are_ours(self) -> Self:
        for name in (*self.columns, *self.units):
            if name not in CONTENT_COLUMNS:
                raise ValueError(f"{name} is none of the columns {', '.join(CONTENT_COLUMNS)}")
        for name, unit in self.units.items():
            if unit not in (known := UNITS.get(name.rpartition("_")[2], {})):
                raise ValueError(
                    f"the unit of {name} can be {', '.join(known) or 'no other'}, not {unit}"
                )
        return self

    def decoding(self) -> str:
        """What decides how a file is read."""
        return self.model_dump_json(exclude={"path", "stations", "url", "timeout_seconds"})
