"""Reversible, negative and undefined laws, and the guard. See `goodness` for false alarms."""

import math
import warnings

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family, under_every_method
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

#: Each of 20 molecules flips on its own, to B at rate 3 and back at rate 1.
FLIPS = stats.binom(20, 0.75 * (1 - math.exp(-4 * 20)))


def final(model, name, t_end=1.0, runs=5000, **arguments):
    return ssa.simulate(model, times=[t_end], runs=runs, seed=1, **arguments).counts(name)[:, 0]


def warnings_of(model, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ssa.ModelWarning)
        ssa.simulate(model, t_end=1, runs=100, seed=1, **arguments)
    return [str(each.message) for each in caught if each.category is ssa.ModelWarning]


@pytest.mark.parametrize(
    "text",
    [
        "A -> B; 3*A - B",
        "A -> B; -(B - 3*A)",
        "A -> B; 6*(A - B/3)/two;  two = 2",
        "A -> B; net;  net := forward - B;  forward := 3*A",
        "function f(a, b)\n 3*a - b\nend\nA -> B; f(A, B)",
        "A -> B; 60*A*(1 - B/(3*A))/(A + B)",
        "A -> B; A + 2*A*one - B;  one = 1",
    ],
)
def test_a_reversible_difference_has_the_noise_of_two_reactions(text):
    model = model_from(f"{text};  A = 20;  B = 0")
    assert_follows(final(model, "B", t_end=20, runs=500), FLIPS)


def test_the_reversible_flag_can_be_overruled_either_way():
    irreversible, reversible = (f"A {arrow} B; 3*A - B;  A = 20;  B = 0" for arrow in ("=>", "->"))
    assert_follows(final(model_from(irreversible, split="all"), "B", 20, runs=500), FLIPS)
    # One signed channel comes to rest where its law is zero.
    assert (final(model_from(reversible, split="none"), "B", 20, runs=500) == 15).all()
    with pytest.warns(ssa.ModelWarning, match="split"):
        assert (final(model_from(irreversible), "B", 20, runs=500) == 15).all()


@under_each_family
@pytest.mark.parametrize(
    "text",
    [
        "R: A => B; k*B;  k = -1",
        "R: A => B; k*B;  k = 0;  at time >= 0, t0=false: k = -1",
        "R: A => B; k*B*S;  k = 1;  $S = -1",
        "R: A -> B; k*A - B;  k = 0",
        "R: A -> B; k*B - j*B;  k = -0.25;  j = 0.75",
    ],
)
def test_a_negative_law_runs_backwards(method, text):
    model = model_from(f"{text};  A = 0;  B = 10")
    assert_follows(final(model, "B", runs=2000, method=method), stats.binom(10, math.exp(-1)))


def test_a_value_set_later_may_make_a_law_negative():
    model = model_from("A => B; k*B;  k = 1;  A = 0;  B = 10").with_values({"k": -1})
    assert_follows(final(model, "B"), stats.binom(10, math.exp(-1)))


@under_every_method
def test_running_backwards_gets_a_warning_only_if_it_happened(method):
    model = model_from("Grow: => X; ln(limit/(X + 1));  X = 100;  limit = 1e6")
    assert warnings_of(model, method=method) == []
    (warning,) = warnings_of(model.with_values({"limit": 10}), method=method)
    assert "Grow" in warning


@under_every_method
def test_the_guard_gets_a_warning_only_if_it_held_back_a_positive_law(method):
    assert warnings_of(model_from("X => ; 50*X;  X = 100"), method=method) == []
    assert warnings_of(model_from("X => ; 5;  X = 100"), method=method) == []
    (warning,) = warnings_of(model_from("Drain: X => ; 500;  X = 100"), method=method)
    assert "Drain" in warning
    (warning,) = warnings_of(model_from("Pair: 2 X => ; 9*X^2;  X = 101"), method=method)
    assert "Pair" in warning


@under_each_family
def test_the_guard_looks_at_the_net_change_and_not_at_catalysts(method):
    model = model_from("2 X => X; 2*X^2;  E => E + Y; 3;  E => ; E;  X = 1;  E = 0;  Y = 0")
    assert_follows(final(model, "X", method=method), stats.bernoulli(math.exp(-2)))
    assert_follows(final(model, "Y", method=method), stats.poisson(3))


@under_every_method
@pytest.mark.parametrize(("combinatorial", "pairs"), [(False, 2 * 2), (True, 2 * 1)])
@pytest.mark.parametrize("scale", [1, 4])
def test_a_square_stays_unless_combinatorial_is_asked_for(method, combinatorial, pairs, scale):
    model = model_from(f"2 X => Y; 0.5*X^2;  X = {2 / scale};  Y = 0", combinatorial=combinatorial)
    dimers = final(model, "Y", scale=scale, method=method)
    assert_follows(dimers, stats.bernoulli(1 - math.exp(-0.5 * pairs / scale)))


@under_every_method
@pytest.mark.parametrize(
    "law",
    [
        "sqrt(X - 6)",
        "1/(X - 5)^2",
        "abs(X - 5)/(X - 5) + 2",
        "piecewise(1, X > 5)",
        "1e308*(X < 6)*X",
        "k*Y;  at X < 6: k = notanumber",
        "k*Y;  at X < 6: k = inf",
    ],
)
def test_a_rate_that_becomes_nan_or_infinite_is_an_error_that_says_where(method, law):
    model = model_from(f"X => ; 0.1*X;  X = 7;  Y = 1;  k = 0;  Broken: => Y; {law}")
    with pytest.raises(ssa.SimulationError, match="Broken") as error:
        ssa.simulate(model, t_end=1000, first_run=41, seed=1, method=method)
    assert "41" in str(error.value)
    assert "time" in str(error.value)


@under_every_method
def test_a_law_may_be_undefined_in_states_that_are_never_reached(method):
    text = "2 X => ; X*(X - 1)/(X - 1);  => Y; sqrt(X - 2 + abs(X - 2));  X = 2;  Y = 0"
    assert_follows(final(model_from(text), "X", method=method) / 2, stats.bernoulli(math.exp(-2)))


@under_each_family
def test_max_firings_is_an_error_that_names_itself(method):
    model = model_from("X => ; X;  X = 100")
    with pytest.raises(ssa.SimulationError, match="max_firings"):
        ssa.simulate(model, t_end=100, runs=40, seed=1, method=method, max_firings=99)
    result = ssa.simulate(model, t_end=100, runs=40, seed=1, method=method, max_firings=101)
    np.testing.assert_array_equal(result.firings, 100)


@under_every_method
@pytest.mark.parametrize(
    "text", ["X => ; X;  X = 0", "2 X => ; X*(X - 1);  X = 1", "species X = 1"]
)
def test_a_model_in_which_nothing_can_fire_ends(method, text):
    result = ssa.simulate(model_from(text), t_end=1e15, runs=40, method=method, observe=["X"])
    assert (result["X"] == result["X"][0, 0]).all()
    assert not result.firings.any()
