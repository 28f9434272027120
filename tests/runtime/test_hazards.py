"""Hazard tables, against formulas and scipy."""

import math

import numba
import numpy as np
import pytest
from scipy import special, stats

from sbml_ssa.runtime.hazards import age_at, cumulative_hazard, hazard_table
from sbml_ssa.runtime.knots import TOLERANCE


class DensityOnly(stats.rv_continuous):
    def _pdf(self, x):
        return x * np.exp(-x)


class Unfinished(stats.rv_continuous):
    def _cdf(self, x):
        return np.where(x < 2, -np.expm1(-x), np.nan)

    def _ppf(self, q):
        return -np.log1p(-q)


DISTRIBUTIONS = {
    "exponential": stats.expon(1, 2),
    "Weibull": stats.weibull_min(0.7, scale=3),
    "gamma": stats.gamma(4, scale=0.5),
    "infinite density at 0": stats.gamma(0.1),
    "shifted": stats.gamma(2, loc=5),
    "narrow": stats.lognorm(0.001, scale=7),
    "wide": stats.lognorm(4),
    "no mean": stats.pareto(0.5),
    "tiny": stats.gamma(3, scale=1e-25),
    "huge": stats.gamma(3, scale=1e40),
    "uniform": stats.uniform(1, 2),
    "infinite density at both ends": stats.beta(0.5, 0.5),
    "kinked": stats.triang(0.3),
    "truncated": stats.truncnorm(-5, np.inf, loc=5),
    "gaps": stats.rv_histogram(([0, 1, 0, 3, 2], np.arange(6.0)))(),
}
each_distribution = pytest.mark.parametrize("law", DISTRIBUTIONS.values(), ids=list(DISTRIBUTIONS))


@numba.njit
def hazards_at(table, ages):
    return np.array([cumulative_hazard(table, 0, age) for age in ages])


@numba.njit
def ages_at(table, hazards):
    return np.array([age_at(table, 0, hazard) for hazard in hazards])


def assert_hazards(table, ages, exact):
    """The table has the stated error, allowing for the last bits of each age."""
    found = hazards_at(table, ages)
    np.testing.assert_array_less(found, exact(ages * (1 + 1e-15)) * (1 + TOLERANCE) + 1e-20)
    np.testing.assert_array_less(exact(ages * (1 - 1e-15)) * (1 - TOLERANCE) - 1e-20, found)


@each_distribution
def test_the_table_has_its_stated_error(law):
    def exact(ages):
        with np.errstate(divide="ignore"):
            return np.where(law.cdf(ages) < 0.5, -np.log1p(-law.cdf(ages)), -law.logsf(ages))

    ages = law.ppf(special.expit(np.linspace(-15, 12, 5000)))
    assert_hazards(hazard_table(law), ages, exact)


@each_distribution
def test_both_functions_rise_and_undo_each_other(law):
    table = hazard_table(law)
    hazards = np.geomspace(1e-30, 1e30, 200_000)
    ages = ages_at(table, hazards)
    assert (ages[1:] >= ages[:-1]).all()
    back = hazards_at(table, ages)
    assert (back[1:] >= back[:-1]).all()
    inside = ages < min(law.support()[1], 1e300)
    ages, hazards = ages[inside], hazards[inside]
    assert (hazards_at(table, ages * (1 - 1e-15)) <= hazards * (1 + 1e-14)).all()
    assert (hazards_at(table, ages * (1 + 1e-15) + 1e-320) >= hazards * (1 - 1e-14)).all()


@each_distribution
def test_the_ends_of_the_support(law):
    table, (start, end) = hazard_table(law), law.support()
    assert list(hazards_at(table, np.array([-1.0, 0.0, start]))) == [0, 0, 0]
    assert list(hazards_at(table, np.array([end, end + 1, math.inf]))) == [math.inf] * 3
    assert list(ages_at(table, np.array([0.0, math.inf]))) == [start, end]


@pytest.mark.parametrize(
    ("law", "ages", "exact"),
    [
        (stats.gamma(3), (10, 1e19), lambda x: x - np.log(1 + x + x * x / 2)),
        (DensityOnly(a=0)(), (0.01, 650), lambda x: x - np.log1p(x)),
        (stats.halfnorm(), (3, 1e9), lambda x: -special.log_ndtr(-x) - math.log(2)),
        (stats.lognorm(0.5), (3, 1e29), lambda x: -special.log_ndtr(-2 * np.log(x))),
        (stats.fisk(3), (3, 1e29), lambda x: np.log1p(x**3)),
        (stats.triang(0), (0.99, 1 - 1e-12), lambda x: -2 * np.log1p(-x)),
        (stats.gamma(2), (1e-9, 1e-4), lambda x: x**2 / 2 - x**3 / 3 + x**4 / 4),
    ],
    ids=["gamma", "only a density", "halfnorm", "lognorm", "fisk", "triang", "early"],
)
def test_far_tails_are_accurate_in_logarithms(law, ages, exact):
    assert_hazards(hazard_table(law), np.geomspace(*ages, 3000), exact)


@pytest.mark.parametrize("age", [40.0, 1e3, 1e4])
def test_the_wait_of_a_very_old_clock_is_accurate(age):
    table = hazard_table(stats.halfnorm())
    wait = age_at(table, 0, cumulative_hazard(table, 0, age) + 1.0) - age
    assert special.log_ndtr(-age) - special.log_ndtr(-age - wait) == pytest.approx(1, rel=1e-4)


def test_joined_tables_in_plain_python():
    laws = [stats.expon(scale=2), stats.gamma(4), stats.weibull_min(2), stats.uniform(1, 2)]
    tables = [hazard_table(law) for law in laws]
    offsets = np.cumsum([0, *map(len, tables)])
    joined = np.concatenate(tables)
    for law, offset in zip(laws, offsets, strict=False):
        assert age_at(joined, offset, math.log(2)) == pytest.approx(law.median())
        assert cumulative_hazard(joined, offset, law.median()) == pytest.approx(math.log(2))


def test_equal_distributions_share_a_table_and_others_do_not():
    assert hazard_table(stats.gamma(4, 0, 2)) is hazard_table(stats.gamma(a=4, scale=2.0, loc=0))
    edges = np.arange(3.0)
    early, late = (hazard_table(stats.rv_histogram((n, edges))()) for n in ([3, 1], [1, 3]))
    assert cumulative_hazard(early, 0, 1.0) == pytest.approx(math.log(4))
    assert cumulative_hazard(late, 0, 1.0) == pytest.approx(math.log(4 / 3))


@pytest.mark.parametrize(
    ("law", "reason"),
    [
        (stats.norm(5, 1), r"norm\(5, 1\) can be negative"),
        (stats.gamma(2, loc=-1), "can be negative"),
        (stats.gamma(-1), "not valid"),
        (stats.gamma(math.nan), "not valid"),
        (stats.gamma([1, 2]), "one number for each"),
        (stats.expon(scale=0), "not valid"),
        (stats.expon(scale=math.inf), "not valid"),
        (stats.poisson(3), "continuous"),
        (stats.gamma, "with its parameters given"),
        ("gamma", "continuous"),
        (DensityOnly(a=1)(), "integrates to 0.7357"),
        (Unfinished(a=0)(), "no survival probability for it past 2"),
    ],
)
def test_unfit_distributions_are_refused(law, reason):
    with pytest.raises(ValueError, match=reason):
        hazard_table(law)
