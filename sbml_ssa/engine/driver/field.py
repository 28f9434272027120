"""The derivatives of the continuous variables, and of the integral of the varying propensities."""

import math
from functools import lru_cache

import numpy as np

from sbml_ssa.compiler.network import Network
from sbml_ssa.engine.driver import status
from sbml_ssa.engine.driver.path import Path
from sbml_ssa.model.expressions.programs import Op, Program, program_of
from sbml_ssa.model.process.layout import NONE, TIME
from sbml_ssa.model.process.process import Process
from sbml_ssa.native.rows import Rows, WeightedRows, integers
from sbml_ssa.native.struct import Struct

_PULSING = {Op.POWER, Op.EXP, Op.SIN, Op.COS, Op.TAN, Op.SINH, Op.COSH, Op.TANH, Op.ATAN}


class FieldTable(Struct):
    """A process's rate rules and varying stoichiometries, and the formulas that may pulse."""

    def __init__(self, process: Process) -> None:
        self.deterministic = process.deterministic
        self.channels, self.counts = len(process.jumps), len(process.counts)
        self.rules = len(process.rates)
        self.rule_slot = integers([slot for slot, _ in process.rates])
        self.rule = integers([formula for _, formula in process.rates])
        #: Each amount is the index of a formula.
        self.varying = WeightedRows([jump.varying_change for jump in process.jumps])
        self.gauged = integers(_gauged(process))
        self.gauges = len(self.gauged)
        needs_signs = process.jumps and not process.deterministic
        self.volumes = Rows([process.volumes if needs_signs else []])


def _gauged(process: Process) -> list[int]:
    formulas = process.layout.formulas
    moving = {TIME, *process.continuous}
    if process.deterministic:  # where species are left to the error control
        moving -= set(process.counts)
    laws = [jump.law for jump in process.jumps if jump.flows and jump.law != NONE]
    return [
        index
        for index in (*laws, *(formula for _, formula in process.rates))
        if not moving.isdisjoint(slots := formulas[index].slots)
        and _may_pulse(program_of(formulas[index].shape), tuple(slot in moving for slot in slots))
    ]


@lru_cache(maxsize=4096)
def _may_pulse(program: Program, moves: tuple[bool, ...]) -> bool:
    """Whether it has a sharp function of something that moves, or divides by a quadratic in it."""
    degrees: list[int] = []
    for op, operands, value in program:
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


class Field(Struct):
    """Evaluates the derivatives at a trial state."""

    def __init__(self, net: Network, table: FieldTable, path: Path) -> None:
        self.net, self.table, self.path = net, table, path
        self.slopes = np.zeros(path.size + 1)
        self.roughness = 0.0
        #: Whether rate rules have values that an integrator is only trying, and no run has.
        self.is_trial = False

    def evaluate(self, _: int) -> int:
        """Set `slopes` from the state vector, or name what is not a number."""
        outcome = self.sum_up()
        if outcome != status.GO and self.table.deterministic:
            x = self.net.x  # a trial step may leave a species just below zero, under a root
            for slot in range(self.path.first, self.path.first + self.table.counts):
                x[slot] = max(x[slot], 0.0)
            outcome = self.sum_up()
        return outcome

    def sum_up(self) -> int:
        """One attempt at `evaluate`."""
        net, table, slopes, first = self.net, self.table, self.slopes, self.path.first
        net.effort -= 1 + (table.rules + table.channels - net.channels >> 2)
        for i in range(self.path.size + 1):
            slopes[i] = 0.0
        for k in range(table.rules):
            slope = slopes[table.rule_slot[k] - first] = net.value(table.rule[k])
            if not math.isfinite(slope):
                slope = slopes[table.rule_slot[k] - first] = net.or_limit(table.rule[k], slope)
            if not math.isfinite(slope):
                net.fault, net.fault_value = table.rule_slot[k], slope
                return status.BAD_DERIVATIVE
        for j in range(net.channels, table.channels):
            blocked, a = net.blocked[j], self.rate(j)
            if self.is_trial:
                net.blocked[j] = blocked
            if not math.isfinite(a):
                net.fault, net.fault_value = j, a
                return status.BAD_RATE
            if table.deterministic:
                self.add_flux(j, a)
            else:
                slopes[self.path.size] += a
        net.fault = NONE
        return status.GO

    def rate(self, j: int) -> float:
        """A varying channel's guarded law. Past a switch's flip it may be negative."""
        a = self.net.guarded(j)
        if not math.isfinite(a):
            a = self.net.or_limit(self.net.tables.terms[4 * j + 3], a)
        if a < 0.0 and self.net.tables.signals_shortage[j] and not self.table.deterministic:
            self.net.blocked[j] = 1
            return 0.0
        return a

    def add_flux(self, j: int, rate: float) -> None:
        """Add a reaction's part to the derivatives of its species."""
        changes, varying, first = self.net.tables.changes, self.table.varying, self.path.first
        for entry in changes.entries(j):
            self.slopes[changes.slot[entry] - first] += changes.amount[entry] * rate
        for entry in varying.entries(j):
            self.slopes[varying.slot[entry] - first] += (
                self.net.value(int(varying.amount[entry])) * rate
            )

    def gauge(self, _: int) -> int:
        """Set `roughness` for the present step. Above 1, a narrow pulse may hide inside it."""
        path, self.roughness = self.path, 0.0
        for k in range(self.table.gauges):
            formula = self.table.gauged[k]
            path.spread(self.net.tables.formulas.slots.row(formula), path.start, path.end)
            self.roughness = max(self.roughness, path.bounds.roughness(formula))
            self.net.effort -= 8
        return status.GO
