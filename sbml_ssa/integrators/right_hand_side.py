"""The derivatives of the continuous variables, and of the integral of the varying propensities."""

import math
from functools import lru_cache

import numpy as np

from sbml_ssa.codegen.formulas import machine_code
from sbml_ssa.expr.derivatives import rounding_error
from sbml_ssa.expr.tapes import Op, Tape, tape_of
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.integrators.tolerance import Tolerance
from sbml_ssa.jit.pointers import call_for_float, shifted
from sbml_ssa.jit.rows import Rows, WeightedRows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime import status
from sbml_ssa.runtime.state import RunState

_EPSILON = 2.0**-52
_PULSING = {Op.POWER, Op.EXP, Op.SIN, Op.COS, Op.TAN, Op.SINH, Op.COSH, Op.TANH, Op.ATAN}


class RightHandSideTable(Struct):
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
        #: The continuous variables of the formulas that have a root or a power.
        self.rooted = Rows([_rooted(process)])
        bounds = _rounding_errors(process)
        distinct = tuple(dict.fromkeys(bounds.values()))
        self._code, addresses = machine_code(distinct)
        address = dict(zip(distinct, addresses, strict=True))
        #: For each formula in a derivative, the code for its rounding error.
        self.rounding_code = np.zeros(len(process.layout.formulas), np.int64)
        self.rounding_code[list(bounds)] = [address[bound] for bound in bounds.values()]


def _rounding_errors(process: Process) -> dict[int, Tape]:
    laws = [jump.law for jump in process.jumps if process.deterministic and jump.law != NONE]
    bounds = {}
    for index in (*laws, *(formula for _, formula in process.rates)):
        shape, slots = process.layout.formulas[index]
        moving = [k for k, slot in enumerate(slots) if slot == TIME or slot in process.continuous]
        bounds[index] = rounding_error(tape_of(shape), frozenset(moving))
    return bounds


def _rooted(process: Process) -> list[int]:
    formulas = process.layout.formulas if process.continuous else []
    shapes = {formula.shape for formula in formulas}
    roots = {s for s in shapes if any(step.op in (Op.SQRT, Op.POWER) for step in tape_of(s))}
    read = {slot for formula in formulas if formula.shape in roots for slot in formula.slots}
    return sorted(read.intersection(process.continuous))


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
        and _may_pulse(tape_of(formulas[index].shape), tuple(slot in moving for slot in slots))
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


class RightHandSide(Struct):
    """Evaluates the derivatives at a trial state."""

    def __init__(
        self, net: RunState, table: RightHandSideTable, path: DenseOutput, tolerance: Tolerance
    ) -> None:
        self.net, self.table, self.path, self.tolerance = net, table, path, tolerance
        self.slopes = np.zeros(path.size + 1)
        self.roughness = 0.0
        #: The formula that was last not a number, or a negative number for mass action.
        self.failed = NONE
        #: Whether rate rules have values that an integrator is only trying, and no run has.
        self.is_trial = False

    def evaluate(self, _: int) -> int:
        """Set `slopes` from the state vector, or name what is not a number."""
        outcome = self.sum_up(False)
        return outcome if outcome == status.GO else self.enter_domain()

    def enter_domain(self) -> int:
        """Evaluate at the edge of a formula's domain, if only a step's error has left it."""
        x, first = self.net.x, self.path.first
        species = self.table.counts if self.table.deterministic else 0
        for i in range(self.path.size):
            if i < species or x[first + i] > -self.tolerance.margin(i, 0.0):
                x[first + i] = max(x[first + i], 0.0)
        outcome = self.sum_up(True)
        for _ in range(self.path.size):
            if outcome == status.GO or not self.move_to_edge(self.failed):
                break
            outcome = self.sum_up(True)
        return outcome

    def move_to_edge(self, formula: int) -> bool:
        """Move one variable, as little as can be and within its margin, until a formula is real."""
        net, x = self.net, self.net.x
        if formula < 0 or not math.isnan(net.value(formula)):
            return False
        for slot in net.tables.formulas.slots.row(formula):
            i, given = slot - self.path.first, x[slot]
            for sign in range(-1, 2 if 0 <= i < self.path.size else -1, 2):
                outside = given
                inside = x[slot] = given + sign * self.tolerance.margin(i, given)
                if math.isfinite(net.value(formula)):
                    for _ in range(64):
                        x[slot] = 0.5 * (inside + outside)
                        is_real = not math.isnan(net.value(formula))
                        inside, outside = (x[slot], outside) if is_real else (inside, x[slot])
                    x[slot] = inside
                    return True
            x[slot] = given
        return False

    def measure_noise(self, time: float, y: np.ndarray) -> None:
        """Bound the rounding error of each derivative at a state."""
        net, table, noise, first = self.net, self.table, self.tolerance.noise, self.path.first
        net.x[TIME] = time
        for i in range(self.path.size):
            net.x[first + i], noise[i] = y[i], 0.0
        for k in range(table.rules):
            noise[table.rule_slot[k] - first] = self.rounding(table.rule[k])
        changes = net.tables.changes
        for j in range(table.channels if table.deterministic else 0):
            law = net.tables.terms[4 * j + 3]
            error = self.rounding(law) if law >= 0 else _EPSILON * abs(net.law(j))
            for entry in changes.entries(j):
                noise[changes.slot[entry] - first] += abs(changes.amount[entry]) * error

    def rounding(self, formula: int) -> float:
        """The rounding error of a formula, or zero where it has no bound."""
        slots = self.net.tables.formulas.slots
        arguments = shifted(slots.items, slots.start[formula])
        bound = call_for_float(self.table.rounding_code[formula], self.net.x, arguments)
        return _EPSILON * bound if bound < math.inf else 0.0

    def sum_up(self, takes_limits: bool) -> int:
        """One attempt at `evaluate`."""
        net, table, slopes, first = self.net, self.table, self.slopes, self.path.first
        net.effort -= 1 + (table.rules + table.channels - net.channels >> 2)
        for i in range(self.path.size + 1):
            slopes[i] = 0.0
        for k in range(table.rules):
            slope = slopes[table.rule_slot[k] - first] = net.value(table.rule[k])
            if takes_limits:
                slope = slopes[table.rule_slot[k] - first] = net.or_limit(table.rule[k], slope)
            if not math.isfinite(slope):
                net.fault, net.fault_value = table.rule_slot[k], slope
                self.failed = table.rule[k]
                return status.BAD_DERIVATIVE
        for j in range(net.channels, table.channels):
            blocked, a = net.blocked[j], self.rate(j, takes_limits)
            if self.is_trial:
                net.blocked[j] = blocked
            if not math.isfinite(a):
                net.fault, net.fault_value = j, a
                self.failed = net.tables.terms[4 * j + 3]
                return status.BAD_RATE
            if table.deterministic:
                self.add_flux(j, a)
            else:
                slopes[self.path.size] += a
        net.fault = NONE
        return status.GO

    def rate(self, j: int, takes_limits: bool) -> float:
        """A varying channel's guarded law. Past a switch's flip it may be negative."""
        a = self.net.guarded(j)
        if takes_limits and not math.isfinite(a):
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
