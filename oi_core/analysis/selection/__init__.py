"""Rules for choosing each volume's data. `selection.method` in the settings names one."""

from collections.abc import Callable

from ...grid import Grid
from ...settings import Settings
from ..volumes import Selection
from .boxes import BoxSelection
from .distance import DistanceSelection
from .ecmwf import EcmwfSelection
from .squares import SquareSelection

METHODS: dict[str, Callable[[Grid, Settings], Selection]] = {
    "boxes": BoxSelection,
    "distance": DistanceSelection,
    "ecmwf": EcmwfSelection,
    "squares": SquareSelection,
}
