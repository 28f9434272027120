"""Long formulas, which are taken apart. See `goodness` for the false-alarm rate."""

import math

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings
from goodness import assert_follows
from scipy import integrate, stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

PIECES = 40
#: Piece k as a formula, and the same in Python, where A = 3 and p = 2.
FORMS = [
    ("{k}.5", lambda k, t: k + 0.5),
    ("p*(time - {k})", lambda k, t: 2 * (t - k)),
    ("A*{k}", lambda k, t: 3 * k),
    ("p + A*sin({k}*time)^2", lambda k, t: 2 + 3 * math.sin(k * t) ** 2),
    ("0", lambda k, t: 0),
]


@pytest.mark.parametrize("forms", [FORMS[:1], FORMS], ids=["steps", "all forms"])
def test_a_long_piecewise_has_the_integral_of_its_pieces(forms):
    chosen = [forms[k % len(forms)] for k in range(PIECES)]
    pieces = ", ".join(f"{text.format(k=k)}, time < {k + 1}" for k, (text, _) in enumerate(chosen))
    model = model_from(f"A = 3;  A => ; 0;  p = 2;  X = 0;  => X; piecewise({pieces}, 7)")
    areas = [integrate.quad(lambda t, k=k: chosen[k][1](k, t), k, k + 1)[0] for k in range(PIECES)]
    expected, times = np.cumsum([*areas, 7]), np.arange(1, PIECES + 2)
    solved = ssa.simulate(model, times=times, method="ode")
    np.testing.assert_allclose(solved["X"][0], expected, rtol=1e-5)
    sampled = ssa.simulate(model, times=times, runs=500, seed=1)
    assert_follows(sampled["X"][:, 3], stats.poisson(expected[3]))
    assert_follows(sampled["X"][:, -1], stats.poisson(expected[-1]))


def test_an_event_may_move_the_pieces():
    pieces = ", ".join(f"{k}, time < shift + {k + 1}" for k in range(PIECES))
    text = f"shift = 0;  at time >= 10: shift = 8;  X = 0;  => X; piecewise({pieces}, 0)"
    solved = ssa.simulate(model_from(text), times=[20], method="ode")
    assert solved["X"][0, 0] == pytest.approx(sum(range(10)) + sum(range(2, 12)))


@pytest.mark.parametrize("keep", ["runs", "jumps"])
def test_a_long_chain_of_rules_is_observed(keep):
    rules = ";  ".join(f"r{k + 1} := 2/(1 + r{k}) + 0.{k + 1}1*X" for k in range(60))
    model = model_from(f"=> X; 5;  X => ; X;  X = 4;  r0 := X;  {rules}")
    result = ssa.simulate(model, t_end=5, points=6, runs=20, seed=1, keep=keep)
    expected = result["X"]
    for k in range(1, 61):
        expected = 2 / (1 + expected) + float(f"0.{k}1") * result["X"]
        np.testing.assert_allclose(result[f"r{k}"], expected, rtol=1e-12)
