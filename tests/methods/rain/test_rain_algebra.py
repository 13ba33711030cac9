"""The parts of the rain analysis, each against plain sums. All numbers are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import cdist

from oi_core.grid import sphere
from oi_core.methods.rain import estimation
from oi_core.methods.rain.amounts import Amounts, with_misses
from oi_core.methods.rain.covariance import TERMS
from oi_core.methods.rain.dry_gauges import stand_ins
from oi_core.methods.rain.gauges import Gauges, Interpolation, Wetness
from oi_core.methods.rain.places import Places
from oi_core.methods.rain.statistics import INDICES, SPREAD, RainStatistics
from oi_core.values.rain_memory import Misses

VECTOR = np.random.default_rng(1).normal(0, 0.7, len(SPREAD))
STATISTICS = RainStatistics.at(VECTOR)


def wet_gauges():
    """Twelve gauges on rough ground, of which the first eight also reported an hour ago."""
    random = np.random.default_rng(0)
    gauge = np.r_[0:8, 0:12]
    lat, lon, height, east, north = random.uniform(-0.4, 0.4, (5, 12))[:, gauge]
    return Gauges(
        lat=47 + lat,
        lon=8 + lon,
        age=np.r_[np.ones(8), np.zeros(12)],
        height=height,
        rise_eastward=east,
        rise_northward=north,
        guess_mm=random.uniform(0, 3, 20) * (gauge % 3 > 0),
        source=gauge % 3,
        gauge=gauge,
        wetness=random.uniform(0.5, 2, 20),
    )


def conditioned(interpolation, known, across, prior_mean, prior_variance):
    weights = np.linalg.solve(interpolation.covariance[np.ix_(known, known)], across[known])
    mean = prior_mean + weights @ interpolation.departures[known]
    return mean, prior_variance - weights @ across[known]


@pytest.mark.parametrize(("mean", "spread"), [(2.0, 0.3), (0.5, 1.0), (0.1, 0.2)])
def test_amounts_are_the_moments_of_the_squared_wetness(mean, spread):
    normal = stats.norm(mean, spread)
    first, second = (
        integrate.quad(lambda z, power=power: z**power * normal.pdf(z), 0, 15)[0]
        for power in (2, 4)
    )
    found = Amounts.of(Wetness(mean=np.array([mean]), variance=np.array([spread**2])))
    assert found.expected_mm == pytest.approx(first)
    assert found.variance_mm2 == pytest.approx(second - first**2)
    assert found.chance == pytest.approx(normal.sf(0.05**0.5))


def test_the_correction_restores_a_total_that_falls_short():
    random = np.random.default_rng(0)
    wetness = Wetness(mean=random.normal(0, 1, 20_000), variance=np.full(20_000, 0.5))
    estimated = Amounts.of(wetness)
    reported = 1.3 * random.normal(wetness.mean, 0.5**0.5).clip(min=0) ** 2
    corrected = estimated.corrected(with_misses(Misses(), reported, estimated))
    assert estimated.mean_mm.sum() < 0.8 * reported.sum()
    assert corrected.mean_mm.sum() == pytest.approx(reported.sum(), rel=0.01)


def test_stand_ins_give_the_moments_of_a_sample_that_is_cut_off():
    distance = np.abs(np.subtract.outer(*[np.arange(5.0)] * 2))
    covariance = np.exp(-distance / 3)
    mean = np.array([1.0, 0.4, 0.0, -0.5, -2.0])
    sample = np.random.default_rng(0).multivariate_normal(mean, covariance, 300_000)
    dry = sample[(sample < 0.2).all(axis=1)]

    found = stand_ins(mean, covariance, 0.2)
    gain = covariance @ np.linalg.inv(covariance + np.diag(found.variances))
    assert mean + gain @ (found.values - mean) == pytest.approx(dry.mean(axis=0), abs=0.02)
    assert np.diag(covariance - gain @ covariance) == pytest.approx(dry.var(axis=0), abs=0.03)


def test_the_kernel_sums_the_terms_as_they_are_stated():
    gauges = wet_gauges()
    covariance = replace(STATISTICS.covariance, motion_kmh=np.zeros(2), stretch=np.zeros(2))
    position = 6371 * sphere.position(gauges.lat, gauges.lon)
    distance = cdist(position, position)
    hours = np.abs(np.subtract.outer(gauges.age, gauges.age))
    share = covariance.unexplained[gauges.source]
    carried = {
        "height": [share * gauges.height],
        "slopes": [share * gauges.rise_eastward, share * gauges.rise_northward],
        "guess_bias": [gauges.guess_mm**0.5],
        "guess_errors": [gauges.guess_mm**0.5],
    }
    total = 0
    for term, amplitude in zip(TERMS, covariance.amplitudes, strict=True):
        x = distance / term.length_km
        t = hours / (term.hours * (covariance.lifetime_factor if term.moves else 1))
        correlation = np.exp(-(x**2) / 2 - t) if term.is_smooth else np.exp(-np.hypot(x, t))
        loadings = np.array(carried.get(term.name, [share]))
        total += amplitude**2 * correlation * (loadings.T @ loadings)
    np.testing.assert_allclose(covariance.between(gauges, gauges), total, rtol=1e-4)
    np.testing.assert_allclose(covariance.variance(gauges), np.diag(total))


def test_a_gauge_is_estimated_without_either_of_its_readings():
    gauges = wet_gauges()
    interpolation = Interpolation.of(gauges, STATISTICS)
    found = interpolation.from_the_others()
    covariance = interpolation.covariance
    for row in (8, 12, 19):
        known = np.flatnonzero(gauges.gauge != gauges.gauge[row])
        prior = STATISTICS.mean(gauges)[row], covariance[row, row]
        expected = conditioned(interpolation, known, covariance[row], *prior)
        assert (found.mean[row], found.variance[row]) == pytest.approx(expected)


def test_the_forecast_is_the_analysis_of_the_earlier_readings():
    gauges = wet_gauges()
    interpolation = Interpolation.of(gauges, STATISTICS)
    place = Places(lat=np.array([47.1]), lon=np.array([8.2]), height=0.3)
    across = STATISTICS.covariance.between(place, gauges)[0]
    prior = STATISTICS.mean(place)[0], STATISTICS.covariance.between(place, place)[0, 0]
    for found, count in zip(interpolation.at(place), (20, 8), strict=True):
        expected = conditioned(interpolation, np.arange(count), across, *prior)
        assert (found.mean[0], found.variance[0]) == pytest.approx(expected, abs=1e-4)


def test_the_score_is_the_gradient_of_the_likelihood():
    gauges = wet_gauges()

    def log_likelihood(vector):
        at = Interpolation.of(gauges, RainStatistics.at(vector))
        return stats.multivariate_normal(cov=at.covariance).logpdf(at.departures)

    steps = 0.02 * np.eye(len(VECTOR))
    slopes = [(log_likelihood(VECTOR + s) - log_likelihood(VECTOR - s)) / 0.04 for s in steps]
    found = estimation._score(gauges, VECTOR, news=1.0).gradient
    assert found == pytest.approx(slopes, rel=0.05, abs=0.03)


@pytest.mark.parametrize("lon", [8.0, 179.9])
def test_earlier_rain_counts_most_downwind(lon):
    vector = np.zeros(len(SPREAD))
    vector[INDICES["motion_kmh"][0]] = 1
    covariance = RainStatistics.at(vector).covariance
    earlier = Places(lat=np.zeros(1), lon=np.array([lon]), age=1.0)
    east_km = np.arange(-100.0, 101)
    line = Places(lat=0 * east_km, lon=(lon + east_km / 111.2 + 180) % 360 - 180)
    most = east_km[covariance.between(line, earlier).argmax()]
    assert most == pytest.approx(covariance.motion_kmh[0], abs=2)


def test_bands_are_longer_along_their_stretch():
    covariance = replace(STATISTICS.covariance, stretch=np.array([0.5, 0.0]))
    centre = Places(lat=np.zeros(1), lon=np.zeros(1))
    around = Places(lat=np.array([0.0, 0.3]), lon=np.array([0.3 * np.e, 0.0]))
    to_east, to_north = covariance.moving_part().between(around, centre)[:, 0]
    assert to_east == pytest.approx(to_north, rel=1e-3)
