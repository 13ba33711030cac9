"""Names for the kinds of array, so that a signature says what an array holds."""

from typing import TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray
Integers: TypeAlias = np.ndarray
Booleans: TypeAlias = np.ndarray
Texts: TypeAlias = np.ndarray  # of Python strings
Times: TypeAlias = np.ndarray  # of datetime64, in UTC
Records: TypeAlias = np.ndarray  # with named fields
