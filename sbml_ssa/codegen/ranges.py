"""Bounds on a process's formulas while every slot has a range, fast enough for an inner loop."""

import math
from collections.abc import Set

import numpy as np

from sbml_ssa.codegen.bounds import Interpreter
from sbml_ssa.codegen.formulas import Formulas, distinct_tapes
from sbml_ssa.codegen.interval_code import interval_code
from sbml_ssa.expr.derivatives import increment
from sbml_ssa.expr.intervals import Interval
from sbml_ssa.expr.tapes import Tape
from sbml_ssa.jit.hook import compiled, deferred
from sbml_ssa.jit.pointers import call_for_float, shifted
from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct, inline

#: The cells before the first slot's, which take a formula's upper and lower bound.
_GREATEST, _LEAST, _FIRST = range(3)


class RangeCode(Struct):
    """For some formulas of a process, the address of their interval code if they have any.

    Laws also get code for how far they move as some slots do. The move of slot s is in `size + s`.
    """

    def __init__(
        self, formulas: Formulas, size: int, laws: Set[int], others: Set[int], moving: Set[int]
    ) -> None:
        wanted, count = sorted(laws | others), len(formulas.tape)
        tapes = [formulas._tapes[formulas.tape[formula]] for formula in wanted]
        moves: dict[tuple[int, frozenset[int]], Tape] = {}
        rows: list[list[int]] = [[] for _ in range(count)]
        for formula in sorted(laws):
            start, tape = formulas.slots.start, int(formulas.tape[formula])
            slots = formulas.slots.items[start[formula] : start[formula + 1]].tolist()
            key = tape, frozenset(k for k, slot in enumerate(slots) if slot in moving)
            if key not in moves:
                moves[key] = increment(formulas._tapes[tape], key[1], len(slots))
            wanted.append(count + formula)
            tapes.append(moves[key])
            rows[formula] = [*slots, *(size + slot for slot in slots)]
        distinct, places = distinct_tapes(tapes)
        self._code, addresses = interval_code(distinct)
        self.address = np.zeros(2 * count, np.int64)
        self.address[wanted] = np.array(addresses, np.int64)[places]
        self.formulas, self.count, self.size, self.move_slots = formulas, count, size, Rows(rows)


class Ranges(Struct):
    """The least and greatest value of each slot, and of a move within that range."""

    def __init__(self, code: RangeCode, x: np.ndarray, errors: list[BaseException]) -> None:
        self.code, self.slots, self.x = code, code.formulas.slots, x
        cells = self.cells = np.zeros(_FIRST + 4 * len(x))
        #: For what the machine code leaves open. Few models wait for it to compile.
        self.interpret = deferred(lambda: compiled(_Fallback(code.formulas, cells).run), errors)

    @inline
    def low(self, slot: int) -> float:
        """The least value of a slot."""
        return self.cells[_FIRST + 2 * slot]

    @inline
    def high(self, slot: int) -> float:
        """The greatest value of a slot."""
        return self.cells[_FIRST + 2 * slot + 1]

    @inline
    def set(self, slot: int, low: float, high: float) -> None:
        """Give a slot a range."""
        self.cells[_FIRST + 2 * slot], self.cells[_FIRST + 2 * slot + 1] = low, high

    @inline
    def pin(self, slot: int) -> None:
        """Close a slot's range on its present value."""
        self.set(slot, self.x[slot], self.x[slot])

    @inline
    def stretch(self, slot: int, amount: float) -> None:
        """Move the upper end of a slot's range up by an amount, or the lower end down."""
        self.cells[_FIRST + 2 * slot + (amount > 0.0)] += amount

    @inline
    def move(self, slot: int) -> Interval:
        """The least and greatest move of a slot."""
        return self.low(self.code.size + slot), self.high(self.code.size + slot)

    @inline
    def set_move(self, slot: int, low: float, high: float) -> None:
        """Give a slot's move a range."""
        self.set(self.code.size + slot, low, high)

    @inline
    def enclose_move(self, law: int) -> Interval:
        """Bounds on how far a law moves as the slots do. The upper one is NaN if there are none."""
        code = self.code
        greatest = self.run_code(code.address[code.count + law], code.move_slots, law)
        return self.cells[_LEAST], greatest

    @inline
    def run_code(self, address: int, slots: Rows, formula: int) -> float:
        """The upper bound by some machine code, or NaN. The lower one is then in its cell."""
        if not address:
            return math.nan
        arguments = shifted(slots.items, slots.start[formula])
        return call_for_float(address, shifted(self.cells, _FIRST), arguments)

    @inline
    def enclose(self, formula: int) -> Interval:
        """Bounds on a formula. The upper one is NaN if the formula may be undefined."""
        cells, greatest = self.cells, self.run_code(self.code.address[formula], self.slots, formula)
        if greatest == greatest:
            return cells[_LEAST], greatest
        cells[_GREATEST] = math.nan
        self.interpret.call(formula)
        return cells[_LEAST], cells[_GREATEST]

    def is_zero(self, formula: int) -> bool:
        """Whether a formula is sure to be zero."""
        low, high = self.enclose(formula)
        return low == 0.0 and high == 0.0


class _Fallback(Struct):
    """The interpreter, on the cells of `Ranges`."""

    def __init__(self, formulas: Formulas, cells: np.ndarray) -> None:
        slots = (len(cells) - _FIRST) // 2
        self.cells, self.interpreter = cells, Interpreter(formulas, np.zeros(slots), range(slots))
        self.hook = compiled(self.interpreter.run)

    def run(self, formula: int) -> int:
        """Write a formula's bounds into the cells."""
        cells, interpreter = self.cells, self.interpreter
        for slot in interpreter.formulas.slots.row(formula):
            interpreter.low[slot] = cells[_FIRST + 2 * slot]
            interpreter.high[slot] = cells[_FIRST + 2 * slot + 1]
        self.hook.call(formula)
        if not interpreter.may_be_undefined:
            cells[_LEAST], cells[_GREATEST] = interpreter.least, interpreter.greatest
        return 1
