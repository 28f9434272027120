"""Peaks and integrals as variables of the process, so that they carry over like any other.

An argument that reads only counts and discrete variables is a step function. Formulas then update
its slots, and change no bit unless the argument has changed, so the result does not depend on how
often they run. An argument that reads time or a continuous variable is *smooth* between switches,
and `driver.sweep` follows it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.accumulations import Accumulation, accumulations_in
from sbml_ssa.expr.algebra import ZERO, apply
from sbml_ssa.expr.operations import TIME, Expr, number, symbol
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.writer import Writer

#: A slot, and the formula of its next value.
Update = tuple[int, int]


class Accumulator(NamedTuple):
    """A peak or an integral."""

    is_peak: bool
    #: The peak so far, or the integral up to the last change of a stepwise argument.
    slot: int
    #: The argument at an instant and, if it is smooth, between two flips of its switches.
    formula: int
    smooth: int
    #: The slot with the last value of a stepwise integrand, or the greatest that sweeps have found.
    level: int

    @property
    def is_smooth(self) -> bool:
        """Whether the argument changes between jumps."""
        return self.smooth != NONE


class Accumulated(NamedTuple):
    """The accumulators, their updates in order, and the observed expressions in their slots."""

    accumulators: list[Accumulator]
    updates: list[Update]
    observed: Sequence[Expr]


def write_accumulators(writer: Writer, observed: Sequence[Expr]) -> Accumulated:
    """Give each peak and integral its slots. Their switches must come after the model's."""
    accumulators, updates, readings = [], list[Update](), {}
    for node in accumulations_in(*observed):
        argument = writer.in_counts(node.args[1])
        now, smooth = writer.prepared(argument, "value"), NONE
        if not writer.flowing.isdisjoint(trees.keys(argument)):
            smooth = writer.add(writer.prepared(argument, "propensity"))
        write = _peak if node.is_peak else _integral
        assignments, readings[node] = write(node, now if smooth == NONE else None)
        slot, level = (writer.layout.variable(_part(node, it).name) for it in ("value", "level"))
        targets = [writer.layout.variable(target.name) for target in assignments]
        updates += zip(targets, map(writer.add, assignments.values()), strict=True)
        accumulators.append(Accumulator(node.is_peak, slot, writer.add(now), smooth, level))

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return readings[node] if node in readings else trees.rebuild(node, args)

    rewritten = [trees.fold(each, visit) for each in observed] if readings else observed
    return Accumulated(accumulators, updates, rewritten)


def _part(node: Accumulation, name: str) -> Expr:
    return symbol(f"#{node.text} {name}")


def _peak(node: Accumulation, stepwise: Expr | None) -> tuple[dict[Expr, Expr], Expr]:
    """What is not a number is passed over, and the peak is NaN until it has seen one."""
    peak, has_seen = _part(node, "value"), _part(node, "seen")
    new = _part(node, "level") if stepwise is None else stepwise
    assignments = {
        peak: apply("choose", has_seen, apply("choose", apply("less", peak, new), new, peak), new),
        has_seen: apply("equal", peak, peak),
    }
    return assignments, apply("choose", has_seen, peak, number(float("nan")))


def _integral(node: Accumulation, stepwise: Expr | None) -> tuple[dict[Expr, Expr], Expr]:
    """A smooth one has the level zero, which takes in what an earlier stage left open."""
    closed, level, since = (_part(node, name) for name in ("value", "level", "since"))
    new = ZERO if stepwise is None else stepwise
    area = algebra.product(level, apply("group", algebra.subtract(TIME, since)))
    whole = apply("choose", apply("less", since, TIME), algebra.add(closed, area), closed)
    is_same = apply("equal", level, new)
    assignments = {
        closed: apply("choose", is_same, closed, whole),
        since: apply("choose", is_same, since, TIME),
        level: new,
    }
    return assignments, whole
