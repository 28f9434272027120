"""The matrix I - γJ of an implicit step, from the derivatives of the rates' tapes."""

import math
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from sbml_ssa.codegen.formulas import CompiledTapes
from sbml_ssa.expr.derivatives import gradient
from sbml_ssa.expr.tapes import Op, Tape
from sbml_ssa.integrators.right_hand_side import RightHandSide, RightHandSideTable, places
from sbml_ssa.integrators.sparse_lu import Pattern, SparseLu
from sbml_ssa.jit.rows import WeightedRows
from sbml_ssa.jit.struct import Struct

_BREAKS = {Op.MINIMUM, Op.MAXIMUM, Op.FABS, Op.LESS, Op.LESS_EQUAL, Op.SIGN, Op.FLOOR, Op.CEIL}


@lru_cache(maxsize=4096)
def _breaks(tape: Tape, moving: frozenset[int]) -> bool:
    """Whether it has a step or a kink in any of some arguments."""
    moves: list[bool] = []
    for step in tape:
        is_moving = step.op == Op.ARGUMENT and step.value in moving
        moves.append(is_moving or any(moves[index] for index in step.operands))
    return any(moved and step.op in _BREAKS for step, moved in zip(tape, moves, strict=True))


class JacobianTable(Struct):
    """The derivative of each rate by each variable that it reads, and the entries that it adds to.

    The integral of the propensities has no entries, since nothing reads it. A stoichiometry that
    varies counts as fixed for the moment, which can only slow Newton's method.
    """

    def __init__(self, table: RightHandSideTable) -> None:
        process = table._process
        continuous, first = process.continuous, process.continuous.start
        fluxes = [process.jumps[j] for j in table.fluxes.items]
        changes = [(((slot, 1.0),), ()) for slot, _ in process.rates]
        changes += [(flux.change, flux.varying_change) for flux in fluxes]  # type: ignore[misc]
        partials, targets = [], []
        for (tape, slots), change in zip(table._rates, changes, strict=True):
            for argument, partial in gradient(tape, places(slots, continuous)).items():
                partials.append((partial, slots))
                targets.append((slots[argument] - first, *change))
        pattern = self.pattern = Pattern(
            len(continuous) + 1,
            ((slot - first, j) for j, fixed, varying in targets for slot, _ in (*fixed, *varying)),
        )
        self.size, self.partials = len(partials), CompiledTapes(partials)
        #: For each partial, positions in the pattern, with a stoichiometry or with its formula.
        self.fixed, self.varying = (
            WeightedRows(
                [[(pattern._position(s - first, j), a) for s, a in by[kind]] for j, *by in targets]
            )
            for kind in range(2)
        )
        #: Whether a derivative may change abruptly, within a step that the rates make smooth.
        self.has_breaks = any(_breaks(t, places(slots, continuous)) for t, slots in table._rates)


_tables: WeakKeyDictionary[RightHandSideTable, JacobianTable] = WeakKeyDictionary()


class NewtonMatrix(Struct):
    """I - γJ, as its factors."""

    def __init__(self, rhs: RightHandSide) -> None:
        if rhs.table not in _tables:
            _tables[rhs.table] = JacobianTable(rhs.table)
        self.net, self.table = rhs.net, _tables[rhs.table]
        self.lu = SparseLu(self.table.pattern)

    def update(self, gamma: float) -> None:
        """Factor it at the state vector. An infinite derivative, as of a root at 0, is left out."""
        net, table, values = self.net, self.table, self.lu.values
        fixed, varying, pattern = table.fixed, table.varying, table.pattern
        for entry in range(pattern.entries):
            values[entry] = 0.0
        for k in range(table.size):
            term = gamma * table.partials.value(k, net.x)
            if math.isfinite(term):
                for entry in fixed.entries(k):
                    values[fixed.slot[entry]] -= fixed.amount[entry] * term
                for entry in varying.entries(k):
                    values[varying.slot[entry]] -= net.value(int(varying.amount[entry])) * term
        for i in range(pattern.size):
            values[pattern.diagonal[i]] += 1.0
        net.effort -= (table.size >> 2) + (self.lu.factor() >> 4)

    def solve(self, b: np.ndarray) -> None:
        """Replace b by the solution."""
        self.lu.solve(b)
        self.net.effort -= self.table.pattern.entries >> 4
