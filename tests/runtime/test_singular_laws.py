"""Laws that are not a number in doubles, but have a value or a limit.

A law that stays at the rate r makes a Poisson number of firings. See `goodness` for false alarms.
"""

import math

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family
from goodness import assert_follows
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

#: The counts are variables, and never change.
STILL = "F + M + A + P => ; 0*F;  F = 0;  M = 0;  A = 2000;  P = 400;  Y = 0;  K = 2000;  n = 100"

LIMITS = {
    "2 + F*M/(F + M)": 2,
    "3 - F*ln(F)": 3,
    "3*F^-2/(0.25 + F^-2)": 3,
    "(1 - exp(-4*F))/F": 4,
    "(1 - exp(-1e-4*F))/F*3e4": 3,
    "(1 - cos(2*F))/F^2": 2,
    "2*sin(F)/F": 2,
    "3*F/sinh(F)": 3,
    "4*F/(exp(F) - 1)*A/K": 4,
    "0.2*(A - K)/(1 - exp(-(A - K)/10))": 2,
    "2 + sqrt(F)*ln(F)^2": 2,
    "2 + exp(-1/F)/F^2": 2,
    "2 + 5*(F > 0) + F*M/(F + M)": 2,
    "4*A^100/(1000^100 + A^100)": 4,
    "4*A^n/(K^n + A^n)": 2,
    "8*(0.6*A)^n/(1212^n + (0.6*A)^n)": 8 / (1 + 1.01**100),
    "4*(A*1e-9)^n/((K*1e-9)^n + (A*1e-9)^n)": 2,
    "4*exp(A)/(exp(K) + exp(A))": 2,
    "3*sinh(A)/cosh(A)": 3,
    "1e-7*factorial(P)/factorial(P - 3)": 1e-7 * 400 * 399 * 398,
    "piecewise(A/1000, A < K, 2, A > K)": 2,
    "3*V/(1 - exp(-V));  V = 0": 3,
    "r*A/K;  r := 3*V/(1 - exp(-V));  V = 0": 3,
}


@pytest.mark.parametrize("law", LIMITS)
def test_a_law_has_its_limit(law):
    model = model_from(f"{STILL};  => Y; {law}")
    ode = ssa.simulate(model, times=[1], method="ode")["Y"][0, 0]
    assert ode == pytest.approx(LIMITS[law], rel=1e-5)
    counts = ssa.simulate(model, times=[1], runs=2000, seed=1)["Y"][:, 0]
    assert_follows(counts, stats.poisson(LIMITS[law]))


@under_each_family
@pytest.mark.parametrize(
    "law", ["G*(1 - exp(-F))/F", "G*A^n/(K^n + A^n)*2", "G*F^-2/(1 + F^-2)", "G*(1 + F*ln(F))"]
)
def test_a_limit_follows_the_other_counts(method, law):
    """Each of 100 molecules of G becomes Y at the rate 1."""
    model = model_from(f"{STILL};  G = 100;  G => Y; {law}")
    counts = ssa.simulate(model, times=[0.5], runs=1000, seed=1, method=method)["Y"][:, 0]
    assert_follows(counts, stats.binom(100, 1 - math.exp(-0.5)))


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("piecewise(1, time < 1, 3, time > 1)", 4),
        ("piecewise(3, time > 0)", 6),
        ("piecewise(1, u < 1, 3, u > 1);  u = 0;  u' = 1", 4),
        ("piecewise(1, u > 1, 3, u < 1);  u = 2;  u' = -1", 4),
        ("time*F*M/(F + M) + time", 2),
        ("-time*ln(time/2)", 1),
        ("u;  u = 0;  u' = time^2/(time*(1 + F))", 4 / 3),
    ],
)
def test_a_law_may_be_undefined_at_an_instant(law, mean):
    model = model_from(f"{STILL};  => Y; {law}")
    assert ssa.simulate(model, times=[2], method="ode")["Y"][0, 0] == pytest.approx(mean, rel=1e-5)
    counts = ssa.simulate(model, times=[2], runs=500, seed=1)["Y"][:, 0]
    assert_follows(counts, stats.poisson(mean))


@pytest.mark.parametrize(
    "law",
    [
        "F/(F + M)",
        "F/M",
        "1/F",
        "-ln(F)",
        "1 + sin(1/F)",
        "(1 - exp(-F))/F^2",
        "A^200",
        "piecewise(1, A < K, 2, A > K)",
        "piecewise(1, A > K)",
        "piecewise(1, time < 0.2, 3, time > 0.3)",
        "1/time",
        "F/k;  k = 0",
    ],
)
def test_a_law_with_no_limit_is_an_error(law):
    with pytest.raises(ssa.SimulationError, match=r"the rate (constant )?of reaction Broken is"):
        ssa.simulate(model_from(f"{STILL};  Broken: => Y; {law}"), t_end=1, seed=1)


def test_lanes_that_need_a_limit_follow_the_scalar_runs():
    model = model_from("=> X; 5*X^-2/(1 + X^-2);  X => ; 3*X;  X = 0")
    in_lanes = ssa.simulate(model, t_end=5, runs=40, seed=1)
    alone = ssa.simulate(model, t_end=5, runs=40, seed=1, keep="jumps")
    np.testing.assert_array_equal(in_lanes["X"], alone["X"])
