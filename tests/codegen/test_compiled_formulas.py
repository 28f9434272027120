"""Machine code for formulas, scalar and vector, against `sympy.lambdify`."""

import ctypes
from itertools import product

import numpy as np
import pytest
from expressions import VARIABLES, arities, call, calls, expressions
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import ir

from sbml_ssa.codegen.emit import emit
from sbml_ssa.codegen.formulas import Formulas
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.lambdas import vector_function
from sbml_ssa.expr.lookup import Lookup, Table, bounds_between
from sbml_ssa.expr.operations import number
from sbml_ssa.expr.tapes import Op, tape_of
from sbml_ssa.jit.machine_code import MachineCode
from sbml_ssa.jit.values import DOUBLE, INT32, Value
from sbml_ssa.lowering.layout import Formula

A, B, C = VARIABLES
AWKWARD = [np.nan, -np.inf, -7, -2.5, -1, 0, 0.25, 1, 2, 3, 15, 16, 800, np.inf]
TRIPLES = np.array([(a, b, c) for a, b in product(AWKWARD, repeat=2) for c in (np.nan, 0, 3)])
#: Without rounding, a step cannot magnify a difference in the order of a sum.
UNROUNDED = [
    "plus", "minus", "times", "abs", "floor", "ceiling", "rem", "min", "max", "piecewise",
    "and", "or", "xor", "not", "implies", "lt", "leq", "gt", "geq", "eq", "neq",
]  # fmt: skip
triples = st.lists(st.tuples(*[st.sampled_from(AWKWARD)] * 3), min_size=24, max_size=24)


def scalar(expression, rows):
    """Through `Formulas`, with the variables in other slots than their positions."""
    formulas = Formulas([Formula(expression, (3, 0, 2))])
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)
    function, x = kind(int(formulas.code[0])), np.full((len(rows), 4), 99.0)
    x[:, [3, 0, 2]] = rows
    return np.array([function(row.ctypes.data, formulas.slots.items.ctypes.data) for row in x])


def vector(expression, rows, width):
    """As the lanes emit it. The result replaces the first variable."""
    module, item = ir.Module(), ir.VectorType(DOUBLE, width)
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [item.as_pointer()]), "f")
    builder, (block,) = ir.IRBuilder(function.append_basic_block()), function.args
    loaded = [
        Value(builder, builder.load(builder.gep(block, [INT32(k)]), align=8)) for k in range(3)
    ]
    builder.store(emit(tape_of(expression), loaded.__getitem__, loaded[0]).ir, block, align=8)
    builder.ret_void()
    code = MachineCode(module)
    run = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(code.address("f"))
    blocks = np.array(rows, float).reshape(-1, width, 3).transpose(0, 2, 1).copy()
    for values in blocks:
        run(values.ctypes.data)
    return blocks[:, 0].ravel()


def lambdified(expression, rows):
    function = vector_function([expression], [each.name for each in VARIABLES], {})
    return np.array([function(np.array(row, float))[0] for row in rows])


def plain_calls(name):
    return [call(name, *VARIABLES[:count]) for count in arities(name)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_on_awkward_arguments(name):
    for expression in plain_calls(name):
        found = scalar(expression, TRIPLES)
        np.testing.assert_allclose(found, lambdified(expression, TRIPLES), rtol=1e-13)
        np.testing.assert_array_equal(vector(expression, TRIPLES, 4), found)


@pytest.mark.parametrize("exponent", [-17, -3, -1, -0.5, 0.5, 2, 3, 7, 16, 17, 2.5])
def test_powers_with_a_literal_exponent(exponent):
    rows = TRIPLES[TRIPLES[:, 0] != -np.inf]  # whose root is NaN, although `pow` makes it infinite
    with np.errstate(all="ignore"):
        expected = np.float_power(rows[:, 0], exponent)
    found = scalar(call("power", A, number(exponent)), rows)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@given(st.sets(st.floats(-9, 9).map(lambda t: round(t, 3)), min_size=1, max_size=40), st.booleans())
def test_a_table_has_the_same_values_and_tight_bounds_everywhere(points, hold):
    times = np.array(sorted(points))
    table = Table(times, np.sin(times * 1e3), hold)
    asked = np.sort(np.resize(np.concatenate([times, times - 4e-4, [-np.inf, np.inf]]), 84))
    rows, node = np.repeat(asked[:, None], 3, axis=1), Lookup(table, A)
    steps = table.values[np.maximum(np.searchsorted(times, asked, "right") - 1, 0)]
    found = scalar(node, rows)
    np.testing.assert_allclose(
        found, steps if hold else np.interp(asked, times, table.values), atol=1e-12
    )
    np.testing.assert_array_equal([vector(node, rows, 4), table(asked)], [found, found])
    for first, last in product(range(0, 84, 9), range(83, 0, -7)):
        if first <= last:
            inside = found[first : last + 1]
            assert bounds_between(table.packed, asked[first], asked[last]) == (
                min(inside),
                max(inside),
            )


def test_these_cases_reach_every_kind_of_step():
    cases = [call("power", A, number(2)), call("power", B, number(0.5))]
    tested_apart = {Op.ROOT, Op.AMOUNT_ROOT, Op.LOOKUP}
    cases += [expression for name in FUNCTIONS for expression in plain_calls(name)]
    assert {step.op for case in cases for step in tape_of(case)} == set(Op) - tested_apart


@given(calls(sorted(FUNCTIONS), expressions(UNROUNDED, leaves=3)), triples)
def test_nested_formulas_equal_the_lambdified_ones(expression, rows):
    found, expected = scalar(expression, rows), lambdified(expression, rows)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@given(expressions(sorted(FUNCTIONS)), triples, st.sampled_from([2, 4, 8]))
def test_every_width_gives_the_same_numbers(expression, rows, width):
    np.testing.assert_array_equal(vector(expression, rows, width), scalar(expression, rows))


def test_a_division_by_a_whole_number_stays_a_division():
    """49 * (1/49) is just below 1."""
    assert scalar(call("floor", call("divide", C, number(49))), [(0, 0, 49)]) == 1
