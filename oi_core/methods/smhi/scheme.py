"""The order of work (TR-30 section 2): height, wind, their adjustment; later each scalar."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oi_core.base.components import MASS, U, V
from oi_core.base.constants import GRAVITY, SCALE_HEIGHT, STANDARD_PRESSURE
from oi_core.covariance.climate import climate_errors, mass_errors
from oi_core.covariance.vertical import layer_correlations
from oi_core.grid import Grid
from oi_core.grid.balance import Balance
from oi_core.grid.interpolation import stagger, unstagger
from oi_core.inputs.external import Guidance
from oi_core.methods.fixed import CYCLED, FixedMethod
from oi_core.methods.smhi.first_guess import fill_levels, mix_with_climatology
from oi_core.methods.smhi.interpolation import Scheme
from oi_core.methods.smhi.pointwise import analyse_pointwise
from oi_core.settings import Settings
from oi_core.settings.base import at_levels
from oi_core.stages.forecast.cold_start import last_mass_data
from oi_core.stages.forecast.model_fields import ORIGIN
from oi_core.stages.postanalysis.voids import relax_voids
from oi_core.values.context import Occasion, Outcome
from oi_core.values.data import exclude
from oi_core.values.fields import FirstGuess, Guide, State


def analyse_in_sequence(occasion: Occasion, data: pd.DataFrame, guidance: Guidance) -> Outcome:
    """Heights, then the wind against the one that balances them, then their adjustment."""
    grid, settings, stage = occasion.grid, occasion.settings, occasion.stage
    rules = settings.smhi
    assert rules
    mass_vertical, wind_vertical = layer_correlations(grid.levels, settings)
    balance = Balance(
        grid,
        settings.covariance.full_coupling_latitude,
        rules.filter_km,
        with_curvature=rules.wind_guess == "gradient",
    )
    is_wind = data.variable.isin([U, V])

    guess = stage("first guess", _height_guess)(occasion, data, guidance)
    scheme = Scheme(rules, rules.height, mass_vertical, _pressures(grid))
    height = stage("height analysis", analyse_pointwise)(occasion, data[~is_wind], guess, scheme)
    values = height.state.values
    errors = height.state.errors
    if guess.origin == CYCLED:
        values, errors = relax_voids(values, errors, height.data, grid, settings)
    heights = replace(height.state, values=values, errors=errors)

    source = heights if rules.wind_guess_from == "analysis" else guess
    guess = _with_balanced_wind(guess, source, balance, settings)
    scheme = Scheme(rules, rules.wind, wind_vertical, _pressures(grid))
    winds = stage("wind analysis", analyse_pointwise)(occasion, data[is_wind], guess, scheme)

    values = np.concatenate([heights.values[:U], winds.state.values[U:]])
    errors = np.concatenate([heights.errors[:U], winds.state.errors[U:]])
    # At 10 m friction upsets the balance, and forcing it would wreck the pressure.
    if rules.adjust and grid.levels.isobaric:
        factor = rules.adjustment_factor
        values, errors = stage("adjustment", _adjusted)(values, errors, balance, factor)
    judged = pd.concat(
        [height.data.set_axis(data.index[~is_wind]), winds.data.set_axis(data.index[is_wind])]
    )
    judged = judged.sort_index()
    informed = last_mass_data(occasion.time, occasion.previous, judged)
    state = State(occasion.time, values, errors, informed)
    return Outcome(judged, guess, state, height.events + winds.events)


def _with_balanced_wind(
    guess: FirstGuess, source: FirstGuess | State, balance: Balance, settings: Settings
) -> FirstGuess:
    """Give `guess` the wind that goes with the heights of `source`, and its error (6.1)."""
    rules = settings.smhi
    assert rules
    grid = balance.grid
    pressures = _pressures(grid)
    to_geopotential = _geopotential_per_unit(grid)
    friction = _friction(grid, settings)
    wind = friction * np.stack([balance.wind(to_geopotential * z) for z in source.values[MASS]])

    # Eq. 16 at zero distance (3.4.3). However well heights are known, the wind is not in balance.
    slope = np.sqrt(2e-12 * at_levels(rules.height.sparse, pressures))[:, None, None]
    least = GRAVITY * at_levels(rules.forecast_height_m, pressures)[:, None, None]
    geopotential_error = np.maximum(to_geopotential * source.errors[MASS], least)
    wind_error = geopotential_error * slope / balance.coriolis * np.abs(friction)
    return replace(
        guess,
        values=stagger(grid, np.stack([guess.values[MASS], wind.real, wind.imag])),
        errors=np.stack([guess.errors[MASS], wind_error, wind_error]),
    )


def _adjusted(
    values: np.ndarray, errors: np.ndarray, balance: Balance, factor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Heights and winds in balance (6.4), and their errors."""
    grid = balance.grid
    analysed = unstagger(grid, values)
    wind_errors = np.sqrt((errors[U:] ** 2).mean(axis=0))
    change = np.zeros_like(analysed)
    for level in range(len(grid.levels)):
        geopotential, wind = balance.adjust(
            GRAVITY * analysed[MASS, level],
            analysed[U, level] + 1j * analysed[V, level],
            GRAVITY * errors[MASS, level] / np.sqrt(factor),
            wind_errors[level],
        )
        change[:, level] = np.stack([geopotential / GRAVITY, wind.real, wind.imag])
    change -= analysed
    # The change moves a field away from the best fit to its own data, so it counts as error.
    return values + stagger(grid, change), np.hypot(errors, change)


def analyse_level_by_level(
    name: str, occasion: Occasion, data: pd.DataFrame, guide: Guide | None, usual: np.ndarray
) -> Outcome:
    """Temperature or humidity (section 7). Without a guide, the first guess is `usual`."""
    grid, rules, data = occasion.grid, occasion.settings.smhi, data.copy()
    assert rules
    pressures, shape = _pressures(grid), (1, len(grid.levels), *grid.shape)
    exclude(data, data["type"] != "temp", "selection: TR-30 takes radiosondes alone (7.3)")
    error = at_levels(rules.temperature_k, pressures)
    if name == "humidity":
        exclude(data, data.observed_level < rules.humidity_top_hpa, "level: too high for humidity")
        error = np.full(len(pressures), rules.humidity_pct)
    elif guide is None:
        error = 5 * error  # about the spread of the climate
    values, errors = (np.broadcast_to(array[..., None, None], shape) for array in (usual, error))
    guess = FirstGuess(
        guide.values if guide else values, errors, guide.origin if guide else "cold start"
    )
    return analyse_pointwise(
        occasion, data, guess, Scheme(rules, getattr(rules, name), None, pressures)
    )


def _pressures(grid: Grid) -> tuple[float, ...]:
    """The surface takes the tables of 1000 hPa."""
    return grid.levels.values if grid.levels.isobaric else (1000.0,)


def _geopotential_per_unit(grid: Grid) -> float:
    return GRAVITY * (1 if grid.levels.isobaric else SCALE_HEIGHT / STANDARD_PRESSURE)


def _friction(grid: Grid, settings: Settings) -> np.ndarray:
    """From the balanced wind to the analysed one: at 10 m, the inverse of eq. 32."""
    rules = settings.extraction
    backed = np.exp(1j * np.radians(rules.friction_veer_deg) * np.sign(grid.lat_lon[0]))
    return np.ones(grid.shape) if grid.levels.isobaric else backed / rules.friction_gain


def _height_guess(occasion: Occasion, data: pd.DataFrame, guidance: Guidance) -> FirstGuess:
    grid, settings, rules = occasion.grid, occasion.settings, occasion.settings.smhi
    assert rules
    climate, shape = guidance.climatology, (3, len(grid.levels), *grid.shape)
    spread = mass_errors(grid.levels, settings)[:, None, None]
    heights = guidance.forecast.mass_on_grid() if guidance.forecast is not None else None
    if heights is None:
        guess = _cycled_heights(occasion, data)
        if climate is None or not guess.from_observations:
            return guess
        heights, error, origin = climate, spread, "climatology"
    else:
        error = at_levels(rules.forecast_height_m, _pressures(grid))
        error, origin = error * GRAVITY / _geopotential_per_unit(grid), ORIGIN
        filled, mean = np.isnan(heights[:, :1, :1]), climate
        if filled.any():
            mean = _level_means(heights, grid) if mean is None else mean
            heights, error = fill_levels(heights, error, mean, grid.levels, settings)
        error = error[:, None, None]
        if climate is not None and rules.mix_climatology:
            mixed = mix_with_climatology(heights, error, climate, spread)
            heights, error = np.where(filled, heights, mixed[0]), np.where(filled, error, mixed[1])
    return FirstGuess(np.broadcast_to(heights, shape), np.broadcast_to(error, shape), origin)


def _cycled_heights(occasion: Occasion, data: pd.DataFrame) -> FirstGuess:
    """As in TR-46, but the heights' errors grow from their own alone: the wind is not cycled."""
    previous = occasion.previous
    if previous:
        climate = climate_errors(occasion.grid, occasion.settings)
        errors = climate * previous.errors[MASS] / climate[MASS]
        occasion = replace(occasion, previous=replace(previous, errors=errors))
    return FixedMethod(occasion).first_guess(data, None)


def _level_means(heights: np.ndarray, grid: Grid) -> np.ndarray:
    """For want of a climatology: the standard atmosphere, moved to the forecast's means."""
    standard, height = grid.levels.standard_mass(), -np.log(grid.levels.values)
    anomaly = heights.mean(axis=(1, 2)) - standard
    known = np.isfinite(anomaly)
    return (standard + np.interp(height, height[known], anomaly[known]))[:, None, None]
