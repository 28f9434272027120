"""Algebraic rules are matched to their quantities, and hold at all times under every method."""

import pickle

import numpy as np
import pytest
from goodness import assert_follows
from sbml_text import (
    decay,
    initial,
    math,
    parameters,
    reaction,
    read,
    reference,
    rule,
    sbml,
    species,
)
from scipy import integrate, special, stats

import sbml_ssa as ssa
from sbml_ssa.expr import trees
from sbml_ssa.expr.roots import Root

TIMES = np.linspace(0, 4, 9)


def algebraic(*formulas):
    return "".join(f"<algebraicRule>{math(formula)}</algebraicRule>" for formula in formulas)


def system(*formulas, rules="", **values):
    return sbml(Parameters=parameters(**values), Rules=algebraic(*formulas) + rules)


def is_numerical(text):
    return any(isinstance(n, Root) for n in trees.nodes(*read(text).rules.values()))


def lambert(value):
    return special.lambertw(value).real


#: A rule, the value that the file gives y, the solution, and whether it takes a search.
ONE_RULE = [
    ("3*y - time", None, lambda t: t / 3, False),
    ("y/(2 + y) - time/5", 0, lambda t: 2 * t / (5 - t), False),
    ("y^2 - 1 - time", 1, lambda t: np.sqrt(1 + t), False),
    ("y^2 - 1 - time", -3, lambda t: -np.sqrt(1 + t), False),
    ("y^2 - time", 0, np.sqrt, False),
    ("y + y/(1 + y) - time", 0, lambda t: (t - 2 + np.sqrt(t * t + 4)) / 2, False),
    ("1e-20*y^2 + y - time", 0, lambda t: t, False),
    ("exp(2*y) - 1 - time", 5, lambda t: np.log1p(t) / 2, False),
    ("2^y - 1 - time", 0, lambda t: np.log2(1 + t), False),
    ("y^3 - time + 2", 1, lambda t: np.cbrt(t - 2), False),
    ("y^2.5/(1 + y^2.5) - time/5", 0, lambda t: (t / (5 - t)) ** 0.4, False),
    ("y*exp(y) - time", 0, lambert, True),
    ("y + ln(y) + 5*time", 1, lambda t: lambert(np.exp(-5 * t)), True),
    ("y*exp(1e12*y) - 1e-12*time", 0, lambda t: 1e-12 * lambert(t), True),
    ("y + y^3 + 2*time + 8*time^3", 7, lambda t: -2 * t, True),
    ("piecewise(y, y < 1, 2*y - 1) - time", 0, lambda t: np.minimum(t, (t + 1) / 2), True),
]


@pytest.mark.parametrize(("formula", "given", "solution", "searches"), ONE_RULE)
def test_one_rule_is_solved(formula, given, solution, searches):
    text = system(formula, y=given)
    assert (is_numerical(text), read(text).notes) == (searches, ())
    result = ssa.simulate(ssa.load(text), times=TIMES, observe="y")
    np.testing.assert_allclose(result["y"][0], solution(TIMES), rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize(
    ("formulas", "x", "y"),
    [
        (["x + y - time", "x - y - 1"], (TIMES + 1) / 2, (TIMES - 1) / 2),
        (["x - y - twice", "y - time"], 3 * TIMES, TIMES),
        (["x*y - 2*(1 + time)^2", "x - 2*y"], 2 + 2 * TIMES, 1 + TIMES),
        (
            ["x + x^3 + y/9 - time - time^3 - 2*time/9", "y + y^3 + x^3/9 - twice - 73*time^3/9"],
            TIMES,
            2 * TIMES,
        ),
        (
            ["x + sinh(x + y) - time - sinh(3*time)", "y + y^3 - x - x^3 - time - 7*time^3"],
            TIMES,
            2 * TIMES,
        ),
    ],
)
def test_coupled_rules_are_solved_together(formulas, x, y):
    text = system(*formulas, rules=rule("twice", "2*time"), x=1, y=1, twice=None)
    result = ssa.simulate(ssa.load(text), times=TIMES, observe=["x", "y"])
    np.testing.assert_allclose([result["x"][0], result["y"][0]], [x, y], atol=1e-9)


def test_a_rule_may_read_its_quantity_through_an_assignment_rule():
    text = system("z - time", rules=rule("z", "4*y"), y=0, z=None)
    assert ssa.simulate(ssa.load(text), times=[2], observe="y")["y"][0, 0] == 0.5


def test_what_reactions_events_and_rules_set_is_not_the_unknown():
    text = decay(
        Species=species("X") + species("Y", ""),
        Parameters=parameters(k=3, total=0),
        InitialAssignments=initial("k", "Y + 1"),
        Rules=algebraic("X + Y - total - 7") + rule("total", "1", "rateRule"),
    )
    assert (read(text).solved, read(text).notes) == (("Y",), ())
    result = ssa.simulate(ssa.load(text), times=[1], method="ode")
    assert result["Y"][0, 0] == pytest.approx(16 - 10 * np.exp(-1.5), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (system("x + y - time", x=1, y=1), "could determine"),
        (system("y^3 - y - time", y=1), "several values of y"),
    ],
    ids=range(2),
)
def test_a_choice_is_told(text, words):
    assert words in read(text).notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (system("y - 1", "y - time", y=1), "overdetermined.*algebraic rule at line"),
        (decay(Parameters="", Rules=algebraic("X - 1"), law="X"), "overdetermined"),
        (system("x + y - 1", "2*x + 2*y - 2", x=0, y=0), "singular: the algebraic rules.*x.*y"),
        (system("0.1*x + 0.7*y - 1", "0.3*x + 2.1*y - time", x=0, y=0), "singular"),
        (system("x*y - 1", "x^2*y^2 - 1", x=1, y=1), "singular"),
        (system("k*y - 1", rules=rule("k", "0"), k=None, y=1), "singular"),
        (system("exp(y) + y^2 + 1", y=1), "no value of y"),
        (system("y - time", rules=rule("z", "rateOf(y)"), y=0, z=None), "rate of change of y"),
    ],
    ids=range(8),
)
def test_a_system_without_one_solution_is_refused_by_name(text, words):
    with pytest.raises(ssa.ModelError, match=words):
        ssa.load(text)


def births(formula, law="y"):
    """X is born at a rate that the rule gives."""
    return ssa.load(
        decay(
            Species=species("X", 'initialAmount="0"', amounts=True),
            Parameters=parameters(y=1),
            Rules=algebraic(formula),
            Reactions=reaction(law, gives=reference("X")),
        )
    )


@pytest.mark.parametrize("method", ["direct", "next-reaction", "rssa"])
def test_a_rate_that_is_searched_for_follows_each_jump(method):
    # y = 1 + X, so this is a Yule process, in which X + 1 is geometric.
    model = births("y + y^3 - (1 + X) - (1 + X)^3")
    result = ssa.simulate(model, times=[1], runs=2000, seed=1, method=method)
    assert_follows(result["X"][:, 0] + 1, stats.geom(np.exp(-1)))


def test_a_search_gives_the_same_bits_alone_and_among_other_runs():
    model = pickle.loads(pickle.dumps(births("y*exp(y) - 1 - X")))
    arguments = {"times": [5], "seed": 1, "method": "direct", "observe": ["X", "y"]}
    together = ssa.simulate(model, runs=64, **arguments)
    np.testing.assert_allclose(together["y"], lambert(1 + together["X"]), rtol=1e-14)
    assert ssa.simulate(model, first_run=9, **arguments)["y"][0, 0] == together["y"][9, 0]
    assert model.propensities()(0, [4])[0] == pytest.approx(lambert(5))


@pytest.mark.filterwarnings("ignore:.*could only be sampled")
def test_a_rate_that_is_searched_for_follows_time():
    model, mean = births("y*exp(y) - time"), integrate.quad(lambert, 0, 4)[0]
    assert ssa.simulate(model, times=[4], method="ode")["X"][0, 0] == pytest.approx(mean, rel=1e-5)
    result = ssa.simulate(model, times=[4], runs=1000, seed=1)
    assert_follows(result["X"][:, 0], stats.poisson(mean))


@pytest.mark.parametrize("method", ["ode", "direct"])
def test_a_trigger_may_read_a_value_that_is_searched_for(method):
    model = births("y*exp(y) - time", law="0")
    with pytest.warns(ssa.ModelWarning, match="could only be sampled"):
        result = ssa.simulate(model, t_end=5, until="y >= 1", method=method)
    assert result.stop_time[0] == pytest.approx(np.e, rel=1e-8)
