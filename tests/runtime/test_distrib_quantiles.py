"""Draws of the `distrib` functions, against scipy.stats."""

import math

import numpy as np
import pytest
from scipy import stats

from sbml_ssa.expr.operations import DISTRIBUTIONS
from sbml_ssa.runtime.distrib import quantile

UNIFORMS = np.array([1e-9, 0.013, 0.31, 0.499, 0.501, 0.78, 0.997, 1 - 1e-9])

#: A function's arguments, the same law in scipy, and a range to truncate it to.
LAWS = {
    "normal": ((1, 2), stats.norm(1, 2), (-0.5, 6)),
    "uniform": ((-1, 3), stats.uniform(-1, 4), None),
    "bernoulli": ((0.23,), stats.bernoulli(0.23), None),
    "binomial": ((100, 0.2), stats.binom(100, 0.2), (15, 32)),
    "cauchy": ((1, 2), stats.cauchy(1, 2), (1.1, 10)),
    "chisquare": ((3.2,), stats.chi2(3.2), (2, 8)),
    "exponential": ((4,), stats.expon(scale=0.25), (0.1, 2)),
    "gamma": ((2, 1.1), stats.gamma(2, scale=1.1), (3, 6)),
    "laplace": ((1, 2), stats.laplace(1, 2), (-2, 10)),
    "lognormal": ((1, 2), stats.lognorm(2, scale=math.e), (3, 10)),
    "poisson": ((1.5,), stats.poisson(1.5), (2, 18)),
    "rayleigh": ((2,), stats.rayleigh(scale=2), (3, 5)),
    "geometric": ((0.1,), stats.geom(0.1), (3, 25)),
}


def draws(name, *parameters):
    return [quantile(name, u, parameters) for u in UNIFORMS]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_draw_is_the_quantile(name):
    parameters, law, _ = LAWS[name]
    np.testing.assert_allclose(draws(name, *parameters), law.ppf(UNIFORMS), rtol=1e-6)


@pytest.mark.parametrize("name", [name for name in LAWS if LAWS[name][2]])
def test_truncation_renormalises_and_includes_both_ends(name):
    parameters, law, (low, high) = LAWS[name]
    before = law.cdf(low - 1 if hasattr(law, "pmf") else low)
    expected = law.ppf(before + UNIFORMS * (law.cdf(high) - before))
    np.testing.assert_allclose(draws(name, *parameters, low, high), expected, rtol=1e-7)
    assert draws(name, *parameters, -math.inf, math.inf) == draws(name, *parameters)


@pytest.mark.parametrize("name", ["cauchy", "laplace"])
def test_a_single_argument_is_the_scale(name):
    assert draws(name, 2) == draws(name, 0, 2)


@pytest.mark.parametrize("bounds", [(30, 31), (-31, -30), (12, math.inf)])
def test_a_range_far_in_a_tail_keeps_its_digits(bounds):
    expected = stats.truncnorm(*bounds).ppf(UNIFORMS)
    np.testing.assert_allclose(draws("normal", 0, 1, *bounds), expected, rtol=1e-8)


def test_whole_numbers_stay_inside_a_fractional_range():
    assert set(draws("poisson", 3, 1.5, 4.5)) == {2, 3, 4}


def test_large_counts():
    assert draws("poisson", 1e6)[1:-1] == list(stats.poisson(1e6).ppf(UNIFORMS[1:-1]))


@pytest.mark.parametrize(
    ("name", "parameters", "value"),
    [
        ("normal", (3, 0), 3),
        ("normal", (0, 1, 2, 2), 2),
        ("lognormal", (0, 0), 1),
        ("uniform", (2, 2), 2),
        ("bernoulli", (0,), 0),
        ("bernoulli", (1,), 1),
        ("binomial", (0, 0.5), 0),
        ("binomial", (7, 1), 7),
        ("poisson", (0,), 0),
    ],
)
def test_a_law_without_spread_gives_its_one_value(name, parameters, value):
    assert set(draws(name, *parameters)) == {value}


@pytest.mark.parametrize(
    ("name", "parameters", "reason"),
    [
        ("normal", (0, -1), "must not be negative"),
        ("normal", (math.nan, 1), "must be finite"),
        ("normal", (0, 1, 2), "takes 2 or 4 arguments"),
        ("normal", (0, 1, 2, 1), "minimum"),
        ("normal", (0, 1, math.nan, 1), "minimum"),
        ("normal", (0, 1, 100, 101), "too improbable"),
        ("normal", (0, 0, 1, 2), "no value"),
        ("uniform", (2, 1), "minimum"),
        ("bernoulli", (1.5,), "between 0 and 1"),
        ("binomial", (2.5, 0.5), "whole number"),
        ("exponential", (0,), "positive"),
        ("exponential", (1, -2, -1), "no value"),
        ("gamma", (0, 1), "positive"),
        ("poisson", (-1,), "between 0"),
        ("poisson", (1, 2.2, 2.8), "no value"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, reason):
    with pytest.raises(ValueError, match=rf"{name}\(.*\) cannot be drawn: .*{reason}"):
        quantile(name, 0.5, parameters)
