"""The pass rule of `validate`, on samples that numpy draws."""

import math

import numpy as np
import pytest

from sbml_ssa.validation.scores import FALSE_ALARM_RATE, p_value, score, score_mean, score_median


def survivors(random, size, t=50.0):
    """Case 00003: 100 founders, birth rate 1 and death rate 1.1. Its kurtosis is 96 at t = 50."""
    growth = math.exp(-0.1 * t)
    lines = random.binomial(100, 1 - 1.1 * (growth - 1) / (growth - 1.1), size)
    extra = random.negative_binomial(np.maximum(lines, 1), 1 - (growth - 1) / (growth - 1.1))
    return (
        np.where(lines > 0, lines + extra, 0),
        100 * growth,
        (2100 * growth * (1 - growth)) ** 0.5,
    )


SHAPES = {
    "normal": lambda random, size: (random.normal(3, 2, size), 3, 2),
    "exponential": lambda random, size: (random.exponential(2, size), 2, 2),
    "rare": lambda random, size: (random.binomial(1, 0.04, size), 0.04, math.sqrt(0.04 * 0.96)),
    "heavy-tailed": survivors,
}


def passes(*scores):
    return p_value(scores) >= FALSE_ALARM_RATE


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("runs", [100, 1000])
def test_p_bounds_the_rate_of_false_alarms(shape, runs):
    # Even a p that only just kept its promise would fail here less than once in 100,000 seeds.
    samples, mean, sd = SHAPES[shape](np.random.default_rng(1), (1000, runs))
    p = np.array([p_value([score(sample, mean, sd)]) for sample in samples])
    assert (p < 0.01).sum() <= 26
    assert (p < 0.0001).sum() <= 3


def test_heavy_tails_miss_the_range_of_y_but_not_of_the_corrected_y():
    # The rates are about 46% and under 1%, each more than five standard errors from its limit.
    samples, mean, sd = survivors(np.random.default_rng(1), (300, 10_000))
    scores = [score(sample, mean, sd) for sample in samples]
    assert np.mean([abs(each.y) > 5 for each in scores]) > 0.3
    assert np.mean([abs(each.corrected_y) > 5 for each in scores]) < 0.03


@pytest.mark.parametrize(("shift", "stretch"), [(0.11, 1), (-0.11, 1), (0, 1.09), (0, 0.89)])
def test_a_small_error_in_the_mean_or_the_spread_fails(shift, stretch):
    sample = np.random.default_rng(1).normal(size=10_000)
    assert passes(score(sample, 0, 1))
    assert not passes(score(shift + stretch * sample, 0, 1))


def test_the_scores_follow_the_suites_definitions():
    found = score(np.array([1.0, 3.0, 3.0, 7.0]), mean=3, sd=2)
    assert found.z == pytest.approx(math.sqrt(4) * (3.5 - 3) / 2)
    assert found.y == pytest.approx(math.sqrt(4 / 2) * (5 / 4 - 1))
    assert found.corrected_y == pytest.approx(found.y / math.sqrt((68 / 25 - 1) / 2))


def test_a_certain_value_is_compared_directly():
    assert passes(score(np.full(100, 50.0), 50, 0))
    assert not passes(score(np.append(np.full(9999, 50.0), 49), 50, 0))


def test_a_sample_with_no_noise_or_with_nan_fails():
    assert not passes(score(np.full(1000, 5.0), 5, 1))
    assert not passes(score(np.append(np.random.default_rng(1).normal(size=999), np.nan), 0, 1))


def test_a_centre_alone_can_be_tested():
    random = np.random.default_rng(1)
    cauchy, exponential = random.standard_cauchy(10_000), random.exponential(size=10_000)
    assert passes(score_median(cauchy, 0), score_mean(exponential, 1))
    assert not passes(score_median(cauchy, 0.2))
    assert not passes(score_mean(exponential, 1.12))
