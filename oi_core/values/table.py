"""Frozen tables whose columns are all declared, each with its unit and the stage that writes it."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


class Stage(Enum):
    """The stages that write columns, in their order."""

    EXTRACTION = "extraction"
    FORECAST = "forecast"
    FIRST_GUESS_CHECK = "first-guess check"
    STATISTICS = "error statistics"
    INTERPOLATION = "optimum interpolation"
    POSTANALYSIS = "postanalysis"


def column(unit: str, stage: Stage, default: Any = MISSING) -> Any:
    """Declare a column, and the first stage to write it. Until then, every row has `default`."""
    return field(default=default, metadata={"unit": unit, "stage": stage})


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """Read-only arrays of one length. `dataclasses.replace` makes a table with other columns.

    Any column but the first may be given as one value for all rows.
    """

    def __post_init__(self) -> None:
        rows = len(self)
        for name in self.names():
            values = _as_column(getattr(self, name), rows)
            if values.shape != (rows,):
                raise ValueError(f"column {name} has shape {values.shape}, not ({rows},)")
            object.__setattr__(self, name, values)

    @classmethod
    @cache
    def names(cls) -> tuple[str, ...]:
        """Of the columns."""
        return tuple(declared.name for declared in fields(cls))

    @classmethod
    def like(cls, source: "Table", **own: ArrayLike) -> Self:
        """With the columns given, and the others from the columns of that name in `source`."""
        shared = {name: getattr(source, name) for name in cls.names() if name in source.names()}
        return cls(**(shared | own))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """The columns that the frame lacks get their defaults."""
        return cls(**{name: frame[name].to_numpy() for name in frame})

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        """The rows of one table after those of the other."""
        # An empty column may have a type of its own, which must not rub off.
        with_rows = [table for table in tables if len(table)]
        if not with_rows:
            return tables[0]
        columns = {}
        for name in cls.names():
            columns[name] = np.concatenate([getattr(table, name) for table in with_rows])
        return cls(**columns)

    def __len__(self) -> int:
        return len(getattr(self, self.names()[0]))

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        """Some rows, by a mask or by their numbers."""
        return type(self)(**{name: getattr(self, name)[rows] for name in self.names()})

    def filled(self, **values: float) -> Self:
        """With one value for all rows in each of some columns."""
        return replace(self, **values)

    def with_rows(self, rows: np.ndarray, other: Self) -> Self:
        """With some rows, by a mask or by their numbers, replaced by the rows of `other`."""
        source_row = np.arange(len(self))
        source_row[rows] = len(self) + np.arange(len(other))
        return self.joined([self, other])[source_row]

    def as_frame(self, *names: str) -> pd.DataFrame:
        """Some columns, or all, for grouping and storing."""
        columns = {}
        for name in names or self.names():
            values = getattr(self, name)
            columns[name] = pd.array(values, "str") if values.dtype == object else values
        return pd.DataFrame(columns)


def _as_column(values: ArrayLike, rows: int) -> np.ndarray:
    array = np.asarray(values)
    if not array.flags.writeable and array.ndim == 1 and array.dtype.kind != "U":
        return array  # as a rule, the column of another table
    if array.dtype.kind == "U":
        array = array.astype(object)
    if array.ndim == 0:
        array = np.full(rows, array, dtype=array.dtype)
    read_only = array.view()
    read_only.flags.writeable = False
    return read_only
