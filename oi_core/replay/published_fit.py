"""Table 9.5.1 of TR-46, as published and as a replay gives it."""

import numpy as np
import pandas as pd

from oi_core.base.constants import PA_PER_HPA
from oi_core.values.fate import WRONG, Check, decided_by, fate_of

_BEFORE_THE_FIRST_GUESS = (Check.CODING, Check.CLIMATOLOGY, Check.REPEAT, Check.AREA, Check.LEVEL)

# System, datum, level: observation error, bias and RMS of first guess and of analysis, count.
_PUBLISHED = {
    ("synop", "p", 10): (0.40, -0.31, 1.31, -0.05, 0.73, 124),
    ("synop", "u", 10): (2.00, -0.06, 3.35, -0.13, 1.75, 126),
    ("synop", "u", 70): (4.86, -0.21, 5.06, -0.32, 3.74, 115),
    ("ship", "p", 10): (0.60, -1.02, 2.40, -0.16, 1.42, 18),
    ("ship", "u", 10): (2.00, -1.55, 6.51, 0.68, 4.12, 18),
    ("all", "p", 10): (0.41, -0.32, 1.41, -0.06, 0.83, 134),
    ("all", "u", 10): (2.23, 0.12, 3.72, 0.10, 2.30, 182),
    ("all", "v", 10): (2.23, -0.48, 3.39, -0.25, 2.15, 182),
    ("all", "u", 70): (4.76, -0.23, 5.18, -0.33, 3.66, 119),
    ("all", "v", 70): (4.76, -3.39, 6.10, -3.19, 5.14, 119),
    ("all", "u", 200): (2.57, 1.04, 4.87, 1.35, 4.28, 7),
    ("all", "v", 200): (2.57, -5.43, 6.13, -4.82, 4.74, 7),
}
_COLUMNS = ("obs err", "fg bias", "fg rms", "an bias", "an rms", "N")


def replay_fit(feedback: pd.DataFrame) -> pd.DataFrame:
    """Field less observation, averaged over 09-12 UTC, in hPa and in m/s of potential wind."""
    hour = feedback.cycle.dt.hour
    fates = feedback.reason.map(fate_of).to_numpy(int)
    extracted = ~decided_by(fates, *_BEFORE_THE_FIRST_GUESS)
    data = feedback[hour.between(9, 12) & extracted & (feedback.first_guess_flag < WRONG)]
    scale = data.wind_gain.mask(data.variable == "msl", 1 / PA_PER_HPA)
    misfit = data[["first_guess", "analysis"]].sub(data.value, axis=0).mul(scale, axis=0)
    datum = data.variable.str[0].replace("m", "p")
    rows = {}
    for system, letter, level in _PUBLISHED:
        chosen = (datum == letter) & (data.analysis_level == level)
        if system != "all":
            chosen &= data["type"] == system
        if system == "ship":
            chosen &= data.cycle.dt.hour.isin([9, 12])  # the table's second footnote
        cycle = data.cycle[chosen]
        bias = misfit[chosen].groupby(cycle).mean().mean()
        rms = np.sqrt((misfit[chosen] ** 2).groupby(cycle).mean()).mean()
        error, count = (data.error * scale)[chosen].mean(), cycle.value_counts().mean()
        fit = (bias.first_guess, rms.first_guess, bias.analysis, rms.analysis)
        rows[system, letter, level] = (error, *fit, count)
    return pd.DataFrame(rows, index=_COLUMNS).T


def comparison_lines(feedback: pd.DataFrame) -> list[str]:
    def cells(row: tuple[float, ...]) -> str:
        text = "".join(f"{value:8.2f}" for value in row[:-1]) + f"{row[-1]:5.0f}"
        return text.replace("nan", "  -")

    heading = "".join(f"{name:>8}" for name in _COLUMNS[:-1]) + f"{_COLUMNS[-1]:>5}"
    ours = replay_fit(feedback)
    return [
        "Fit to the observations, 09-12 UTC (p in hPa; u and v in m/s)",
        f"{'':14}{'this replay':^45} |{'TR-46 table 9.5.1':^45}".rstrip(),
        f"{'':14}{heading} |{heading}",
        *(
            f"{key[0]:<6}{key[1]}{key[2]:>5} m{cells(tuple(ours.loc[key]))} |{cells(published)}"
            for key, published in _PUBLISHED.items()
        ),
    ]
