"""A change of a wind's speed and direction, such as the one from true north to the grid's axes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oi_core.base.arrays import Floats


@dataclass(frozen=True)
class WindFactor:
    """Its two arrays broadcast against the winds."""

    gain: Floats  # multiplies the speed
    turn: Floats  # radians, anticlockwise

    @cached_property
    def _along_and_across(self) -> tuple[Floats, Floats]:
        """The changed wind's parts along the original one and to its left, per unit of that."""
        return self.gain * np.cos(self.turn), self.gain * np.sin(self.turn)

    def applied(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """The changed u and v."""
        along, across = self._along_and_across
        return along * u - across * v, across * u + along * v

    def applied_to_errors(self, u_error: Floats, v_error: Floats) -> tuple[Floats, Floats]:
        """The errors of the changed u and v, if those of the two components are independent."""
        along, across = self._along_and_across
        changed_u_error = np.sqrt((along * u_error) ** 2 + (across * v_error) ** 2)
        changed_v_error = np.sqrt((across * u_error) ** 2 + (along * v_error) ** 2)
        return changed_u_error, changed_v_error

    def inverse(self) -> "WindFactor":
        """The change that undoes this one."""
        return WindFactor(1 / self.gain, -self.turn)
