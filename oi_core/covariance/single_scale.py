"""The correlation model of TR-46 8.2: one Gaussian, with wind coupled to mass by mu.

It has two independent fields. One is the mass, which a share mu of the wind follows. The other is
a streamfunction that makes up the rest of the wind.
"""

from functools import partial

import numpy as np

from oi_core.base.arrays import Floats, Integers
from oi_core.covariance.term_sum import TermSum
from oi_core.covariance.terms import Share, Term
from oi_core.covariance.vertical import layer_correlations
from oi_core.grid import Levels
from oi_core.grid.sphere import hemisphere
from oi_core.settings import Settings
from oi_core.settings.scheme import CovarianceSettings


def correlation_model(levels: Levels, settings: Settings, lower_slab: bool = False) -> TermSum:
    """Every component has unit variance. The lower of two slabs has a length of its own."""
    chosen = settings.covariance
    length_km = chosen.lower_length_km if lower_slab else chosen.length_km
    mass_vertical, wind_vertical = layer_correlations(levels, settings)
    mass = Term(length_km, mass_vertical, partial(_mass_shares, chosen))
    free_wind = Term(length_km, wind_vertical, partial(_free_wind_shares, chosen))
    return TermSum((mass, free_wind))


def _coupling(chosen: CovarianceSettings, latitude: Floats) -> Floats:
    """Mu, with the sign of the hemisphere."""
    return chosen.coupling * hemisphere(latitude, chosen.full_coupling_latitude)


def _mass_shares(chosen: CovarianceSettings, latitude: Floats, _layer: Integers) -> list[Share]:
    return [Share(mass=1.0, along_contours=_coupling(chosen, latitude))]


def _free_wind_shares(
    chosen: CovarianceSettings, latitude: Floats, _layer: Integers
) -> list[Share]:
    return [Share(along_contours=np.sqrt(1 - _coupling(chosen, latitude) ** 2))]
