"""Draws in kernels, against scipy.stats. See `goodness` for the false-alarm rate."""

import math

import numpy as np
import pytest
from build import model_from
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.expr.operations import DISTRIBUTIONS
from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.stream import EVENTS, Stream, key_of
from sbml_ssa.runtime.variates import variate

#: A function, its parameters, and the same law in scipy.
LAWS = [
    ("normal", 1, 2, stats.norm(1, 2)),
    ("uniform", -1, 3, stats.uniform(-1, 4)),
    ("bernoulli", 0.23, 0, stats.bernoulli(0.23)),
    ("cauchy", 1, 2, stats.cauchy(1, 2)),
    ("chisquare", 3.2, 0, stats.chi2(3.2)),
    ("exponential", 4, 0, stats.expon(scale=0.25)),
    ("laplace", 1, 2, stats.laplace(1, 2)),
    ("lognormal", 1, 2, stats.lognorm(2, scale=math.e)),
    ("poisson", 31.5, 0, stats.poisson(31.5)),
    ("rayleigh", 2, 0, stats.rayleigh(scale=2)),
    *(("geometric", p, 0, stats.geom(p)) for p in (0.9, 0.1, 1e-3)),
    *(("gamma", k, 1.1, stats.gamma(k, scale=1.1)) for k in (0.05, 0.9, 1, 2.5, 1e4)),
    *(
        ("binomial", n, p, stats.binom(n, p))
        for n, p in [
            (3, 0.5),
            (19, 0.5),
            (20, 0.5),
            (40, 0.7),
            (101, 0.1),
            (5000, 0.999),
            (10**5, 0.3),
        ]
    ),
    ("binomial", 1e15, 3e-15, stats.poisson(3)),
    ("binomial", 1e15, 3e-14, stats.poisson(30)),
]


class Sample(Struct):
    def __init__(self, a, b, size):
        self.stream, self.a, self.b = Stream(), float(a), float(b)
        self.size, self.values = size, np.zeros(size)
        self.stream.key[:] = key_of(1, EVENTS)

    def fill(self, family):
        self.stream.restart(0)
        for k in range(self.size):
            self.values[k] = variate(self.stream, family, self.a, self.b)
        return 1


def draws(name, a, b, size=200_000):
    sample = Sample(a, b, size)
    compiled(sample.fill)(DISTRIBUTIONS.index(name))
    return sample.values


@pytest.mark.parametrize(("name", "a", "b", "law"), LAWS)
def test_a_variate_follows_its_law(name, a, b, law):
    assert_follows(draws(name, a, b), law)


@pytest.mark.parametrize(
    ("name", "a", "b", "mean", "variance"),
    [("binomial", 2.0**52, 0.5, 2.0**51, 2.0**50), ("gamma", 1e18, 1, 1e18, 1e18)],
)
def test_a_huge_law_is_normal(name, a, b, mean, variance):
    assert_follows((draws(name, a, b) - mean) / math.sqrt(variance), stats.norm())


@pytest.mark.parametrize(
    ("name", "a", "b", "value"),
    [("binomial", 0, 0.5, 0), ("binomial", 7, 1, 7), ("binomial", 7, 0, 0), ("geometric", 1, 0, 1)],
)
def test_a_law_without_spread_gives_its_one_value(name, a, b, value):
    assert set(draws(name, a, b, 100)) == {value}


def assigned(call, runs):
    model = model_from(f"p = 0;  at time >= 1: p = {call}")
    return ssa.simulate(model, times=[1], runs=runs, seed=1)["p"][:, 0]


@pytest.mark.parametrize(("low", "high"), [(-0.5, 1), (3, 4), (30, 31)])
def test_a_truncated_draw_is_right_however_unlikely_its_range(low, high):
    assert_follows(assigned(f"normal(0, 1, {low}, {high})", 3000), stats.truncnorm(low, high))


def test_a_truncated_count_includes_both_ends():
    assert set(assigned("poisson(3, 2, 4)", 300)) == {2, 3, 4}


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        ("binomial(2.5, 0.5)", "whole number"),
        ("normal(0, -1)", "negative"),
        ("normal(0, 1, 2, 1)", "minimum"),
    ],
)
def test_a_draw_that_makes_no_sense_says_why(call, reason):
    with pytest.raises(ssa.SimulationError, match=reason):
        assigned(call, 1)
