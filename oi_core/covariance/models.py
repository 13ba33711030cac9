"""Build the correlation model that the settings describe."""

from ..grid import Levels
from ..settings import Settings
from .climate import mass_errors
from .gaussian import GaussianCorrelation
from .points import Correlation
from .vertical import level_correlations, with_thickness_layers


def correlation_model(levels: Levels, settings: Settings, lower_slab: bool = False) -> Correlation:
    chosen = settings.covariance
    errors = mass_errors(levels, settings)
    mass, wind = (with_thickness_layers(m, errors) for m in level_correlations(levels, chosen))
    length = chosen.lower_length_km if lower_slab else chosen.length_km
    return GaussianCorrelation(length, chosen.coupling, chosen.full_coupling_latitude, mass, wind)
