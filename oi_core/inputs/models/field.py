"""One field of a model, as both kinds of file give it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from oi_core.inputs.models.meshes import Mesh

SURFACE = 0.0
TIMELESS = pd.Timestamp(0)  # when the terrain is valid


@dataclass(frozen=True)
class Label:
    name: str  # mass (Pa at the surface, else m), u, v, temperature, humidity or terrain
    level: float  # hPa, or SURFACE for sea level, 2 m and 10 m
    valid: pd.Timestamp
    started: pd.Timestamp


@dataclass(frozen=True)
class Field:
    label: Label
    mesh: Mesh
    values: np.ndarray
    grid_relative: bool

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """NaN outside the model."""
        index = self.mesh.locate(lat.ravel(), lon.ravel())
        return self.mesh.sample(self.values, index).reshape(lat.shape)
