"""Rules for choosing each volume's data. `selection.method` in the settings names one."""

from collections.abc import Callable

from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.stages.interpolation.selection.boxes import BoxSelection
from oi_core.stages.interpolation.selection.distance import DistanceSelection
from oi_core.stages.interpolation.selection.ecmwf import EcmwfSelection
from oi_core.stages.interpolation.selection.squares import SquareSelection
from oi_core.stages.interpolation.volumes import Selection

METHODS: dict[str, Callable[[Grid, Settings], Selection]] = {
    "boxes": BoxSelection,
    "distance": DistanceSelection,
    "ecmwf": EcmwfSelection,
    "squares": SquareSelection,
}
