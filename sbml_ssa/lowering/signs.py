"""Proofs that an expression is never negative, from the signs of its symbols alone."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.functions.combinatorial.numbers import stirling

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ONE
from sbml_ssa.expr.intervals import Interval, enclose
from sbml_ssa.expr.operations import TIME_KEY, Expr, is_number, name_of, ungrouped
from sbml_ssa.expr.shapes import Argument, placeholder, position, shaped
from sbml_ssa.expr.tapes import Op, Tape, tape_of
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.model.elements import Definition, id_of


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
#: Limits on the size and the degree of a sum that is multiplied out.
_LARGEST_SUM, _HIGHEST_POWER = 80, 4


def sign_of(value: float) -> Sign:
    """The sign of a constant."""
    return CONSTANT_SIGNS[0 if value == 1 else 1 if value >= 0 else 2 if value < 0 else 3]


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
    tape = tape_of(shape)
    bounds = _bounds(tape, signs, {})
    if bounds[-1][0] >= 0:
        return False
    # V/(1 - exp(-V)) is positive on either side of zero, although V may have any sign.
    uses = Counter(index for step in tape for index in step.operands)
    shared = [k for k, (low, high) in enumerate(bounds) if uses[k] > 1 and low < 0 < high]
    return not any(
        all(_bounds(tape, signs, {k: side})[-1][0] >= 0 for side in _sides(bounds[k]))
        for k in shared[:_MOST_CASE_SPLITS]
    )


def _sides(bounds: Interval) -> tuple[Interval, Interval]:
    return (bounds[0], 0.0), (0.0, bounds[1])


def _bounds(tape: Tape, signs: Sequence[Sign], assumed: Mapping[int, Interval]) -> list[Interval]:
    """Bounds on each step, given those that are assumed for some."""
    results: list[Interval] = []
    with np.errstate(all="ignore"):
        for k, (op, operands, value, held) in enumerate(tape):
            if k in assumed:
                low, high = assumed[k]
            elif op in (Op.ARGUMENT, Op.LITERAL):
                low, high = _RANGES[signs[int(value)]] if op == Op.ARGUMENT else (value, value)
            elif op == Op.LOOKUP:
                low, high = held[0].values.min(), held[0].values.max()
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


@lru_cache(maxsize=4096)
def cancels_to_positive(shape: Expr, signs: tuple[Sign, ...]) -> bool:
    """Whether a shape is at least zero because its negative terms cancel, which intervals miss.

    So it is for `1 - I/(K + I)`, for `n^2 - n` of a whole `n`, and for `b - sqrt(b^2 - 4*c)`.
    """
    ones = {placeholder(index).name: ONE for index, sign in enumerate(signs) if sign is Sign.ONE}
    factors = map(ungrouped, sympy.Mul.make_args(trees.substitute(shape, ones)))
    return all(
        not may_be_negative(factor, signs)
        or (factor.is_Add and _seems_positive(factor, signs) and _sum_is_positive(factor, signs))
        for factor in factors
    )


def _seems_positive(total: Expr, signs: tuple[Sign, ...]) -> bool:
    """Whether a sum is worth trying to prove: it is small, and no trial finds it negative."""
    if trees.size(total) > _LARGEST_SUM:
        return False
    random, values = np.random.default_rng(0), {}
    for key in trees.keys(total):
        if (sign := signs[position(key)]) not in (Sign.WHOLE, Sign.PLUS):
            return False
        tried = [0.0, 1, 2, 9] if sign is Sign.WHOLE else [0.03, 0.6, 1.7, 9]
        values[key] = random.choice(tried, 128)
    return not np.any(trees.evaluate(total, values) < -1e-6)


def _sum_is_positive(total: Expr, signs: tuple[Sign, ...]) -> bool:
    """Whether the sum, as one fraction, has no negative coefficient. A root is squared away."""
    terms = sympy.Add.make_args(total)
    for term in terms:
        rooted = [f for f in sympy.Mul.make_args(term) if _is_root(f)]
        if len(rooted) == 1 and not may_be_negative(algebra.negate(term), signs):
            rest = sympy.Add(*(other for other in terms if other is not term))
            square = (term / rooted[0]) ** 2 * rooted[0].args[0]
            return not may_be_negative(rest, signs) and _has_no_minus(rest**2 - square, signs)
    return _has_no_minus(total, signs)


def _is_root(node: Expr) -> bool:
    is_power = node.is_Pow or name_of(node) == "power"
    return is_power and is_number(node.args[1]) and float(node.args[1]) == 0.5


def _has_no_minus(total: Expr, signs: tuple[Sign, ...]) -> bool:
    """Whether the coefficients above and below the line are all positive.

    What is no polynomial is a variable of its own. The powers of a whole number are written as
    sums of its falling products, which are never negative.
    """
    others: dict[Expr, Expr] = {}

    def rational(node: Expr) -> Expr:
        if node.is_Symbol or node.is_Number:
            return sympy.Rational(repr(float(node))) if node.is_Float else node
        is_power = node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _HIGHEST_POWER
        if node.is_Add or node.is_Mul or is_power:
            return node.func(*map(rational, node.args))
        if name_of(node) == "group":
            return rational(node.args[0])
        return others.setdefault(node, sympy.Dummy())

    sides = rational(total).as_numer_denom()
    if any(may_be_negative(node, signs) for node in others):
        return False
    for side in map(sympy.expand, sides):
        falling = {
            power: sum(stirling(power.exp, k) * power.base**k for k in range(1, power.exp + 1))
            for power in side.atoms(sympy.Pow)
            if power.base.name.startswith("$") and signs[position(power.base.name)] is Sign.WHOLE
        }
        if min(sympy.expand(side.xreplace(falling)).as_coefficients_dict().values()) < 0:
            return False
    return True


def variable_signs(definition: Definition, values: Mapping[str, float]) -> dict[str, Sign]:
    """The signs of the variables: one that events assign is PLUS if they all keep it so."""
    roles = roles_of(definition)
    signs = dict.fromkeys(roles.counts, Sign.PLUS)
    signs[TIME_KEY] = Sign.PLUS if definition.initial_time >= 0 else Sign.ANY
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
        if isinstance(argument, str) and argument in roles.lagged:
            return sign(roles.lagged[argument].source)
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
    # A constant that is 1 now may have had another value in an earlier stage.
    return signs | {k: Sign.PLUS if sign(k) is Sign.ONE else sign(k) for k in roles.lagged}
