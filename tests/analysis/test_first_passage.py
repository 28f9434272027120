"""`first_passage` by the master equation, against formulas and the values that Storm gives."""

import numpy as np
import pytest
from scipy import special, stats
from standard_problems import FUTILE_CYCLE, PRODUCTION

import sbml_ssa as ssa

BIRTHS = "=> X; 2; X = 0"


def passage(text, condition, times=None, **arguments):
    model = ssa.load(text)
    return ssa.first_passage(model, condition, times, method="master-equation", **arguments)


def assert_between(found, exact, width=1e-4):
    assert np.all(found.low <= exact * (1 + 1e-11)) and np.all(exact * (1 - 1e-11) <= found.high)
    assert np.all(found.high - found.low <= width * exact)


@pytest.mark.parametrize(
    ("text", "condition", "exact"),
    [(PRODUCTION, "X >= 75", 8.41706e-6), (FUTILE_CYCLE, "S5 <= 25", 1.738153e-7)],
)
def test_two_standard_rare_events(text, condition, exact):
    found = ssa.first_passage(ssa.load(text), condition, [100])
    assert found.attrs["method"] == "master-equation"
    for name in ("probability", "low", "high"):
        assert found[name].item() == pytest.approx(exact, rel=2e-5)


def test_the_tolerance_follows_the_size_of_each_answer():
    times = np.array([0, 0.5, 2, 10, 40])
    exact = stats.poisson.sf(29, 2 * times)
    assert exact[1] < 1e-32
    assert_between(passage(BIRTHS, "X >= 30", times), exact)


def test_rates_and_conditions_that_depend_on_time():
    times = np.array([1.0, 3.0])
    assert_between(passage("=> X; 2*time; X = 0", "X >= 12", times), stats.poisson.sf(11, times**2))
    assert_between(passage(BIRTHS, "X == 0 && time >= 5", [6]), np.exp(-10))
    assert_between(
        passage(BIRTHS + "; at time > 1: X = X + 8", "X >= 10", [2]), stats.poisson.sf(1, 4)
    )


def test_a_condition_that_holds_at_once_or_never():
    assert passage(BIRTHS, "X == 0", [0, 1]).probability.values.tolist() == [1, 1]
    assert passage(BIRTHS, "X == 0").mean_time == 0
    with pytest.warns(ssa.ModelWarning, match="only known to lie between 0 and"):
        never = passage("X => ; X; X = 5", "X > 5", [1])
    assert never.low == 0 and never.high < 1e-50
    for text in ("X => ; X; X => 2 X; X; X = 1", "X => ; X; X = 5"):
        with pytest.warns(ssa.ModelWarning, match="infinite"):
            assert passage(text, "X > 5").mean_time == np.inf


@pytest.mark.parametrize("target", [50, 75, 160])
def test_mean_times_keep_their_digits_however_long(target):
    """From n, a birth and death chain needs P(N <= n) / P(N = n) over its birth rate to go up."""
    counts = np.arange(40, target)
    exact = (stats.poisson.cdf(counts, 40) / stats.poisson.pmf(counts, 40)).sum()
    assert_between(passage(PRODUCTION, f"X >= {target}"), exact, 1e-9)


def test_mean_times_on_endless_sets_and_with_varying_rates():
    counts = np.arange(1, 4)
    exact = (stats.poisson.sf(counts - 1, 3) / stats.poisson.pmf(counts, 3) / counts).sum()
    assert_between(passage("=> X; 3; X => ; X; X = 3", "X == 0"), exact, 1e-9)
    ramp = special.gamma(3.5) / special.gamma(3)  # the square root of a gamma variate
    assert_between(passage("=> X; 2*time; X = 0", "X >= 3"), ramp, 2e-3)


def test_too_many_states_are_refused():
    with pytest.raises(ssa.UnsupportedError, match="too many states"):
        passage(FUTILE_CYCLE, "S5 <= 25", [100], max_states=20)
