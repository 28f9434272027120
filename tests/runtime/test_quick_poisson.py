"""The quick Poisson sampler against scipy. `goodness` states the rate of false alarms."""

import numpy as np
import pytest
from goodness import LEVEL, assert_follows
from scipy import stats

from sbml_ssa.jit.hook import compiled
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.quick_poisson import normal_chance, quick_poisson
from sbml_ssa.runtime.stream import JUMPS, Stream, key_of


class Sampler(Struct):
    def __init__(self, mean, size):
        self.stream, self.mean, self.out = Stream(key_of(1, JUMPS)), float(mean), np.zeros(size)

    def fill(self, size):
        self.stream.restart(0)
        for i in range(size):
            self.out[i] = quick_poisson(self.stream, self.mean)
        return 1


def sample(mean, size=2_000_000):
    sampler = Sampler(mean, size)
    compiled(sampler.fill)(size)
    return sampler.out


@pytest.mark.parametrize("mean", [0.001, 0.7, 9.999, 10, 10.5, 15.9, 47.3, 1000.6, 123456.7])
def test_counts_follow_the_distribution(mean):
    assert_follows(sample(mean), stats.poisson(mean))


def test_a_huge_mean_gives_normal_counts_with_both_tails_and_every_last_digit():
    mean = 2.0**48 + 0.5
    counts = sample(mean, 4_000_000)
    edges = np.array([-np.inf, *np.linspace(-4, 4, 81), np.inf])
    seen = np.histogram((counts - mean) / np.sqrt(mean), edges)[0]
    assert stats.chisquare(seen, len(counts) * np.diff(stats.norm.cdf(edges))).pvalue > LEVEL
    assert stats.chisquare(np.bincount(counts.astype(np.int64) % 16)).pvalue > LEVEL


@pytest.mark.parametrize("mean", [*np.linspace(10, 13, 13), 50.5, 1000.15, 1e5 + 0.9])
def test_the_inequalities_of_the_method_hold(mean):
    """They make it exact, which no sample could show for a large mean."""
    sd = np.sqrt(mean)
    k = np.arange(max(np.floor(mean - 7 * sd), 0), mean + 7 * sd)
    low, high = (k - mean) / sd, (k + 1 - mean) / sd
    normal = stats.norm.cdf(-np.abs(low + high) / 2 + 0.5 / sd)
    normal -= stats.norm.cdf(-np.abs(low + high) / 2 - 0.5 / sd)
    np.testing.assert_allclose([normal_chance(it, mean) for it in k], normal, 1e-9, 1e-13)
    poisson, is_kept = stats.poisson(mean).pmf(k), k >= np.floor(mean - 1.1484)
    assert (poisson >= normal)[is_kept].all()
    assert (poisson >= normal * (1 - (mean - k) ** 3 / (6 * mean**2)))[~is_kept].all()
    has_excess = poisson > normal
    assert (low[has_excess] >= -0.6744).all()
    hat = 0.1069 / mean * np.exp(-np.maximum(np.abs(low - 1.8), np.abs(high - 1.8)))
    assert (poisson - normal <= hat).all()
