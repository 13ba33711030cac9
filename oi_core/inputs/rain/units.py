"""The units in which files give precipitation."""

import re
from typing import NamedTuple

from oi_core.inputs.rain.record import Measure

# A kilogram of water on a square metre is a millimetre deep.
_MILLIMETRES = {
    **dict.fromkeys(("mm", "millimeter", "millimeters", "millimetre", "millimetres"), 1.0),
    **dict.fromkeys(("kgm-2", "kg/m2"), 1.0),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "mofwaterequivalent"), 1000.0),
    **dict.fromkeys(("in", "inch", "inches"), 25.4),
    "cm": 10.0,
}
_HOURS = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 3600),
    **dict.fromkeys(("min", "minute"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour"), 1.0),
    **dict.fromkeys(("d", "day"), 24.0),
}
_SIGNS_WITHOUT_MEANING = re.compile(r"[\s*^.()]")


class Units(NamedTuple):
    """`factor` takes an amount to mm, and a rate to mm/h."""

    measure: Measure
    factor: float


def parse_units(text: str, variable: str) -> Units:
    """A guess could be wrong by a factor of 1000 or 3600, so unknown units are refused."""
    bare = _SIGNS_WITHOUT_MEANING.sub("", text.lower())
    if bare in _MILLIMETRES:
        return Units(Measure.AMOUNT, _MILLIMETRES[bare])
    for duration, hours in _HOURS.items():
        for ending in (f"/{duration}", f"{duration}-1"):
            depth = bare.removesuffix(ending)
            if depth in _MILLIMETRES:
                return Units(Measure.RATE, _MILLIMETRES[depth] / hours)
    found = f"the unknown units {text!r}" if bare else "no units"
    raise ValueError(f"{variable} has {found}; use mm, m, kg m-2, mm/h, m s-1 or kg m-2 s-1")
