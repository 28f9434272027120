"""Scale, units and rounding. See `goodness` for the false-alarm rate."""

import math
import re
import warnings

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family, under_every_method
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

ZEPTOMOLES = """
    unit substance = 1e-21 mole;  unit extent = 1e-21 mole
    substanceOnly species X = 2;  X => ; X
"""


def run(text, t_end=1.0, runs=5000, **arguments):
    return ssa.simulate(model_from(text), times=[0, t_end], runs=runs, seed=1, **arguments)


@under_each_family
def test_scale_multiplies_a_constant_rate_and_leaves_a_first_order_one(method):
    result = run("=> X; 0.5;  X => ; X;  X = 0", scale=40, method=method)
    assert_follows(result.counts("X")[:, 1], stats.poisson(20 * (1 - math.exp(-1))))
    np.testing.assert_allclose(result["X"], result.counts("X") / 40, rtol=1e-15)


@under_each_family
def test_scale_and_volume_divide_a_second_order_rate(method):
    text = "compartment c = 2;  species A in c = 0.05, B in c = 0.05;  A + B => ; 30*A*B*c"
    result = run(text, scale=10, method=method, observe=["A", "[A]"])
    assert_follows(result.counts("A")[:, 1], stats.bernoulli(math.exp(-30 / 2 / 10)))
    np.testing.assert_allclose(result["[A]"], result.counts("A") / 10 / 2, rtol=1e-15)


@under_each_family
def test_a_law_and_a_trigger_see_the_models_units_and_not_counts(method):
    text = """
        => X; 0.2*S/(1 + S);  S => ; 0;  S = 3;  X = 0;  seen = 0
        at time > 0.5 && S < 4: seen = S
    """
    result = run(text, scale=100, method=method)
    assert_follows(result.counts("X")[:, 1], stats.poisson(15))
    np.testing.assert_allclose(result["seen"][:, 1], 3)


def test_a_scale_under_one_makes_each_firing_count_for_more():
    result = run("X => ; X;  X = 1000", scale=0.01)
    assert_follows(np.round(result["X"][:, 1] / 100, 9), stats.binom(10, math.exp(-1)))


def test_declared_units_count_only_when_asked_for():
    assert_follows(run(ZEPTOMOLES)["X"][:, 1], stats.binom(2, math.exp(-1)))
    result = run(ZEPTOMOLES, runs=1000, scale="units")
    assert_follows(result.counts("X")[:, 1], stats.binom(1204, math.exp(-1)))
    assert result["X"][0, 0] == pytest.approx(1204 / 602.214, rel=1e-6)


@under_every_method
def test_fractional_stoichiometry_is_applied_as_written(method):
    with pytest.warns(ssa.ModelWarning, match="(?i)stoichiometr"):
        result = run("=> 0.25 X; 6;  0.75 Y => ; 50;  X = 0;  Y = 2", method=method)
    assert_follows(4 * result["X"][:, 1], stats.poisson(6))
    np.testing.assert_array_equal(result["Y"][:, 1], 0.5)


@under_every_method
def test_counts_are_exact_up_to_two_to_the_53rd_and_an_error_past_it(method):
    model = model_from("=> X; 5;  X = 0").with_values({"X": 2.0**53 - 100})
    result = ssa.simulate(model, times=[1], runs=5000, seed=1, method=method)
    assert_follows(result["X"][:, 0] - (2**53 - 100), stats.poisson(5))
    with pytest.raises(ssa.SimulationError, match=r"2\^53"):
        ssa.simulate(model, times=[100], runs=50, seed=1, method=method)


def test_a_start_or_an_event_past_two_to_the_53rd_is_an_error():
    with pytest.raises(ssa.SSAError, match=r"2\^53"):
        run("X => ; 1;  X = 1e17", runs=1)
    with pytest.raises(ssa.SimulationError, match=r"2\^53"):
        run("X => ; 1;  X = 5;  at time > 0.5: X = 1e17", runs=1)


@pytest.mark.parametrize(("amount", "count"), [(200.4, 200), (200.6, 201)])
def test_an_initial_count_goes_to_the_nearest_whole_number_with_a_warning(amount, count):
    with pytest.warns(ssa.ModelWarning, match="(?i)round"):
        assert run(f"X => ; X;  X = {amount}", runs=1)["X"][0, 0] == count


def test_rounding_noise_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", ssa.ModelWarning)
        assert run("X => ; X;  a = 0.29;  X = a*100", runs=1)["X"][0, 0] == 29


def test_only_species_that_reactions_change_are_rounded():
    text = "$S + E => E + X; 20*S*E;  S = 0.3;  E = 0.4;  X = 0;  species Idle = -0.2"
    result = run(text, observe=["S", "E", "Idle", "X"])
    assert [result[name][0, 1] for name in ("S", "E", "Idle")] == [0.3, 0.4, -0.2]
    assert_follows(result["X"][:, 1], stats.poisson(2.4))


def test_ode_rounds_nothing():
    result = run("X => ; X;  X = 0.3;  at time >= 0.5: X = X/2", runs=1, method="ode")
    np.testing.assert_allclose(result["X"][0], [0.3, 0.15 * math.exp(-1)], rtol=1e-5)


def test_a_negative_initial_count_is_refused():
    with pytest.raises(ssa.ModelError, match=r"\bDebt\b"):
        run("Debt => ; 1;  Debt = -3")


def test_an_amount_that_would_vanish_is_refused_with_a_scale_that_keeps_it():
    text = "X => ; X;  X = 0.003"
    with pytest.raises(ssa.ModelError, match="scale=") as refusal:
        run(text)
    scale = float(re.search(r"scale=(\d+(\.\d+)?(e[+-]?\d+)?)", str(refusal.value))[1])
    assert run(text, runs=1, scale=scale)["X"][0, 0] == pytest.approx(0.003, rel=0.1)
    with pytest.warns(ssa.ModelWarning):
        assert run(text, runs=1, scale=1)["X"][0, 0] == 0


def test_a_model_that_looks_like_concentrations_gets_a_warning():
    text = "compartment c = 1;  species A in c = 2.5, B in c = 1.2;  A => B; c*A/(0.1 + A)"
    with pytest.warns(ssa.ModelWarning, match="scale"):
        run(text, runs=1)


@under_each_family
@pytest.mark.parametrize(("start", "scale"), [(9, 1), (0.9, 10)])
def test_an_event_rounds_a_fraction_at_random_without_bias(method, start, scale):
    text = f"""
        X => Y; 0;  X = {start};  Y = {start};  $Fixed => Y; 0;  Fixed = {start}
        at time >= 0.5: X = X/4, Y = Y/4, Fixed = Fixed/4
    """
    result = run(text, scale=scale, method=method)
    x_up, y_up = result.counts("X")[:, 1] - 2, result.counts("Y")[:, 1] - 2
    assert_follows(x_up, stats.bernoulli(0.25))
    assert_follows(x_up + y_up, stats.binom(2, 0.25))
    np.testing.assert_allclose(result["Fixed"][:, 1], start / 4)


def test_an_event_cannot_make_a_count_negative():
    with pytest.raises(ssa.SimulationError, match="drain"):
        run("X => ; 0;  X = 3;  drain: at time >= 0.5: X = X - 5", runs=1)


def test_a_random_initial_amount_is_drawn_for_each_run_and_feeds_the_rates():
    result = run("X => ; X;  X = poisson(12)")
    assert_follows(result["X"][:, 0], stats.poisson(12))
    assert_follows(result["X"][:, 1], stats.poisson(12 * math.exp(-1)))


@under_every_method
def test_a_random_rate_constant_is_drawn_for_each_run(method):
    result = run("=> X; k;  X = 0;  k = exponential(0.25)", runs=1000, method=method)
    assert_follows(result["X"][:, 1], stats.nbinom(1, 0.2))


def test_each_call_of_a_distribution_draws_on_its_own():
    text = "p = 0;  q = 0;  at time > 0.5: p = normal(0, 1) - normal(0, 1), q = p"
    assert_follows(run(text, runs=2000)["p"][:, 1], stats.norm(0, math.sqrt(2)))


def test_each_execution_of_an_event_draws_afresh():
    text = "p = 0;  n = 0;  at time > 0.1 + 0.2*n: p = p + normal(0, 1), n = n + 1"
    assert_follows(run(text, runs=1000)["p"][:, 1], stats.norm(0, math.sqrt(5)))
