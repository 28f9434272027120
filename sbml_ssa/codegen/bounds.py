"""Bounds on a formula while some slots range over intervals, and how rough it is there."""

import inspect
from collections.abc import Sequence

import numpy as np

from sbml_ssa.codegen.formulas import Formulas
from sbml_ssa.expr import intervals
from sbml_ssa.expr.intervals import Interval, arithmetic, domain, enclose, magnitude
from sbml_ssa.expr.lookup import bounds_between, entry, piece_at, value_in
from sbml_ssa.expr.tapes import Op
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.pointers import like, shifted
from sbml_ssa.jit.rows import integers, starts
from sbml_ssa.jit.struct import Struct, inline, jitable

_INLINED = ("arithmetic", "hull", "product", "magnitude")
for _, _function in inspect.getmembers(intervals, inspect.isfunction):
    jitable(inline(_function) if _function.__name__ in _INLINED else _function)
for _lookup in (entry, piece_at, value_in, bounds_between):
    jitable(_lookup)

_NEGLIGIBLE = 1e-40
#: Common steps that are defined everywhere.
_TOTAL = (Op.DIVIDE.value, Op.SQUARE.value, Op.MAXIMUM.value)


class Interpreter(Struct):
    """Runs the programs of formulas on intervals."""

    def __init__(self, formulas: Formulas, x: np.ndarray, ranged: Sequence[int]) -> None:
        tapes = formulas._tapes
        steps = [step for tape in tapes for step in tape]
        self.formulas, self.x = formulas, x
        self.start = starts(tapes)
        self.op = np.array([step.op for step in steps], dtype=np.int64)
        self.operands = integers([index for s in steps for index in (*s.operands * 3, 0, 0, 0)[:3]])
        self.literal = np.array([step.value for step in steps], dtype=float)
        self.results = np.zeros(2 * max(map(len, tapes), default=1))
        #: For each step, bounds on whether it is NaN.
        self.maybe_nan, self.surely_nan = (np.zeros(len(self.results), np.int8) for _ in range(2))
        #: Slots in `ranged` lie between these. The others have their values in `x`.
        self.low, self.high = np.zeros(len(x)), np.zeros(len(x))
        self.ranged = np.zeros(len(x), np.int8)
        self.ranged[list(ranged)] = 1
        self.least = self.greatest = self.roughness = 0.0
        #: Whether the formula may be NaN somewhere, because a step leaves its domain.
        self.may_be_undefined = False

    def run(self, formula: int) -> int:
        """Set `least`, `greatest`, `roughness` and `may_be_undefined`."""
        tape, slots = self.formulas.tape[formula], self.formulas.slots
        first, results = self.start[tape], self.results
        self.roughness = low = high = 0.0
        has_left_domain = False
        for step in range(first, self.start[tape + 1]):
            op, maybe, surely = self.op[step], False, False
            if op == Op.ARGUMENT:
                slot = slots.items[slots.start[formula] + int(self.literal[step])]
                low = self.low[slot] if self.ranged[slot] else self.x[slot]
                high = self.high[slot] if self.ranged[slot] else low
            elif op == Op.LITERAL:
                low = high = self.literal[step]
            elif op <= Op.MULTIPLY and not has_left_domain:
                low, high = arithmetic(op, self.operand(step, 0), self.operand(step, 1))
            elif op == Op.LOOKUP:
                low, high = self.look_up(step, self.operand(step, 0))
            else:
                a, b = self.operand(step, 0), self.operand(step, 1)
                low, high = enclose(op, a, b, self.operand(step, 2))
                if has_left_domain or not (op in _TOTAL or (op == Op.POWER and a[0] >= 0.0)):
                    maybe, surely = self.is_nan(step, a, b)
                    has_left_domain |= maybe
                if Op.LESS <= op <= Op.EQUAL:  # NaN is in no relation
                    low, high, maybe, surely = low * (not maybe), high * (not surely), False, False
                self.roughness = max(self.roughness, roughness(op, a, b, max(-low, high)))
            results[2 * (step - first)], results[2 * (step - first) + 1] = low, high
            self.maybe_nan[step - first], self.surely_nan[step - first] = maybe, surely
            self.may_be_undefined = maybe
        self.least, self.greatest = low, high
        return 1

    def look_up(self, step: int, times: Interval) -> Interval:
        """Bounds on the table of a step."""
        return bounds_between(like(self.literal, int(self.literal[step])), times[0], times[1])

    def is_nan(self, step: int, a: Interval, b: Interval) -> tuple[bool, bool]:
        """Whether a step may give NaN because it has left a domain, and whether it must."""
        op, operands = self.op[step], shifted(self.operands, 3 * step)
        if op == Op.CHOOSE:
            may_hold, may_fail = magnitude(a)[1] > 0.0, magnitude(a)[0] == 0.0
            yes, no = operands[1 if may_hold else 2], operands[2 if may_fail else 1]
            maybe = self.maybe_nan[yes] | self.maybe_nan[no] > 0
            return maybe, self.surely_nan[yes] & self.surely_nan[no] > 0
        least, greatest = domain(op, b)
        maybe = self.maybe_nan[operands[0]] | self.maybe_nan[operands[1]] > 0
        surely = self.surely_nan[operands[0]] | self.surely_nan[operands[1]] > 0
        return maybe or a[0] < least or a[1] > greatest, surely or a[1] < least or a[0] > greatest

    @inline
    def operand(self, step: int, which: int) -> Interval:
        """The bounds on one operand of a step."""
        index = 2 * self.operands[3 * step + which]
        return self.results[index], self.results[index + 1]


@jitable
def roughness(op: int, a: Interval, b: Interval, size: float) -> float:
    """How much of a function's detail its operand sweeps over. Below 1, a few samples see it all.

    A smooth but narrow pulse is made by one of these functions. Where a result is negligible or
    has levelled off, it has no detail.
    """
    if op == Op.DIVIDE:
        small, large = magnitude(b)
        return (large / small - 1.0) / 3.0 if 0.0 < small < 1.0 / _NEGLIGIBLE else 0.0
    width = a[1] - a[0]
    if op == Op.POWER:
        small, large = magnitude(a)
        if not (size > _NEGLIGIBLE and large > 0.0):
            return 0.0
        is_ranged = b[0] != b[1] and size < 1.0 / _NEGLIGIBLE
        by_exponent = (b[1] - b[0]) * abs(np.log(large)) / 4.0 if is_ranged else 0.0
        if b[0] < 0.0:
            return max(by_exponent, -b[0] * (large / small - 1.0) / 4.0 if small > 0.0 else 0.0)
        return max(by_exponent, b[1] * width / large / 8.0 if b[1] > 8.0 else 0.0)
    if Op.SIN <= op <= Op.TAN:
        return width / 2.0
    if op in (Op.EXP.value, Op.SINH.value, Op.COSH.value, Op.TANH.value):
        return width / 4.0 if magnitude(a)[0] < (20.0 if op == Op.TANH else 100.0) else 0.0
    return width / (4.0 + 2.0 * magnitude(a)[0]) if op == Op.ATAN else 0.0


class Bounds(Struct):
    """The interpreter, behind a hook that is compiled only if the model needs it."""

    def __init__(
        self, formulas: Formulas, x: np.ndarray, ranged: Sequence[int], needed: bool
    ) -> None:
        self.of = Interpreter(formulas, x, ranged)
        self.low, self.high = self.of.low, self.of.high
        self.hook = compiled(self.of.run) if needed else Hook()

    def enclose(self, formula: int) -> Interval:
        """The least and greatest that a formula may be."""
        self.hook.call(formula)
        return self.of.least, self.of.greatest

    def roughness(self, formula: int) -> float:
        """The roughness of a formula's roughest step."""
        self.hook.call(formula)
        return self.of.roughness
