"""Derivatives of a tape by its arguments, in forward mode (Griewank and Walther 2008).

An argument may be a variable or a parameter. A step, such as `floor` or a relation, has the
derivative zero, and a choice has that of the chosen side.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import Any

from sbml_ssa.expr.tapes import Op, Step, Tape, needed

#: The factorial has no derivative among the steps, so it gets a central difference of this width.
_FACTORIAL_WIDTH = 2.0**-17


class _Term:
    """The result of a step of a tape that is being written, with Python's operators."""

    def __init__(self, steps: dict[Step, int], step: Step) -> None:
        self.steps, self.step, self.index = steps, step, steps.setdefault(step, len(steps))

    def term(self, other: "_Term | float") -> "_Term":
        if isinstance(other, _Term):
            return other
        return _Term(self.steps, Step(Op.LITERAL, (), float(other)))

    def apply(self, op: Op, *others: "_Term | float") -> "_Term":
        return _Term(self.steps, Step(op, (self.index, *(self.term(o).index for o in others))))

    def __add__(self, other: "_Term | float") -> "_Term":
        return self.apply(Op.ADD, other)

    def __neg__(self) -> "_Term":
        return self.apply(Op.NEGATE)

    def __sub__(self, other: "_Term | float") -> "_Term":
        return self + -other

    def __rsub__(self, other: float) -> "_Term":
        return -self + other

    def __mul__(self, other: "_Term | float") -> "_Term":
        one, other = Step(Op.LITERAL, (), 1.0), self.term(other)
        if one in (self.step, other.step):
            return other if self.step == one else self
        return self.apply(Op.MULTIPLY, other)

    def __truediv__(self, other: "_Term | float") -> "_Term":
        return self.apply(Op.DIVIDE, other)

    def __rtruediv__(self, other: float) -> "_Term":
        return self.term(other) / self

    def __abs__(self) -> "_Term":
        is_literal = self.step.op == Op.LITERAL
        return self.term(abs(self.step.value)) if is_literal else self.apply(Op.FABS)


def _factorial_slope(r: _Term, a: _Term) -> tuple[_Term]:
    above, below = ((a + side * _FACTORIAL_WIDTH).apply(Op.FACTORIAL) for side in (1, -1))
    return ((above - below) / (2 * _FACTORIAL_WIDTH),)


def _power_slopes(r: _Term, a: _Term, b: _Term) -> tuple[_Term, _Term]:
    by_base = b.apply(Op.CHOOSE, b * a.apply(Op.POWER, b - 1), 0)
    return by_base, r.apply(Op.CHOOSE, r * a.apply(Op.LOG), 0)


def _root_slopes(r: _Term, guess: _Term, *others: _Term) -> list[_Term | float]:
    """By the implicit function theorem."""
    slopes = gradient(r.step.residual, frozenset(range(1 + len(others))))
    at_root = {key: _inlined(slope, (r, *others)) for key, slope in slopes.items()}
    by_others = (at_root.get(key, r.term(0)) for key in range(1, 1 + len(others)))
    return [0, *(-slope / at_root.get(0, 0) for slope in by_others)]


def _inlined(tape: Tape, arguments: Sequence[_Term]) -> _Term:
    terms: list[_Term] = []
    for step in tape:
        is_argument = step.op == Op.ARGUMENT
        terms.append(
            arguments[int(step.value)] if is_argument else _copy(step, terms, arguments[0].steps)
        )
    return terms[-1]


def _copy(step: Step, terms: Sequence[_Term], steps: dict[Step, int]) -> _Term:
    return _Term(steps, step._replace(operands=tuple(terms[k].index for k in step.operands)))


#: From a smooth step's result and operands, its partial derivative by each operand.
_PARTIALS: dict[Op, Callable[..., Sequence[Any]]] = {
    Op.ADD: lambda r, a, b: (1, 1),
    Op.NEGATE: lambda r, a: (-1,),
    Op.MULTIPLY: lambda r, a, b: (b, a),
    Op.DIVIDE: lambda r, a, b: (1 / b, -r / b),
    Op.SQUARE: lambda r, a: (a + a,),
    Op.SQRT: lambda r, a: (0.5 / r,),
    Op.EXP: lambda r, a: (r,),
    Op.LOG: lambda r, a: (1 / a,),
    Op.LOG10: lambda r, a: (1 / math.log(10) / a,),
    Op.SINH: lambda r, a: (a.apply(Op.COSH),),
    Op.COSH: lambda r, a: (a.apply(Op.SINH),),
    Op.TANH: lambda r, a: (1 / a.apply(Op.COSH).apply(Op.SQUARE),),
    Op.ASIN: lambda r, a: (1 / (1 - a * a).apply(Op.SQRT),),
    Op.ACOS: lambda r, a: (-1 / (1 - a * a).apply(Op.SQRT),),
    Op.ATAN: lambda r, a: (1 / (a * a + 1),),
    Op.ASINH: lambda r, a: (1 / (a * a + 1).apply(Op.SQRT),),
    Op.ACOSH: lambda r, a: (1 / (a * a - 1).apply(Op.SQRT),),
    Op.ATANH: lambda r, a: (1 / (1 - a * a),),
    Op.SIN: lambda r, a: (a.apply(Op.COS),),
    Op.COS: lambda r, a: (-a.apply(Op.SIN),),
    Op.TAN: lambda r, a: (r * r + 1,),
    Op.FABS: lambda r, a: (a.apply(Op.SIGN),),
    Op.FACTORIAL: _factorial_slope,
    Op.FMOD: lambda r, a, b: (1, (r - a) / b),
    Op.POWER: _power_slopes,
    Op.ROOT: _root_slopes,
    Op.AMOUNT_ROOT: _root_slopes,
}

#: The steps that may be discontinuous, or whose partial derivatives above are not exact.
_JUMPING = (set(Op) - set(_PARTIALS) - {Op.MINIMUM, Op.MAXIMUM}) | {
    *(Op.FMOD, Op.TAN, Op.FACTORIAL, Op.ROOT, Op.AMOUNT_ROOT)
}

#: For each argument that a step depends on, a term. Those that are left out are zero.
_Tangents = dict[int, _Term]


def _propagate(
    tape: Tape,
    seed: Callable[[_Term], _Tangents],
    chain: Callable[[_Term, _Term], _Term],
    finish: Callable[[_Term, _Term], _Term],
    jump: Callable[[_Term, Sequence[_Term], _Tangents], _Tangents] | None = None,
) -> tuple[_Term, _Tangents]:
    """The last step and its tangents, each `finish(step, sum of chain(partial, tangent))`.

    Where a step may jump, `jump(step, operands, tangents)` has the last word.
    """
    steps: dict[Step, int] = {}
    terms: list[_Term] = []
    tangents: list[_Tangents] = []
    for step in tape:
        operands = [terms[index] for index in step.operands]
        inner = [tangents[index] for index in step.operands]
        result = _copy(step, terms, steps)
        found = seed(result) if step.op == Op.ARGUMENT else {}
        if step.op in _PARTIALS and any(inner):
            for partial, own in zip(_PARTIALS[step.op](result, *operands), inner, strict=True):
                factor = result.term(partial)
                for key, tangent in own.items():
                    part = chain(factor, tangent)
                    found[key] = found[key] + part if key in found else part
            found = {key: finish(result, total) for key, total in found.items()}
        elif step.op in (Op.CHOOSE, Op.MINIMUM, Op.MAXIMUM):
            first, second = operands[::-1] if step.op == Op.MAXIMUM else operands[:2]
            test = first if step.op == Op.CHOOSE else first.apply(Op.LESS_EQUAL, second)
            yes, no = inner[-2:]
            found = {k: test.apply(Op.CHOOSE, yes.get(k, 0), no.get(k, 0)) for k in yes | no}
        if jump and step.op in _JUMPING and (inner[0] if step.op == Op.CHOOSE else any(inner)):
            found = jump(result, operands, found)
        terms.append(result)
        tangents.append(found)
    return terms[-1], tangents[-1]


def _program(last: _Term) -> Tape:
    return needed(list(last.steps), last.index)


def _slopes(tape: Tape, arguments: Collection[int]) -> tuple[_Term, _Tangents]:
    return _propagate(
        tape,
        lambda term: {int(term.step.value): term.term(1)} if term.step.value in arguments else {},
        lambda partial, tangent: partial * tangent,
        lambda result, total: total,
    )


@lru_cache(maxsize=4096)
def gradient(tape: Tape, arguments: frozenset[int]) -> dict[int, Tape]:
    """The derivative by each of these arguments, leaving out those that are always zero."""
    return {key: _program(slope) for key, slope in sorted(_slopes(tape, arguments)[1].items())}


def increment(tape: Tape, moving: Collection[int], arguments: int) -> Tape:
    """A program for interval arithmetic, which bounds the result's change between two points.

    Both points lie in the ranges of the arguments, and argument `arguments + k` is the change of
    argument k. It is the mean value theorem, but a step that may jump moves by its whole range.
    """

    def seed(term: _Term) -> _Tangents:
        change = Step(Op.ARGUMENT, (), arguments + term.step.value)
        return {0: _Term(term.steps, change)} if term.step.value in moving else {}

    def jump(result: _Term, operands: Sequence[_Term], found: _Tangents) -> _Tangents:
        span = result - result  # which as an interval is not zero
        if result.step.op != Op.CHOOSE:
            return {0: span}
        fails = operands[0].apply(Op.NEGATION)
        return {0: (fails - fails) * span + found.get(0, 0)}

    last, changes = _propagate(
        tape, seed, lambda partial, change: partial * change, lambda _, total: total, jump
    )
    return _program(last.term(changes.get(0, 0)))


@lru_cache(maxsize=4096)
def rounding_error(tape: Tape, arguments: frozenset[int]) -> Tape:
    """A bound, in roundings of 1, on how much the result jitters as these arguments change.

    It is the running error bound of Wilkinson (Higham 2002, section 3.3).
    """
    last, bounds = _propagate(
        tape,
        lambda term: {0: abs(term)} if term.step.value in arguments else {},
        lambda partial, bound: abs(partial) * bound,
        lambda result, total: total + abs(result),
    )
    return _program(last.term(bounds.get(0, 0)))
