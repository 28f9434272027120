"""The derivatives of the continuous variables, and of the integral of the varying propensities."""

import math
from collections.abc import Container, Sequence

import numpy as np

from sbml_ssa.codegen.formulas import CompiledTapes
from sbml_ssa.expr.derivatives import rounding_error
from sbml_ssa.expr.tapes import Op, Step, Tape, tape_of
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.integrators.pulses import pulsing
from sbml_ssa.integrators.tolerance import Tolerance
from sbml_ssa.jit.hook import Hook
from sbml_ssa.jit.rows import Rows, WeightedRows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime import status
from sbml_ssa.runtime.state import RunState

_EPSILON = 2.0**-52
_MASS_ACTION = (
    *(Step(Op.ARGUMENT, value=k) for k in range(3)),
    Step(Op.MULTIPLY, (0, 1)),
    Step(Op.MULTIPLY, (3, 2)),
)

#: A tape, and the slot of each of its arguments.
Rate = tuple[Tape, Sequence[int]]


class RightHandSideTable(Struct):
    """What a process integrates. Its *rates* are the rate rules, and then the fluxes."""

    def __init__(self, process: Process) -> None:
        jumps, layout = process.jumps, process.layout
        #: Without jumps nothing interrupts the stiff method, whose steps build on the last ones.
        self.only_flows = not process.firing
        fluxes, jumping = range(process.firing, len(jumps)), range(process.steady, process.firing)
        sources = {it.slot: process.series[it.series].flowing_slot for it in process.lagged}
        amounts = [*process.amounts, *(k for k, it in sources.items() if it in process.amounts)]

        #: The channels that flow smoothly, and those that jump at a varying rate.
        self.fluxes, self.jumping = Rows([fluxes]), Rows([jumping])
        #: The slots of the species that fluxes change and of their past, which are never negative.
        self.amounts = Rows([amounts])
        self.has_jumping, self.is_needed = (
            bool(jumping),
            bool(process.continuous or fluxes or jumping),
        )
        self.rules = len(process.rates)
        self.rule_slot = integers([slot for slot, _ in process.rates])
        self.rule = integers([formula for _, formula in process.rates])
        #: Each amount is the index of a formula.
        self.varying = WeightedRows([jump.varying_change for jump in jumps])
        self.volumes = Rows([process.volumes if len(jumps) > len(fluxes) else []])
        #: The continuous variables of the formulas that have a root or a power.
        self.rooted = Rows([_rooted(process)])

        laws = [jumps[j].law for j in (*fluxes, *jumping) if jumps[j].law != NONE]
        moving = {TIME, *process.continuous}
        # Species are left to the error control.
        gauged = pulsing(layout, [*laws, *self.rule.tolist()], moving.difference(amounts))
        self.gauged, self.gauges = Rows([gauged]), len(gauged)

        self._process = process
        self._rates = [_rate(process, formula) for _, formula in process.rates]
        self._rates += [_rate(process, jumps[j].law, jumps[j].factors) for j in fluxes]
        changed = {slot for it in jumps for slot, _ in (*it.change, *(it.completion or ()))}
        #: The slots that the rates read, other than those that move.
        self._inputs = sorted({slot for _, slots in self._rates for slot in slots} - moving)
        is_alone = changed.isdisjoint(self._inputs)
        #: Whether the rules only force thinned channels, whose firings do not act back on them.
        self._is_forcing = is_alone and bool(process.thinned) and not (fluxes or jumping or sources)
        self.rounding_errors = CompiledTapes(
            [(rounding_error(tape, places(slots, moving)), slots) for tape, slots in self._rates]
        )


def places(slots: Sequence[int], wanted: Container[int]) -> frozenset[int]:
    """The arguments of a rate that read any of some slots."""
    return frozenset(k for k, slot in enumerate(slots) if slot in wanted)


def _rate(process: Process, formula: int, factors: Sequence[int] = ()) -> Rate:
    if formula == NONE:
        return _MASS_ACTION, factors
    shape, slots = process.layout.formulas[formula]
    return tape_of(shape), slots


def _rooted(process: Process) -> list[int]:
    formulas = process.layout.formulas if process.continuous else []
    shapes = {formula.shape for formula in formulas}
    roots = {s for s in shapes if any(step.op in (Op.SQRT, Op.POWER) for step in tape_of(s))}
    read = {slot for formula in formulas if formula.shape in roots for slot in formula.slots}
    return sorted(read.intersection(process.continuous))


class RightHandSide(Struct):
    """Evaluates the derivatives at a trial state, which it leaves in the state vector."""

    def __init__(
        self, net: RunState, table: RightHandSideTable, dense: DenseOutput, tolerance: Tolerance
    ) -> None:
        self.net, self.table, self.dense, self.tolerance = net, table, dense, tolerance
        self.cost = 1 + (len(table._rates) + len(table.jumping.items) + dense.size >> 2)
        #: The formula that was last not a number, or a negative number for mass action.
        self.failed = NONE
        #: Whether the variables have values that an integrator is only trying, and no run has.
        self.is_trial = False
        #: In a delay equation, what completes a trial state with its lagged values.
        self.load_lagged = Hook()
        self.earlier, self.later = np.zeros(dense.size + 1), np.zeros(dense.size + 1)

    def evaluate(self, time: float, y: np.ndarray, slopes: np.ndarray) -> int:
        """Set `slopes`, or name what is not a number."""
        self.load(time, y)
        outcome = self.sum_up(slopes, False)
        return outcome if outcome == status.GO else self.enter_domain(slopes)

    def load(self, time: float, y: np.ndarray) -> None:
        """Put a state in the state vector."""
        x, first = self.net.x, self.dense.first
        x[TIME] = time
        for i in range(self.dense.size):
            x[first + i] = y[i]
        if self.load_lagged.code:
            self.load_lagged.call(0)

    def sum_up(self, slopes: np.ndarray, takes_limits: bool) -> int:
        """One attempt at `evaluate`."""
        net, table, first = self.net, self.table, self.dense.first
        changes, varying = net.tables.changes, table.varying
        net.effort -= self.cost
        for i in range(self.dense.size + 1):
            slopes[i] = 0.0
        for k in range(table.rules):
            slope = net.value(table.rule[k])
            if takes_limits:
                slope = net.or_limit(table.rule[k], slope)
            if not math.isfinite(slope):
                net.fault, net.fault_value, self.failed = table.rule_slot[k], slope, table.rule[k]
                return status.BAD_DERIVATIVE
            slopes[table.rule_slot[k] - first] = slope
        for j in table.fluxes.row(0):
            a = net.law(j)
            if takes_limits:
                a = net.or_limit(net.tables.terms[4 * j + 3], a)
            if not math.isfinite(a):
                return self.blame(j, a)
            for entry in changes.entries(j):
                slopes[changes.slot[entry] - first] += changes.amount[entry] * a
            for entry in varying.entries(j):
                slopes[varying.slot[entry] - first] += net.value(int(varying.amount[entry])) * a
        for j in table.jumping.row(0):
            blocked, a = net.blocked[j], self.rate(j, takes_limits)
            if self.is_trial:
                net.blocked[j] = blocked
            if not math.isfinite(a):
                return self.blame(j, a)
            slopes[self.dense.size] += a
        net.fault = NONE
        return status.GO

    def blame(self, j: int, a: float) -> int:
        """Note that a channel's law is not a number."""
        self.net.fault, self.net.fault_value = j, a
        self.failed = self.net.tables.terms[4 * j + 3]
        return status.BAD_RATE

    def rate(self, j: int, takes_limits: bool) -> float:
        """A varying channel's guarded law. Past a switch's flip it may be negative."""
        a = self.net.guarded(j)
        if takes_limits and not math.isfinite(a):
            a = self.net.or_limit(self.net.tables.terms[4 * j + 3], a)
        if a < 0.0 and self.net.tables.signals_shortage[j]:
            self.net.blocked[j] = 1
            return 0.0
        return a

    def enter_domain(self, slopes: np.ndarray) -> int:
        """Evaluate at the edge of a formula's domain, if only a step's error has left it."""
        x, first = self.net.x, self.dense.first
        for slot in self.table.amounts.row(0):
            x[slot] = max(x[slot], 0.0)
        for i in range(self.dense.size):
            if x[first + i] > -self.tolerance.margin(i, 0.0):
                x[first + i] = max(x[first + i], 0.0)
        outcome = self.sum_up(slopes, True)
        for _ in range(self.dense.size):
            if outcome == status.GO or not self.move_to_edge(self.failed):
                break
            outcome = self.sum_up(slopes, True)
        return outcome

    def move_to_edge(self, formula: int) -> bool:
        """Move one variable, as little as can be and within its margin, until a formula is real."""
        net, x = self.net, self.net.x
        if formula < 0 or not math.isnan(net.value(formula)):
            return False
        for slot in net.tables.formulas.slots.row(formula):
            i, given = slot - self.dense.first, x[slot]
            for sign in range(-1, 2 if 0 <= i < self.dense.size else -1, 2):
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
        """Bound the rounding error of each derivative at a state, if any tolerance needs that."""
        if not self.tolerance.is_lowered:
            return
        table, noise, first = self.table, self.tolerance.noise, self.dense.first
        changes = self.net.tables.changes
        self.load(time, y)
        for i in range(self.dense.size):
            noise[i] = 0.0
        for k in range(table.rules):
            noise[table.rule_slot[k] - first] = self.rounding_error(k)
        for k, j in enumerate(table.fluxes.row(0)):
            error = self.rounding_error(table.rules + k)
            for entry in changes.entries(j):
                noise[changes.slot[entry] - first] += abs(changes.amount[entry]) * error
        if self.load_lagged.code:
            self.add_clock_noise(time, y)

    def add_clock_noise(self, time: float, y: np.ndarray) -> None:
        """Lagged values move in stairs, as time is rounded. Add what one stair changes."""
        later = time + 4.0 * _EPSILON * abs(time)
        is_sound = self.evaluate(later, y, self.later) == status.GO
        if self.evaluate(time, y, self.earlier) == status.GO and is_sound:
            for i in range(self.dense.size):
                self.tolerance.noise[i] += abs(self.later[i] - self.earlier[i])

    def rounding_error(self, rate: int) -> float:
        """The rounding error of a rate, or zero where it has no bound."""
        bound = self.table.rounding_errors.value(rate, self.net.x)
        return _EPSILON * bound if bound < math.inf else 0.0
