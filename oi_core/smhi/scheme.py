"""The order of work (TR-30 section 2): height, wind, their adjustment; later each scalar."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..constants import GRAVITY, SCALE_HEIGHT, STANDARD_PRESSURE
from ..covariance.climate import mass_errors
from ..covariance.vertical import layer_correlations
from ..fields import MASS, FirstGuess, Guide, State, U, V
from ..forecast.cold_start import last_mass_data
from ..forecast.fixed import FixedMethod
from ..forecast.guidance import Guidance
from ..forecast.model_fields import ORIGIN
from ..grid import Grid
from ..grid.interpolation import stagger, unstagger
from ..observations.data import exclude
from ..occasion import Occasion, Outcome
from ..settings import Settings
from ..settings.base import at_levels
from .balance import Balance
from .first_guess import fill_levels, mix_with_climatology
from .interpolation import Scheme
from .pointwise import analyse_pointwise


def analyse_in_sequence(occasion: Occasion, data: pd.DataFrame, guidance: Guidance) -> Outcome:
    grid, settings, stage = occasion.grid, occasion.settings, occasion.stage
    rules, pressures = settings.smhi, _pressures(grid)
    assert rules
    mass_vertical, wind_vertical = layer_correlations(grid.levels, settings)
    balance = Balance(
        grid,
        settings.covariance.full_coupling_latitude,
        rules.filter_km,
        rules.wind_guess == "gradient",
    )
    to_geopotential, to_surface = _geopotential_per_unit(grid), _friction(grid, settings)
    is_wind = data.variable.isin([U, V])

    guess = stage("first guess", _height_guess, occasion, data, guidance)
    scheme = Scheme(rules, rules.height, mass_vertical, pressures)
    height = stage("height analysis", analyse_pointwise, occasion, data[~is_wind], guess, scheme)

    source = height.state if rules.wind_guess_from == "analysis" else guess
    wind = to_surface * np.stack([balance.wind(to_geopotential * z) for z in source.values[MASS]])
    # Eq. 16 at zero distance (3.4.3). However well heights are known, the wind is not in balance.
    slope = np.sqrt(2e-12 * at_levels(rules.height.sparse, pressures))[:, None, None]
    least = GRAVITY * at_levels(rules.forecast_height_m, pressures)[:, None, None]
    geopotential_error = np.maximum(to_geopotential * source.errors[MASS], least)
    wind_error = geopotential_error * slope / balance.coriolis * np.abs(to_surface)
    guess = replace(
        guess,
        values=stagger(grid, np.stack([guess.values[MASS], wind.real, wind.imag])),
        errors=np.stack([guess.errors[MASS], wind_error, wind_error]),
    )
    scheme = Scheme(rules, rules.wind, wind_vertical, pressures)
    winds = stage("wind analysis", analyse_pointwise, occasion, data[is_wind], guess, scheme)

    values, errors = winds.state.values.copy(), winds.state.errors.copy()
    values[MASS], errors[MASS] = height.state.values[MASS], height.state.errors[MASS]

    def adjusted() -> np.ndarray:
        fields, wind_errors = (
            unstagger(grid, values).copy(),
            np.sqrt((errors[U:] ** 2).mean(axis=0)),
        )
        for level in range(len(grid.levels)):
            geopotential, aloft = balance.adjust(
                to_geopotential * fields[MASS, level],
                (fields[U, level] + 1j * fields[V, level]) / to_surface,
                to_geopotential * errors[MASS, level] / np.sqrt(rules.adjustment_factor),
                wind_errors[level] / np.abs(to_surface),
            )
            wind = aloft * to_surface
            fields[:, level] = geopotential / to_geopotential, wind.real, wind.imag
        return stagger(grid, fields)

    if rules.adjust:
        values = stage("adjustment", adjusted)
    judged = pd.concat(
        [height.data.set_axis(data.index[~is_wind]), winds.data.set_axis(data.index[is_wind])]
    )
    judged = judged.sort_index()
    informed = last_mass_data(occasion.time, occasion.previous, judged)
    state = State(occasion.time, values, errors, informed)
    return Outcome(judged, guess, state, height.events + winds.events)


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
        guess = FixedMethod(occasion).first_guess(data, None)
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


def _level_means(heights: np.ndarray, grid: Grid) -> np.ndarray:
    """For want of a climatology: the standard atmosphere, moved to the forecast's means."""
    standard, height = grid.levels.standard_mass(), -np.log(grid.levels.values)
    anomaly = heights.mean(axis=(1, 2)) - standard
    known = np.isfinite(anomaly)
    return (standard + np.interp(height, height[known], anomaly[known]))[:, None, None]
