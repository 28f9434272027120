"""What must be done again when a slot, or a row of changes, alters the state."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from sbml_ssa.codegen.tables import Tables, slots_read
from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process

#: Who reads a slot: the solver's channels, the integrator, a switch or a history, or the alarm.
SOLVER, FLOW, SWITCH, ALARM = 1, 2, 4, 8
#: What else a row may have: a change that is not all in the table (a stoichiometry that varies, a
#: step of a continuous species, or a burst), a delay, or a change by a fraction.
VARYING, DELAYED, FRACTIONAL = 16, 32, 128
#: A peak or an integral reads what it changes.
ACCUMULATED = 1024
#: Its law is an upper bound, so a firing is only a candidate.
THINNED = 2048
#: Every row has this.
ANY = 64


class Effects(Struct):
    """These flags for each slot and each row."""

    def __init__(self, tables: Tables) -> None:
        process = tables._process
        formulas, slots = process.layout.formulas, [0] * process.layout.size
        flowing = [slots_read(process, jump) for jump in process.jumps[process.steady :]]
        integrated = [f for _, f in process.rates]
        integrated += [f for it in process.jumps[process.firing :] for _, f in it.varying_change]
        integrated += [it.lag for it in process.lagged if it.slot in process.continuous]
        located = [it.formula for it in process.switches] + [it.formula for it in process.series]
        located += [it.lag for it in process.lagged]
        for flag, groups in (
            (SOLVER, [[slot for slot, readers in enumerate(tables._readers) if readers]]),
            (FLOW, [process.continuous, *flowing, *(formulas[f].slots for f in integrated)]),
            (SWITCH, [formulas[f].slots for f in located]),
            (ALARM, [] if process.alarm == NONE else [formulas[process.alarm].slots]),
            (ACCUMULATED, [formulas[each.formula].slots for each in process.accumulators]),
        ):
            for slot in set().union(*groups):
                slots[slot] |= flag
        self.of_slot = np.array(slots, np.int16)
        #: For each count that is kept to whole parts of a molecule, how many make one.
        self.parts = np.zeros(process.layout.end_of_variables)
        for slot, parts in {pair for jump in process.jumps for pair in jump.parts}:
            self.parts[slot] = parts
            self.of_slot[slot] |= FRACTIONAL
        changes = tables.changes
        self.of_row = np.full(len(changes.start) - 1, ANY, np.int16)
        rows = np.repeat(np.arange(len(self.of_row)), np.diff(changes.start))
        np.bitwise_or.at(self.of_row, rows, self.of_slot[changes.slot])
        if process.watch != process.alarm:  # not in `of_slot`, by which leaps are sized
            self.of_row[rows[np.isin(changes.slot, formulas[process.watch].slots)]] |= ALARM
        self.of_row[process.thinned] |= THINNED
        varying = VARYING | (ACCUMULATED if process.accumulators else 0)
        completions = count(len(process.jumps))
        for row, jump in enumerate(process.jumps):
            last = row
            if jump.completion is not None:
                self.of_row[row] |= DELAYED
                last = next(completions)
            if jump.varying_change or jump.burst:
                self.of_row[last] |= varying
            if jump.steps:
                self.of_row[row] |= varying | FLOW
            if jump.late_steps:
                self.of_row[last] |= varying | FLOW


class Store(Struct):
    """Writes to the state from outside the solver, and notes whose readers are out of date."""

    def __init__(self, x: np.ndarray, effects: Effects) -> None:
        self.x, self.effects = x, effects
        self.touched = 0
        #: The variables that have been set since the triggers were last tested, each once.
        variables = len(effects.parts)
        self.changed, self.changes = np.zeros(variables, np.int32), 0
        self.is_changed = np.zeros(variables, np.int8)

    @inline
    def set(self, slot: int, value: float) -> None:
        """Give a slot a value."""
        if differ(self.x[slot], value):
            self.x[slot] = value
            self.touched |= self.effects.of_slot[slot]
            if not self.is_changed[slot]:
                self.changed[self.changes], self.is_changed[slot] = slot, 1
                self.changes += 1

    def forget_changes(self) -> None:
        """Empty the list of variables that have been set."""
        for k in range(self.changes):
            self.is_changed[self.changed[k]] = 0
        self.changes = 0


def readers_of(process: Process, formulas: Sequence[int]) -> Rows:
    """For each variable, the positions in a list of the formulas that read it."""
    layout = process.layout
    readers: list[list[int]] = [[] for _ in range(layout.end_of_variables)]
    for position, formula in enumerate(formulas):
        for slot in set(layout.formulas[formula].slots) - layout.constant_slots:
            readers[slot].append(position)
    return Rows(readers)


def jumping_slots(process: Process) -> set[int]:
    """The slots that firings change, of which a `Store` does not hear."""
    changes = (pair for jump in process.jumps for pair in (*jump.change, *(jump.completion or ())))
    return {slot for slot, _ in changes if slot not in process.continuous}


@jitable
@inline
def differ(a: float, b: float) -> bool:
    """Whether two values differ. NaN is the same as NaN."""
    return a != b and (a == a or b == b)
