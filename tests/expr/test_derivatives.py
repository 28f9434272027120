"""Derivatives of tapes, against finite differences of the tapes themselves."""

import ctypes

import numpy as np
import pytest
from expressions import VARIABLES, arities, call, expressions
from hypothesis import given
from hypothesis import strategies as st

from sbml_ssa.codegen.formulas import CompiledTapes
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.derivatives import gradient, rounding_error
from sbml_ssa.expr.operations import number
from sbml_ssa.expr.roots import Root
from sbml_ssa.expr.tapes import tape_of

A, B, C = VARIABLES
ALL = frozenset(range(3))
POINTS = np.random.default_rng(1).uniform(-2.5, 2.5, (40, 3))
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)


def function_of(tape):
    tapes = CompiledTapes([(tape, (0, 1, 2))])

    def function(points):
        code, slots = _SIGNATURE(int(tapes.code[0])), tapes.slots.items.ctypes.data
        return np.array([code(row.ctypes.data, slots) for row in np.array(points, float)])

    return function


def compared_points(expression, points):
    """Check each derivative wherever differences of two widths agree, and count those places."""
    tape = tape_of(expression)
    f, slopes, count = function_of(tape), gradient(tape, ALL), 0
    for argument, unit in enumerate(np.eye(3)):
        with np.errstate(all="ignore"):
            wide, narrow = (
                (f(points + h * unit) - f(points - h * unit)) / (2 * h) for h in (1e-4, 1e-5)
            )
            scale = np.abs(narrow) + np.abs(f(points)) + 1
            bend = np.abs(f(points + 1e-5 * unit) + f(points - 1e-5 * unit) - 2 * f(points))
            is_smooth = (
                (np.abs(wide - narrow) < 1e-6 * scale) & (bend < 1e-8 * scale) & (scale < 1e8)
            )
        found = (
            function_of(slopes[argument])(points) if argument in slopes else np.zeros(len(points))
        )
        # A constant that passes through a root at zero or an infinity gives 0 times infinity.
        is_smooth &= ~(np.isnan(found) & (narrow == 0))
        assert (np.abs(found - narrow)[is_smooth] <= 1e-5 * scale[is_smooth]).all()
        count += is_smooth.sum()
    return count


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name):
    for count in arities(name):
        assert compared_points(call(name, *VARIABLES[:count]), POINTS) >= 12


@given(expressions(sorted(FUNCTIONS)), st.integers(0, 2**32))
def test_nested_formulas(expression, seed):
    compared_points(expression, np.random.default_rng(seed).uniform(-2.5, 2.5, (8, 3)))


def test_the_root_of_an_equation():
    root = Root(A + A**3 - B * call("exp", C), False, number(1), A, B)
    assert compared_points(root * C, POINTS) > 100


def test_only_the_chosen_side_matters():
    expression = call("piecewise", call("ln", A), call("gt", A, number(0)), 3 * A)
    slope = function_of(gradient(tape_of(expression), ALL)[0])
    assert slope([(0, 0, 0), (2, 0, 0)]).tolist() == [3, 0.5]


def test_a_hill_law_has_derivatives_at_zero():
    power = call("power", A, B)
    slopes = gradient(tape_of(power / (C + power)), ALL)
    assert [function_of(slopes[k])([(0, 2.5, 1)])[0] for k in range(3)] == [0, 0, 0]


def test_arguments_that_are_not_asked_for_or_do_not_matter_are_left_out():
    assert list(gradient(tape_of(A * B + call("floor", C)), frozenset({1, 2}))) == [1]


def test_the_rounding_error_bounds_a_cancellation():
    tape = tape_of((A + B) * (A - B) - A * A + B * B)
    noise = np.abs(function_of(tape)(POINTS))
    bound = 2.0**-52 * function_of(rounding_error(tape, ALL))(POINTS)
    assert noise.any() and (noise <= bound).all() and (bound < 1e-13).all()
