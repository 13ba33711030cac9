"""The methods for mass and wind that the setting `method` chooses from."""

from functools import partial

from oi_core.methods.adaptive.method import AdaptiveMethod
from oi_core.methods.adaptive.parameters import MassAndWind
from oi_core.methods.fixed import FixedMethod
from oi_core.methods.interface import Extended, Method
from oi_core.methods.smhi.height import HeightMethod
from oi_core.methods.smhi.wind import WindMethod
from oi_core.stages.forecast.model_fields import model_guess
from oi_core.stages.postanalysis.finishing import finished
from oi_core.values.context import CycleContext
from oi_core.values.outcome import Outcome
from oi_core.values.state import Memory


def mass_and_wind_method(earlier: Memory | None, context: CycleContext) -> Method:
    """One that analyses the two together."""
    settings = context.settings
    method: Method = FixedMethod(earlier, context)
    if settings.method == "adaptive":
        assert settings.statistics
        method = AdaptiveMethod(
            earlier=earlier,
            context=context,
            configured=MassAndWind(settings.statistics, context.grid.levels, settings),
            outside_guess=partial(model_guess, context=context),
            known_mass=earlier.mass if earlier else None,
        )
    return Extended(method=method, after=partial(finished, context=context))


def height_method(earlier: Memory | None, context: CycleContext) -> Method:
    """The first half of the SMHI scheme."""
    return HeightMethod(context, earlier)


def wind_method(heights: Outcome, context: CycleContext) -> Method:
    """The second half of the SMHI scheme."""
    return Extended(method=WindMethod(context, heights), after=partial(finished, context=context))
