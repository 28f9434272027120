"""The value of a law that is not a number in doubles, or else its limit there.

This is off the fast path, and is compiled only when a law first needs it.
"""

import inspect
import math
from collections.abc import Mapping, Sequence

import numpy as np

from sbml_ssa.codegen.bounds import Interpreter
from sbml_ssa.codegen.formulas import Formulas
from sbml_ssa.expr import extended as arithmetic
from sbml_ssa.expr.extended import (
    EXACT,
    Extended,
    add,
    double,
    extended,
    is_noise,
    operate,
    size,
)
from sbml_ssa.expr.tapes import Op
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.struct import Struct, jitable
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process

for _, _function in inspect.getmembers(arithmetic, inspect.isfunction):
    jitable(_function)

#: What a slot is. An approach moves the slots from one of these kinds on.
CONSTANT, VARIABLE, COUNT, FLOWING = range(4)
_DIRECTIONS = 4
#: Distances are powers of two. The first is so small that only a zero can be moved by it.
_INFINITESIMAL, _NEAREST, _FARTHEST, _RUNG = -4000.0, -48.0, 20.0, 4.0
#: A value that is not zero is never moved by more than 2 to this power of itself.
_LARGEST_SHARE = -8.0
#: A value on the way must have this many good bits, and a limit must hold to this tolerance.
_GOOD_BITS, _AGREEMENT = 25.0, 1e-4


class LimitFinder(Struct):
    """Evaluates a formula with an unlimited exponent, at a point and then on the way to it.

    From each of a few directions it goes as near as rounding allows. There is a limit if the
    values have settled by then, and if all directions in which the formula is defined agree.
    """

    def __init__(
        self,
        formulas: Formulas,
        x: np.ndarray,
        kinds: np.ndarray,
        rates: np.ndarray,
        as_written: np.ndarray,
        answer: np.ndarray,
    ) -> None:
        tapes = self.tapes = Interpreter(formulas, x, [])
        self.formulas, self.x, self.answer = formulas, x, answer
        #: For each slot its kind, and the formula of its derivative if it has one.
        self.kinds, self.rates = kinds, rates
        #: For each formula, the one without switches or hoisted constants.
        self.as_written = as_written
        self.formula = self.first = self.steps = 0
        self.numbers = np.zeros(3 * len(tapes.results))
        #: For each step: whether it is a condition that is decided at the point itself, and
        #: whether it feeds a sum that cancels there.
        self.decided, self.cancels = (np.zeros(len(tapes.results), np.int8) for _ in range(2))

    def find(self, formula: int) -> int:
        """Put the value or the limit in `answer`, or NaN if there is neither."""
        self.formula = self.as_written[formula]
        tape = self.formulas.tape[self.formula]
        self.first = self.tapes.start[tape]
        self.steps = self.tapes.start[tape + 1] - self.first
        value = self.at_the_point()
        # A run goes on from an instant, so time comes first, and may leave a gap between pieces.
        for moved, keeps_conditions in ((FLOWING, 0), (VARIABLE, 1), (CONSTANT, 1), (VARIABLE, 0)):
            if not math.isfinite(value) and self.reads(moved):
                value = self.limit(moved, keeps_conditions)
        self.answer[0] = value if math.isfinite(value) else math.nan
        return 1

    def at_the_point(self) -> float:
        """The value where nothing is moved. This also sets `decided` and `cancels`."""
        value = double(self.evaluate(FLOWING + 1, 0, 0, 0.0))
        for k in range(self.steps):
            op = self.tapes.op[self.first + k]
            is_condition = Op.FLOOR <= op <= Op.SIGN or Op.LESS <= op <= Op.NEGATION
            operands = self.operand(k, 0)[0] + self.operand(k, 1)[0]
            self.decided[k] = is_condition and math.isfinite(operands)
            self.cancels[k] = op == Op.ADD and is_noise(self.number(k))
        for k in range(self.steps - 1, -1, -1):
            for which in range(3 * (self.tapes.op[self.first + k] > Op.LITERAL)):
                self.cancels[self.tapes.operands[3 * (self.first + k) + which]] |= self.cancels[k]
        return value

    def reads(self, moved: int) -> bool:
        """Whether the formula reads a slot that an approach moves."""
        found = False
        for slot in self.formulas.slots.row(self.formula):
            found |= self.kinds[slot] >= moved
        return found

    def limit(self, moved: int, keeps_conditions: int) -> float:
        """What all directions tend to, or NaN."""
        found = math.nan
        for direction in range(_DIRECTIONS):
            value = self.approach(moved, keeps_conditions, direction)
            if math.isinf(value) or abs(value - found) > _AGREEMENT * abs(found):
                return math.nan
            if value != value and not keeps_conditions:  # a gap has pieces on all sides
                return math.nan
            found = found if found == found else value
        return found

    def approach(self, moved: int, keeps_conditions: int, direction: int) -> float:
        """The limit from one direction: infinite if there is none, NaN if nothing is defined."""
        distance = _INFINITESIMAL
        while distance <= _FARTHEST:
            near = self.evaluate(moved, keeps_conditions, direction, distance)
            if math.isfinite(near[0]) and near[2] <= size(near) - _GOOD_BITS:
                farther = distance + _RUNG if distance >= _NEAREST else 0.5 * distance
                far = self.evaluate(moved, keeps_conditions, direction, farther)
                if near[0] == 0.0 or size(near) < size(far) - 1.0:
                    return 0.0
                change = double(near) - double(far)
                has_settled = abs(change) <= _AGREEMENT * abs(double(near))
                return double(near) + change / (2.0**_RUNG - 1.0) if has_settled else math.inf
            if near[0] != near[0] and near[2] < math.inf and distance >= _NEAREST:
                break
            distance = max(distance + _RUNG, _NEAREST)
        return math.nan

    def evaluate(
        self, moved: int, keeps_conditions: int, direction: int, distance: float
    ) -> Extended:
        """Run the tape at a distance from the point."""
        tapes = self.tapes
        for k in range(self.steps):
            op, literal = tapes.op[self.first + k], tapes.literal[self.first + k]
            if keeps_conditions and self.decided[k]:
                result = extended(tapes.results[k], 0.0, EXACT)
            elif op == Op.LITERAL:
                result = extended(literal, 0.0, EXACT)
            elif op == Op.ARGUMENT:
                slots = self.formulas.slots
                slot = slots.items[slots.start[self.formula] + int(literal)]
                result = extended(self.x[slot], 0.0, EXACT)
                if self.kinds[slot] >= moved:
                    m, e, _ = add(result, self.displacement(k, slot, direction, distance))
                    result = m, e, EXACT
            elif op == Op.LOOKUP:
                time = double(self.operand(k, 0))
                result = extended(tapes.look_up(self.first + k, (time, time))[0], 0.0, EXACT)
            else:
                result = operate(op, self.operand(k, 0), self.operand(k, 1), self.operand(k, 2))
            self.numbers[3 * k], self.numbers[3 * k + 1], self.numbers[3 * k + 2] = result
            if moved > FLOWING:
                tapes.results[k] = double(result)
        return self.number(self.steps - 1)

    def displacement(self, k: int, slot: int, direction: int, distance: float) -> Extended:
        """How far the argument of step k is moved. Each has its own weight in each direction."""
        value = self.x[slot]
        weight = 1.0 + (0.6180339887 * (k + 1) * (direction + 1)) % 1.0
        if slot == TIME or (self.kinds[slot] == COUNT and value == 0.0):
            heading = 1.0
        else:
            rate = self.rates[slot]
            heading = 0.0 if rate == NONE else self.formulas.value(rate, self.x)
        if not abs(heading) > 0.0:
            heading = 1.0 - 2.0 * ((direction + (direction >> 1) * k) & 1)
        if value == 0.0 or (self.cancels[k] and abs(value) < 2.0**_NEAREST <= 2.0**distance):
            return extended(np.sign(heading) * weight, distance, EXACT)
        return extended(
            np.sign(heading) * weight * abs(value), min(distance, _LARGEST_SHARE), EXACT
        )

    def number(self, k: int) -> Extended:
        """The result of step k."""
        return self.numbers[3 * k], self.numbers[3 * k + 1], self.numbers[3 * k + 2]

    def operand(self, k: int, which: int) -> Extended:
        """One operand of step k."""
        return self.number(self.tapes.operands[3 * (self.first + k) + which])


def limit_finder(process: Process, formulas: Formulas, x: np.ndarray, answer: np.ndarray) -> Hook:
    """A hook that takes a formula of the process, and puts its limit at `x` in `answer`."""
    kinds = np.full(len(x), CONSTANT)
    kinds[list(process.layout.slots.values())] = VARIABLE
    kinds[[*process.counts, *process.amounts]] = COUNT
    kinds[[TIME, *(slot for slot, _ in process.rates)]] = FLOWING
    rates = _table(len(x) * [NONE], dict(process.rates))
    as_written = _table(range(len(process.layout.formulas)), process.as_written)
    return compiled(LimitFinder(formulas, x, kinds, rates, as_written, answer).find)


def _table(defaults: Sequence[int], entries: Mapping[int, int]) -> np.ndarray:
    table = np.array(defaults, np.int64)
    table[list(entries)] = list(entries.values())
    return table
