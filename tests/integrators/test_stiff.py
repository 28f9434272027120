"""The stiff method, its Jacobian and its sparse factors, against closed forms and scipy."""

import gc
import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import assert_follows
from scipy import integrate, linalg, stats

import sbml_ssa as ssa
from sbml_ssa.integrators.sparse_lu import Pattern, SparseLu

pytestmark = ignoring_model_warnings

ROBERTSON = """A => B; 0.04*A;  B + C => A + C; 1e4*B*C;  2 B => B + C; 3e7*B^2
    A = 1; B = 0; C = 0"""


def last(model, t_end, names, **arguments):
    result = ssa.simulate(model, times=[t_end], method="ode", observe=list(names), **arguments)
    return np.array([result[name][0, 0] for name in names])


def chain(size, rates):
    steps = [f"S{i} => S{i + 1}; {float(rates[i])!r}*S{i}; S{i + 1} = 0" for i in range(size - 1)]
    return model_from("\n".join([*steps, "S0 = 1"]))


@pytest.mark.parametrize("seed", range(5))
def test_the_sparse_factors_solve_a_system(seed):
    rng, size = np.random.default_rng(seed), 30
    matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.1) + 6 * np.eye(size)
    entries = np.argwhere(matrix).tolist()
    lu, b = SparseLu(Pattern(size, entries)), rng.normal(size=size)
    for i, j in entries:
        lu.values[lu.pattern._position(i, j)] = matrix[i, j]
    expected = np.linalg.solve(matrix, b)
    lu.factor()
    lu.solve(b)
    np.testing.assert_allclose(b, expected, rtol=1e-10)


def test_a_hub_fills_nothing_in():
    spokes = [pair for i in range(1, 1000) for pair in ((0, i), (i, 0))]
    assert Pattern(1000, spokes).entries == len(spokes) + 1000


def test_robertsons_problem():
    """The values are those of the test set of Mazzia and Magherini."""
    found = last(model_from(ROBERTSON), 1e11, "ABC")
    np.testing.assert_allclose(found, [0.2083340149701e-7, 0.8333360770e-13, 0.9999999791665], 1e-4)
    assert found.sum() == pytest.approx(1, abs=1e-9)


def test_van_der_pols_oscillator():
    """The values are those of the test set of Mazzia and Magherini."""
    model = model_from("x = 2; v = 0; x' = v; v' = 1e6*((1 - x^2)*v - x)")
    np.testing.assert_allclose(last(model, 2, "xv"), [1.70616773217, -0.89280970102], 1e-5)


@pytest.mark.parametrize("rtol", [1e-4, 1e-8, 1e-12])
def test_the_error_follows_the_tolerance(rtol):
    model = model_from("y = 2; z = 0; y' = -1e5*(y - cos(time)) - sin(time); z' = y")
    found = last(model, 2, "yz", options={"rtol": rtol})
    np.testing.assert_allclose(found, [math.cos(2), math.sin(2) + 1e-5], rtol=100 * rtol)


def test_a_long_stiff_chain_follows_the_matrix_exponential():
    size = 200
    rates = 10 ** np.random.default_rng(1).uniform(0, 5, size - 1)
    generator = np.diag(np.append(-rates, 0)) + np.diag(rates, -1)
    found = last(chain(size, rates), 5, [f"S{i}" for i in range(size)])
    np.testing.assert_allclose(found, linalg.expm(5 * generator)[:, 0], rtol=1e-4, atol=1e-11)


def test_a_stiffness_that_ends_at_a_threshold_is_not_kept():
    text = "=> T; 1; => Y; piecewise(1e12*(1 - Y), T < 5, 1); T = 0; Y = 0"
    assert last(model_from(text), 7, "Y")[0] == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize("method", ["ode", "direct"])
def test_a_source_that_opens_at_a_threshold_in_a_slow_species(method):
    text = "=> T; 1; => Y; piecewise(0, T < 1000005, 1e6); T = 1e6; Y = 0"
    result = ssa.simulate(model_from(text).with_continuous("T", "Y"), times=[7], method=method)
    assert result["Y"][0, 0] == pytest.approx(2e6, rel=1e-6)


@pytest.mark.parametrize("method", ["ode", "direct"])
def test_a_late_transient_finer_than_the_clock_branches_rightly(method):
    text = "a = 0; b = 0; a' = -1e12*a - 1e12*a^2; b' = 1e12*a; at time >= 1e6: a = 3"
    result = ssa.simulate(model_from(text), times=[2e6], method=method, observe=["b"])
    assert result["b"][0, 0] == pytest.approx(math.log(4), rel=1e-6)


@pytest.mark.parametrize("method", ["ode", "direct"])
def test_a_run_may_start_at_a_negative_time(method):
    model = model_from("y = 0; y' = 1e6*(time - y)")
    result = ssa.simulate(model, times=[-2, 0, 3], start=-5, method=method, observe=["y"])
    np.testing.assert_allclose(result["y"][0], result.time - 1e-6, atol=1e-7)


@pytest.mark.timeout(120)
@pytest.mark.parametrize("rtol", [1e-8, 1e-11])
def test_a_variable_that_is_fed_by_anothers_rounding_error_is_not_chased(rtol):
    # The rate of x is a^2 / 2 at first, but in doubles it is noise until a is large.
    text = "a = 0; x = 0; y = 0; a' = 1; x' = sqrt((3.3 + a)^2 + 3.3 * a^2) - 3.3 - a; y' = x"
    rate = lambda a: math.sqrt((3.3 + a) ** 2 + 3.3 * a**2) - 3.3 - a  # noqa: E731
    exact = integrate.quad(lambda a: (2 - a) * rate(a), 0, 2)[0]
    assert last(model_from(text), 2, "y", options={"rtol": rtol}) == pytest.approx(exact, rel=1e-6)


def test_the_steps_do_not_depend_on_the_end_or_on_the_outputs():
    model = model_from(ROBERTSON)
    many = ssa.simulate(model, times=[1, 7, 40, 1e5], method="ode")["A"][0, 2]
    assert last(model, 40, "A")[0] == many


def test_a_stiff_rate_rule_follows_each_jump():
    # u equals the state of G, so X is Poisson in the time that G lives, and thus geometric.
    model = model_from("G => ; G; => X; 3*u; G = 1; X = 0; u = 1; u' = 1e7*(G - u)")
    arguments = {"times": [40], "seed": 1, "observe": ["X"]}
    sample = ssa.simulate(model, runs=2000, **arguments)["X"][:, 0]
    assert_follows(sample + 1, stats.geom(1 / 4))
    assert (
        ssa.simulate(model, runs=20, first_run=80, **arguments)["X"][:, 0] == sample[80:100]
    ).all()


def _growth(work):
    """The bytes that Python's allocators hold after the work, beyond those before."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


def test_memory_stays_flat_over_many_calls():
    model = chain(40, np.geomspace(1, 1e4, 39))
    last(model, 1e-6, ["S1"])
    assert _growth(lambda: [last(model, 1e-6, ["S1"]) and None for _ in range(1000)]) < 300_000


def test_memory_stays_flat_over_many_doses():
    text = "A => B; 1e4*A; A = 0; B = 0; n = 1; at time >= n: A = A + 1, n = n + 1"
    model = model_from(text)
    last(model, 2, "B")
    assert _growth(lambda: last(model, 1000.5, "B")) < 100_000
    assert last(model, 1000.5, "B")[0] == pytest.approx(1000)


def test_a_model_without_an_integrator_imports_none():
    script = """import sys, sbml_ssa as ssa
ssa.simulate(ssa.load("=> X; 100; X = 0"), 1, seed=1)
names = ("bdf", "jacobian", "sparse_lu", "dormand_prince")
print([name for name in names if f"sbml_ssa.integrators.{name}" in sys.modules])"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert output.stdout.strip() == b"[]"
