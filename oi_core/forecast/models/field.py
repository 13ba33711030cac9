"""One field of a model, as both kinds of file give it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .meshes import Mesh

SURFACE = 0.0


@dataclass(frozen=True)
class Label:
    name: str  # mass, u or v: in Pa at the surface, and m on a pressure level
    level: float  # hPa, or SURFACE for sea-level pressure and the 10 m wind
    valid: pd.Timestamp
    started: pd.Timestamp


@dataclass(frozen=True)
class Field:
    label: Label
    mesh: Mesh
    values: np.ndarray
    grid_relative: bool
