"""First-guess errors from the errors of the last analysis (TR-46 8.3)."""

import numpy as np

from oi_core.base.arrays import Floats


def grow_errors(analysis_errors: Floats, climate: Floats, elapsed: float) -> Floats:
    """Eqs. 8.3.1 and 8.3.2, for errors on (component, level, y, x).

    `climate` is E(C), and `elapsed` is the time since the analysis over T_R.

    At each gridpoint all first-guess errors are one multiple of E(C), so E(C) can stand for the
    previous first-guess error in both equations: the multiple cancels.
    """
    forgotten = min(elapsed, 1.0)
    random_state_variance = 2 * climate**2
    variance = (1 - forgotten) * analysis_errors**2 + forgotten * random_state_variance
    multiple = np.sqrt(np.mean(variance / climate**2, axis=(0, 1)))
    return multiple * climate
