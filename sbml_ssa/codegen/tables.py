"""A process's channels as flat arrays, which all of its runs share."""

from collections.abc import Iterable

import numpy as np

from sbml_ssa.codegen.formulas import Formulas
from sbml_ssa.jit.rows import Rows, WeightedRows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.jumps import Jump
from sbml_ssa.lowering.layout import NONE, UNIT
from sbml_ssa.lowering.process import Process

#: In place of a law's formula: mass action, with no guard or with one.
PLAIN, GUARDED = -1, -2
#: A larger propensity counts as infinite, so that no sum of them overflows.
LARGEST_PROPENSITY = 1e290
#: Rounding may put a law this many times above its upper bound.
LARGEST_EXCESS = 1.0 + 1e-9
#: `direct` sums its propensities in stretches of this many, in the scalar kernel and in lanes.
SUMMED_TOGETHER = 8


class Tables(Struct):
    """Laws, guards, changes and readers.

    Changes have one *row* for each channel, and then one for the completion of each delayed one.
    """

    def __init__(self, process: Process) -> None:
        jumps, self._process = process.jumps, process
        #: For solvers: the slots of the counts, and each channel's id and its clock, if any.
        self._counts, self._ids = process.counts, [jump.channel for jump in jumps]
        self._clocks = [process.clocks.get(id) for id in self._ids]
        self.formulas = Formulas(process.layout.formulas)
        #: For each channel, the three slots of mass action, and then PLAIN, GUARDED or a formula.
        self.terms = integers([term for jump in jumps for term in _terms(jump)])
        self.guards = WeightedRows([jump.guard for jump in jumps])
        self.signals_shortage = np.array([bool(jump.varying_change) for jump in jumps], np.int8)
        completions = [jump.completion for jump in jumps if jump.completion is not None]
        self._changes = [jump.change for jump in jumps] + completions
        self.changes = WeightedRows(self._changes)
        #: For each slot, the steady channels that read it.
        self._readers: list[list[int]] = [[] for _ in range(process.layout.end_of_variables)]
        constant = process.layout.constant_slots | {UNIT}
        for index, jump in enumerate(jumps[: process.steady]):
            for slot in slots_read(process, jump) - constant:
                self._readers[slot].append(index)
        self.readers = Rows(self._readers)


def _terms(jump: Jump) -> Iterable[int]:
    if jump.law == NONE:
        return *jump.factors, GUARDED if jump.guard else PLAIN
    return UNIT, UNIT, UNIT, jump.law


def slots_read(process: Process, jump: Jump) -> set[int]:
    """The slots that a channel's law and guard read."""
    law = jump.factors if jump.law == NONE else process.layout.formulas[jump.law].slots
    return {*law, *(slot for slot, _ in jump.guard)}
