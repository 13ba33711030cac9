"""What the chain asks of a method: a step for each stage.

A method is made for one cycle, and is frozen. What one of its steps has for a later one, it
returns, in types of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from oi_core.values.data import Data
from oi_core.values.outcome import Outcome

Forecasted = TypeVar("Forecasted")
Posed = TypeVar("Posed")
Solved = TypeVar("Solved")


class Method(Protocol[Forecasted, Posed, Solved]):
    """Where a cycle's first guess and error statistics come from, and what it hands on."""

    def forecast(self, data: Data) -> Forecasted | None:
        """Bring the last cycle's knowledge to this time, with its errors grown; or start cold."""

    def check(self, forecast: Forecasted) -> Forecasted:
        """Judge the data against that first guess."""

    def pose(self, forecast: Forecasted) -> Posed:
        """Normalise the departures, and give their covariances."""

    def solve(self, posed: Posed) -> Solved:
        """Check the data against each other, and spread their departures."""

    def conclude(self, posed: Posed, solution: Solved) -> Outcome:
        """Return to physical units, and remember what the next cycle needs."""


def _unchanged(data: Data) -> Data:
    return data


@dataclass(frozen=True, kw_only=True)
class Extended(Generic[Forecasted, Posed, Solved]):
    """A method with a further step before its forecast, and one after its postanalysis."""

    before: Callable[[Data], Data] = _unchanged
    method: Method[Forecasted, Posed, Solved]
    after: Callable[[Outcome], Outcome]

    def forecast(self, data: Data) -> Forecasted | None:
        return self.method.forecast(self.before(data))

    def check(self, forecast: Forecasted) -> Forecasted:
        return self.method.check(forecast)

    def pose(self, forecast: Forecasted) -> Posed:
        return self.method.pose(forecast)

    def solve(self, posed: Posed) -> Solved:
        return self.method.solve(posed)

    def conclude(self, posed: Posed, solution: Solved) -> Outcome:
        return self.after(self.method.conclude(posed, solution))
