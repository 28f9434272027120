"""Interval bounds, in Python and compiled, enclose the values that numpy finds in the box."""

import ctypes
from itertools import product

import numpy as np
import pytest
from expressions import VARIABLES, arities, call, expressions
from hypothesis import given, settings
from hypothesis import strategies as st

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.codegen.formulas import Formulas
from sbml_ssa.codegen.interval_code import interval_code
from sbml_ssa.expr import trees
from sbml_ssa.expr.algebra import FUNCTIONS
from sbml_ssa.expr.derivatives import increment
from sbml_ssa.expr.intervals import enclose
from sbml_ssa.expr.operations import number
from sbml_ssa.expr.tapes import Op, tape_of
from sbml_ssa.lowering.layout import Formula

A, B, C = VARIABLES
ENDS = [-800, -7, -3, -1, -0.6, 0, 0.3, 1, 2, 4.8, 171]
INTERVALS = [(low, high) for low, high in product(ENDS, repeat=2) if low <= high]
ends = st.sampled_from(ENDS) | st.floats(-10, 10).map(lambda value: round(value, 3))
boxes = st.tuples(*[st.tuples(ends, ends).map(sorted)] * 3)


def in_python(expression):
    def bounds(box):
        results = []
        for op, operands, value, _ in tape_of(expression):
            if op in (Op.ARGUMENT, Op.LITERAL):
                interval = box[int(value)] if op == Op.ARGUMENT else (value, value)
            else:
                with np.errstate(all="ignore"):
                    interval = enclose(op, *(results[k] for k in (*operands, 0, 0)[:3]))
            results.append(tuple(map(np.float64, interval)))
        return results[-1]

    return bounds


def in_a_kernel(expression):
    made = Bounds(Formulas([Formula(expression, (0, 1, 2))]), np.zeros(3), range(3), True)

    def bounds(box):
        made.low[:], made.high[:] = np.transpose(box)
        made.hook(0)
        return made.of.least, made.of.greatest

    return bounds


def values_in(box, expression):
    """On a grid with the corners and some whole numbers, wherever every step is finite."""
    used = trees.keys(expression)
    axes = [
        np.append(np.linspace(*ends, 8 if len(used) > 1 else 200), np.clip([-1, 0, 1, 2], *ends))
        for ends, variable in zip(box, VARIABLES, strict=True)
        if variable.name in used
    ]
    grid = dict(zip(sorted(used), np.meshgrid(*axes), strict=True))
    steps = np.broadcast_arrays(*(trees.evaluate(node, grid) for node in trees.nodes(expression)))
    return steps[-1][np.isfinite(steps).all(axis=0)]


def assert_encloses(bounds, values, box):
    slack = 1e-12 * np.abs(values)
    outside = values[~((bounds[0] <= values + slack) & (values - slack <= bounds[1]))]
    assert not outside.size, f"{bounds} misses {outside[0]} in {box}"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_over_awkward_intervals(name):
    for count in arities(name):
        expression = call(name, *VARIABLES[:count])
        versions = in_python(expression), in_a_kernel(expression)
        choices = np.random.default_rng(1).choice(INTERVALS, (len(INTERVALS) * count, 3))
        choices[: len(INTERVALS), 0] = INTERVALS
        for box in choices:
            values = values_in(box, expression)
            for bounds in versions:
                assert_encloses(bounds(box), values, box)


@pytest.mark.parametrize("name", ["power", "rem", "divide", "quotient"])
def test_a_second_operand_that_is_one_number(name):
    expression = call(name, A, B)
    versions = in_python(expression), in_a_kernel(expression)
    for interval, point in product(INTERVALS, (-3, -2, -0.5, 0, 0.7, 2, 3)):
        box = interval, (point, point), (0, 0)
        for bounds in versions:
            assert_encloses(bounds(box), values_in(box, expression), box)


@settings(max_examples=150)
@given(expressions(sorted(FUNCTIONS)), st.lists(boxes, min_size=3, max_size=3))
def test_nested_formulas(expression, boxes):
    for box, bounds in product(boxes, (in_python(expression), in_a_kernel(expression))):
        assert_encloses(bounds(box), values_in(box, expression), box)


@pytest.mark.parametrize("version", [in_python, in_a_kernel])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("divide", A, call("plus", number(1), B)), (6 / 15, 2)),
        (call("power", C, number(2)), (0, 4)),
        (call("sin", C), (np.sin(-1), 1)),
        (call("lt", C, A), (1, 1)),
        (call("piecewise", A, call("gt", C, number(5)), C), (-1, 2)),
    ],
    ids=str,
)
def test_bounds_are_tight_where_no_variable_is_repeated(version, expression, expected):
    assert version(expression)([(6, 14), (6, 14), (-1, 2)]) == pytest.approx(expected)


def in_machine_code(expression, tape=None):
    """The bounds, of which the upper is NaN where the code leaves them open."""
    code, (address,) = interval_code((tape or tape_of(expression),))
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)
    slots = np.arange(6, dtype=np.int32)

    def bounds(box):
        cells = np.array([np.nan, *np.ravel(box)])
        high = kind(address)(cells[1:].ctypes.data, slots.ctypes.data) if code else np.nan
        return cells[0], high

    return bounds


@pytest.mark.parametrize(
    "name",
    ["plus", "minus", "times", "divide", "power", "abs", "exp", "ln", "sin", "cos", "min", "max",
     "lt", "leq", "eq", "neq", "and", "or", "not", "piecewise", "floor", "ceiling"],
)  # fmt: skip
def test_machine_code_encloses_each_function_or_leaves_it_open(name):
    arguments = VARIABLES[: 3 if name == "piecewise" else max(min(arities(name)), 1)]
    arguments = VARIABLES[:2] if name in ("plus", "times", "min", "max", "and", "or") else arguments
    expression = call(name, *arguments)
    bounds, random, answers = in_machine_code(expression), np.random.default_rng(1), 0
    for box in np.array(INTERVALS, float)[random.integers(len(INTERVALS), size=(300, 3))]:
        low, high = bounds(box)
        if high == high:
            answers += 1
            assert_encloses((low, high), values_in(box, expression), box)
            corners = {it.name: box[k] for k, it in enumerate(VARIABLES)}
            assert np.isfinite(trees.evaluate(expression, corners)).all()
    assert answers > 5


STEPPED = [
    "plus", "minus", "times", "divide", "power", "abs", "exp", "ln", "sin", "min", "max", "lt",
    "and", "piecewise", "floor",
]  # fmt: skip


@given(expressions(STEPPED), boxes)
def test_an_increment_encloses_the_change_between_any_two_points(expression, box):
    bounds = in_machine_code(expression, increment(tape_of(expression), range(3), 3))
    random, (low, high) = np.random.default_rng(1), np.transpose(box)
    for share in (1.0, 0.3, 0.01):
        start, other = low + (high - low) * random.random((2, 3))
        points = np.array([start, start + share * (other - start)])
        named = {it.name: points[:, k] for k, it in enumerate(VARIABLES)}
        with np.errstate(all="ignore"):
            first, last = np.broadcast_to(trees.evaluate(expression, named), 2)
        if not np.isfinite([first, last]).all():
            continue
        near = np.sort([points[0], points[1]], axis=0).T
        least, greatest = bounds([*near, *([move, move] for move in points[1] - points[0])])
        slack = 1e-9 * (1 + abs(first) + abs(last))
        assert not (last - first > greatest + slack), (points, greatest)
        assert not (greatest == greatest and last - first < least - slack), (points, least)


def test_an_increment_is_the_slope_times_the_move_where_a_law_is_smooth():
    law = call("max", call("times", A, call("minus", number(10), A)), number(0))
    bounds = in_machine_code(law, increment(tape_of(law), [0], 3))
    assert bounds([(1, 2), (0, 0), (0, 0), (-0.1, 0.1)]) == pytest.approx((-1.1, 1.1))
    assert bounds([(1, 2), (0, 0), (0, 0), (0.1, 0.1)]) == pytest.approx((0.6, 0.8))
