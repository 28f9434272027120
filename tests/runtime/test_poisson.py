"""The Poisson sampler against scipy. `goodness` states the rate of false alarms."""

import mpmath
import numpy as np
import pytest
from goodness import LEVEL, assert_follows
from scipy import stats

from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.poisson import poisson, probability
from sbml_ssa.runtime.stream import JUMPS, Stream, key_of


class Sampler(Struct):
    def __init__(self, mean, size):
        self.stream, self.mean, self.out = Stream(), float(mean), np.zeros(size)
        self.stream.key[:] = key_of(1, JUMPS)

    def fill(self, size):
        self.stream.restart(0)
        for i in range(size):
            self.out[i] = poisson(self.stream, self.mean)
        return 1


def sample(mean, size=1_000_000):
    sampler = Sampler(mean, size)
    compiled(sampler.fill)(size)
    return sampler.out


@pytest.mark.parametrize("mean", [0.001, 0.7, 4, 9.999, 10, 10.5, 15.9, 47.3, 1000.6, 123456.7])
def test_counts_follow_the_distribution(mean):
    assert_follows(sample(mean), stats.poisson(mean))


@pytest.mark.parametrize("mean", [1e12 + 0.5, 4e15])
def test_a_huge_mean_gives_normal_counts_with_every_last_digit(mean):
    counts = sample(mean)  # its skewness is a millionth at most
    assert_follows((counts - mean) / np.sqrt(mean), stats.norm())
    assert stats.chisquare(np.bincount(counts.astype(np.int64) % 16)).pvalue > LEVEL


@pytest.mark.parametrize("mean", [0.0, -3.0, np.nan])
def test_a_mean_that_is_not_positive_gives_zero(mean):
    assert not sample(mean, 100).any()


@pytest.mark.parametrize("mean", [10.0, 16.5, 1e3, 1e9, 4e15])
def test_probabilities_keep_their_digits(mean):
    for z in (-3, -1, 0, 0.5, 2, 6):
        k = float(round(mean + z * mean**0.5))
        with mpmath.workdps(50):
            exact = mpmath.exp(k * mpmath.log(mean) - mean - mpmath.loggamma(k + 1))
        assert probability(k, mean) == pytest.approx(
            float(exact), rel=1e-12 + 1e-15 * abs(k - mean), abs=0
        )
