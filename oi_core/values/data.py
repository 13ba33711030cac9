"""The table of one cycle's data: a row per datum, with its fate so far.

A v row directly follows its u row. The columns are:

station, time, lat, lon, type, file, line    from the report
report          the same number for all data of one report
variable        MASS, U, V or THICKNESS
name            what the feedback table calls the variable
observed_level  in m or hPa
level           index of the analysis level; for thickness, of the layer's base
offset          w of TR-46 eq. 3.4.1
row, column     fractional place in the grid
value, error    as the analysis takes them: SI units, potential and grid-relative wind
error_km, correlated_share    how far, and for which part of its variance, the error is correlated
factor          what the reported wind u + iv was multiplied by; 1 for other data
flag, where_set TR-46 table 2.3.1
usable          false once the datum is rejected for good, or set aside
reason          why it is not usable, or is in doubt
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

CORRECT, PROBABLY_CORRECT, PROBABLY_WRONG, WRONG = range(4)
SET_BY_FIRST_GUESS, SET_BY_OI_CHECK = 2, 3
MONITORED = "monitored only"


def exclude(data: pd.DataFrame, rows: ArrayLike, reason: str, flag: int = CORRECT) -> None:
    """Take rows out of the analysis. The first reason given to a datum stands."""
    fresh = np.asarray(rows) & data.usable.to_numpy()
    if fresh.any():
        data.loc[fresh, ["usable", "reason", "flag"]] = (False, reason, flag)
