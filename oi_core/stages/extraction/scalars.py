"""Temperature and humidity data. In its own table, a scalar takes the place of mass."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.base.components import MASS
from oi_core.base.constants import ZERO_CELSIUS
from oi_core.grid import Grid
from oi_core.settings import Settings
from oi_core.stages.extraction.error_tables import observation_error
from oi_core.stages.extraction.wind import match_pressure_level
from oi_core.values.data import WRONG, exclude

SCREEN_HEIGHT = 2.0


@dataclass(frozen=True)
class Scalar:
    column: str  # of the reports
    offset: float  # from there to the field's units
    names: tuple[str, str]  # exported: at 2 m, and on pressure levels
    errors: tuple[str, str]  # keys of the `errors` tables, likewise
    unit: float  # about as large an error as 1 hPa
    bounds: tuple[float, float]


SCALARS = {
    "temperature": Scalar(
        "temp_c",
        ZERO_CELSIUS,
        ("t2m", "t"),
        ("temperature_k", "isobaric_temperature_k"),
        1.5,
        (165.0, 335.0),
    ),
    "humidity": Scalar(
        "rh_pct", 0.0, ("r2", "r"), ("humidity_pct", "isobaric_humidity_pct"), 9.0, (0.0, 100.0)
    ),
}
_TOLERANCE = 3.0  # a hygrometer in fog may read a little over 100%


def scalar_data(name: str, reports: pd.DataFrame, grid: Grid, settings: Settings) -> pd.DataFrame:
    scalar = SCALARS[name]
    data = reports[reports[scalar.column].notna()]
    aloft, (low, high) = data.pressure_hpa.notna(), scalar.bounds
    # With a surface report, the sensor height is the anemometer's.
    above = data["type"].isin(["mast", "temp", "pilot", "aircraft"]) & (data.sensor_height_m > 20)
    data = data.assign(
        variable=MASS,
        name=np.where(aloft | above, *scalar.names[::-1]),
        observed_level=data.pressure_hpa.fillna(data.sensor_height_m.where(above, SCREEN_HEIGHT)),
        value=data[scalar.column] + scalar.offset,
    )
    impossible = ~data.value.between(low, high + _TOLERANCE)
    exclude(data, impossible, f"climatology: impossible {name}", WRONG)
    exclude(data, above | (aloft != grid.levels.isobaric), "level: not an analysis level")
    if grid.levels.isobaric:
        match_pressure_level(data, grid)
    errors = (observation_error(data, key, settings) for key in scalar.errors[::-1])
    return data.assign(error=np.where(aloft, *errors))
