"""The memory that the lanes' function works on: rows, each with one 8-byte cell for each lane."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir

from sbml_ssa.jit.values import DOUBLE, INT64, Value
from sbml_ssa.lowering.jumps import Jump
from sbml_ssa.lowering.layout import NONE, TIME, UNIT, Formula
from sbml_ssa.lowering.process import Reading

#: The time and channel of the firing that is drawn but not yet made. For a candidate that is
#: rejected, the number of channels is added.
NEXT_TIME, NEXT_CHANNEL = 0, 1
#: In place of a channel: nothing is drawn, because the alarm has rung or a propensity is bad.
UNDRAWN = -1
#: A lane needs attention if its next firing is after LIMIT, or if it has none LEFT.
#: An idle lane has more LEFT than it can use.
LIMIT, LEFT = 2, 3
#: Its next sample, the address of its output, and the time up to which it records by itself.
SAMPLE, OUTPUT, STOP = 4, 5, 6
#: Rows whose first cell serves all lanes: the steps before a pause, the addresses of the output
#: times and of when each is due, and the distance in the output between two readings.
STEPS, TIMES, DUE, READING_STRIDE = 7, 8, 9, 10
#: The two random numbers of the next step.
EXPONENTIAL, UNIFORM = 11, 12
#: The generator's four words, and room for them one step later. The two swap at every step.
GENERATOR, AHEAD, WORDS = 13, 17, 4
#: The state vector. After it come the rows of `Path`, and then a cell for each channel, which is
#: not zero if its guard overruled its law.
STATE = 21

_CACHE_LINE = 8  # cells


class Path(NamedTuple):
    """The continuous variables that thinned laws read, as polynomials over the integrator's step.

    Its rows have the step's start and length, and then each variable's coefficients.
    """

    slots: tuple[int, ...]
    terms: int
    #: Those for which a negative value may be read as zero.
    rooted: frozenset[int]

    @property
    def rows(self) -> int:
        """How many rows it takes."""
        return 2 + self.terms * len(self.slots) if self.slots else 0


class Blueprint(NamedTuple):
    """All of a process that the function depends on, which is no parameter's value."""

    jumps: tuple[Jump, ...]
    formulas: tuple[Formula, ...]
    #: None if the scalar driver records the samples.
    readings: tuple[Reading, ...] | None
    #: The slots of peaks and integrals, each with the formula of its value after a firing.
    updates: tuple[tuple[int, int], ...]
    alarm: int
    #: The slot with the rejections that are left, if any channel is thinned.
    rejections: int
    slots: int
    path: Path

    @property
    def rows(self) -> int:
        """The rows of a block before the cells of the guards."""
        return STATE + self.slots + self.path.rows

    def changed_slots(self) -> set[int]:
        """The slots that lanes change."""
        changes = (self.updates, *(jump.change for jump in self.jumps))
        return {TIME, self.rejections, *(slot for it in changes for slot, _ in it)} - {NONE}

    def used_slots(self) -> set[int]:
        """The slots that lanes read or change, which are few of those of a thousand events."""
        slots, formulas = {UNIT}, [self.alarm, *(formula for _, formula in self.updates)]
        for jump in self.jumps:
            guard = jump.envelope.guard if jump.envelope else jump.guard
            slots.update(jump.factors, (slot for slot, _ in guard))
            formulas.append(jump.law)
            formulas += (jump.envelope.law, jump.envelope.lower) if jump.envelope else ()
        for reading in self.readings or ():
            slots.add(reading.slot)
            formulas.append(reading.formula)
        slots.update(*(self.formulas[index].slots for index in formulas if index != NONE))
        return (slots | self.changed_slots()) - {NONE}


def allocate(cells: int) -> np.ndarray:
    """Zeros that start at a cache line and share none."""
    memory = np.zeros(cells + 2 * _CACHE_LINE)
    return memory[-memory.ctypes.data // 8 % _CACHE_LINE :]


class Block:
    """Writes loads and stores: of a whole row, or of one lane's cell."""

    def __init__(self, builder: ir.IRBuilder, address: ir.Value, width: int, part: int = 0) -> None:
        self.builder, self.address, self.width = builder, address, width
        self._part = part or width

    def moved(self, cells: Value | int, part: int = 0) -> "Block":
        """The block from a later cell on. With `part`, a row is only that many of its cells."""
        offset = cells.ir if isinstance(cells, Value) else INT64(cells)
        address = self.builder.gep(self.address, [offset])
        return Block(self.builder, address, self.width, part or self._part)

    def load(self, row: int, item: ir.Type = DOUBLE, lane: Value | int | None = None) -> Value:
        """A row, or one cell of it."""
        return Value(self.builder, self.builder.load(self._pointer(row, item, lane), align=8))

    def store(self, row: int, value: Value, lane: Value | int | None = None) -> None:
        """Set a row, or one cell of it."""
        self.builder.store(value.ir, self._pointer(row, value.item, lane), align=8)

    def _pointer(self, row: int, item: ir.Type, lane: Value | int | None) -> ir.Value:
        first = row * self.width
        index = (lane + first).ir if isinstance(lane, Value) else INT64(first + (lane or 0))
        cell = self.builder.gep(self.address, [index])
        kind = ir.VectorType(item, self._part) if lane is None else item
        return self.builder.bitcast(cell, kind.as_pointer())
