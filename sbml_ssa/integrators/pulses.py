"""Keeping steps short enough that no smooth but narrow pulse can hide inside one."""

import math
from collections.abc import Iterable, Set
from functools import lru_cache

from sbml_ssa.expr.tapes import Op, Tape, tape_of
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.jit.hook import Hook
from sbml_ssa.jit.rows import Rows
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import Layout
from sbml_ssa.runtime.state import RunState

_PULSING = {Op.POWER, Op.EXP, Op.SIN, Op.COS, Op.TAN, Op.SINH, Op.COSH, Op.TANH, Op.ATAN}


def pulsing(layout: Layout, formulas: Iterable[int], moving: Set[int]) -> list[int]:
    """Those of the formulas that may pulse as some slots move."""
    return [
        index
        for index in formulas
        if not moving.isdisjoint(slots := layout.formulas[index].slots)
        and _may_pulse(tape_of(layout.formulas[index].shape), tuple(s in moving for s in slots))
    ]


@lru_cache(maxsize=4096)
def _may_pulse(tape: Tape, moves: tuple[bool, ...]) -> bool:
    """Whether it has a sharp function of something that moves, or divides by a quadratic in it."""
    degrees: list[int] = []
    for op, operands, value, _ in tape:
        inner = [degrees[index] for index in operands]
        if (op in _PULSING and any(inner)) or (op == Op.DIVIDE and inner[1] > 1):
            return True
        if op == Op.ARGUMENT:
            degrees.append(moves[int(value)])
        elif op in (Op.MULTIPLY, Op.DIVIDE):
            degrees.append(sum(inner))
        else:
            degrees.append(
                max(inner, default=0) * (1 if op in (Op.ADD, Op.NEGATE, Op.CHOOSE) else 2)
            )
    return False


class PulseGauge(Struct):
    """Judges the step in `dense` by interval bounds on the formulas that may pulse."""

    def __init__(self, net: RunState, dense: DenseOutput, formulas: Rows) -> None:
        self.net, self.dense, self.formulas = net, dense, formulas
        #: A step this short passes however rough it is, as it must to cross a pole.
        self.excused = 0.0
        #: In a delay equation, what judges the lagged values over the step, and its verdict.
        self.fit_lagged, self.lagged_roughness = Hook(), 0.0

    def restart(self) -> None:
        """A run starts."""
        self.excused = 0.0

    def roughness(self) -> float:
        """Above 1, a pulse may hide in the step. It is about in proportion to the step's length."""
        if self.fit_lagged.code:
            self.fit_lagged.call(0)
        dense, worst = self.dense, self.lagged_roughness
        for formula in self.formulas.row(0):
            dense.spread(self.net.tables.formulas.slots.row(formula), dense.start, dense.end)
            worst = max(worst, dense.bounds.roughness(formula))
            self.net.effort -= 8
        h, finest = (
            dense.end - dense.start,
            (1e-9 if worst == math.inf else 2e-15) * abs(dense.start),
        )
        if worst <= 1.0:
            self.excused = 0.0
        elif h <= max(self.excused, finest, 1e-30):
            worst, self.excused = 0.0, 20.0 * h
        return worst
