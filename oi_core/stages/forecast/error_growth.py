"""First-guess errors from the errors of the last analysis (TR-46 8.3)."""

import numpy as np


def grow_errors(analysis_errors: np.ndarray, climate: np.ndarray, elapsed: float) -> np.ndarray:
    """Eqs. 8.3.1 and 8.3.2. `elapsed` is the time since the analysis over T_R.

    At each gridpoint all first-guess errors are one multiple of E(C), so E(C) can stand for the
    previous first-guess error in both equations: the multiple cancels.
    """
    elapsed = min(elapsed, 1.0)
    variance = (1 - elapsed) * analysis_errors**2 + 2 * elapsed * climate**2
    return climate * np.sqrt(np.mean(variance / climate**2, axis=(0, 1)))
