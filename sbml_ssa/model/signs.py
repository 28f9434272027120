"""Proofs that an expression is never negative, from the signs of its symbols alone."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.expressions import trees
from sbml_ssa.model.expressions.algebra import ONE
from sbml_ssa.model.expressions.intervals import Interval, enclose
from sbml_ssa.model.expressions.operations import TIME_KEY, Expr, ungrouped
from sbml_ssa.model.expressions.programs import Op, Program, program_of
from sbml_ssa.model.expressions.shapes import Argument, placeholder, shaped
from sbml_ssa.model.roles import in_variables, roles_of


class Sign(Enum):
    """What is known of a symbol."""

    WHOLE = "0, 1, 2, ..."
    ONE = "1, as the size of many a compartment is"
    PLUS = "not negative"
    MINUS = "negative"
    ANY = "any"


_RANGES = {
    Sign.WHOLE: (0.0, math.inf),
    Sign.ONE: (1.0, 1.0),
    Sign.PLUS: (0.0, math.inf),
    Sign.MINUS: (-math.inf, 0.0),
    Sign.ANY: (-math.inf, math.inf),
}
_MOST_CASE_SPLITS = 4
CONSTANT_SIGNS = (Sign.ONE, Sign.PLUS, Sign.MINUS, Sign.ANY)


def sign_of(value: float) -> Sign:
    """The sign of a constant."""
    return CONSTANT_SIGNS[int(sign_codes(np.float64(value)))]


def sign_codes(values: Any) -> Any:
    """The signs of constants, as indices into `CONSTANT_SIGNS`."""
    return np.select([values == 1, values >= 0, values < 0], [0, 1, 2], 3)


@lru_cache(maxsize=4096)
def may_be_negative(shape: Expr, signs: tuple[Sign, ...]) -> bool:
    """Whether a shape cannot be shown to be at least zero, given the signs of its arguments."""
    whole = [placeholder(index) for index, sign in enumerate(signs) if sign is Sign.WHOLE]
    ones = {placeholder(index).name: ONE for index, sign in enumerate(signs) if sign is Sign.ONE}
    shape = trees.substitute(shape, ones)
    shape = trees.fold(shape, lambda node, args: _without_steps(trees.rebuild(node, args), whole))
    program = program_of(shape)
    bounds = _bounds(program, signs, {})
    if bounds[-1][0] >= 0:
        return False
    # V/(1 - exp(-V)) is positive on either side of zero, although V may have any sign.
    uses = Counter(index for step in program for index in step.operands)
    shared = [k for k, (low, high) in enumerate(bounds) if uses[k] > 1 and low < 0 < high]
    return not any(
        all(_bounds(program, signs, {k: side})[-1][0] >= 0 for side in _sides(bounds[k]))
        for k in shared[:_MOST_CASE_SPLITS]
    )


def _sides(bounds: Interval) -> tuple[Interval, Interval]:
    return (bounds[0], 0.0), (0.0, bounds[1])


def _bounds(
    program: Program, signs: Sequence[Sign], assumed: Mapping[int, Interval]
) -> list[Interval]:
    """Bounds on each step, given those that are assumed for some."""
    results: list[Interval] = []
    with np.errstate(all="ignore"):
        for k, (op, operands, value) in enumerate(program):
            if k in assumed:
                low, high = assumed[k]
            elif op in (Op.ARGUMENT, Op.LITERAL):
                low, high = _RANGES[signs[int(value)]] if op == Op.ARGUMENT else (value, value)
            else:
                low, high = enclose(op, *(results[index] for index in (*operands, 0, 0)[:3]))
            results.append((np.float64(low), np.float64(high)))
    return results


def _without_steps(node: Expr, whole: Sequence[Expr]) -> Expr:
    """A product without the later factors of n*(n-1)*(n-2), which has the sign of n."""
    if not node.is_Mul:
        return node
    factors = {ungrouped(factor): factor for factor in node.args}
    for count in set(factors).intersection(whole):
        step = 1
        while factors.pop(count - step, None) is not None:
            step += 1
    return node if len(factors) == len(node.args) else sympy.Mul(*factors.values())


def variable_signs(definition: Definition, values: Mapping[str, float]) -> dict[str, Sign]:
    """The signs of the variables: one that events assign is PLUS if they all keep it so."""
    roles = roles_of(definition)
    signs = dict.fromkeys([TIME_KEY, *roles.counts], Sign.PLUS)
    for key in roles.continuous:
        signs[key] = Sign.PLUS if key in definition.compartments else Sign.ANY
    signs |= {key: Sign.PLUS if values[key] >= 0 else Sign.ANY for key in roles.discrete}
    assignments = [
        (id_of(key), formula)
        for event in definition.events.values()
        for key, formula in event.assignments
        if id_of(key) in roles.discrete
    ]

    def sign(argument: Argument) -> Sign:
        if isinstance(argument, str):  # what has no value here is a count of firings
            return signs.get(argument) or sign_of(values.get(argument, 0.0))
        return sign_of(argument)

    def keeps_sign(formula: Expr) -> bool:
        if trees.has_draw(formula):
            return False
        shape, arguments = shaped(in_variables(definition, formula))
        return not may_be_negative(shape, tuple(map(sign, arguments)))

    while lost := [k for k, f in assignments if signs[k] is Sign.PLUS and not keeps_sign(f)]:
        signs |= dict.fromkeys(lost, Sign.ANY)
    return signs
