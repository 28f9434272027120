"""How far each count may move in one leap, so that no propensity changes by much more than ε."""

import math

import numpy as np

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.codegen.effects import ALARM, FLOW, SOLVER, Effects
from sbml_ssa.expr.tapes import Op
from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import FIRST_COUNT, NONE, UNIT
from sbml_ssa.runtime.state import RunState

#: A leap's mean and sd are each at most a count's leeway, so it stays within this many of them.
REACH = 5.0
#: The integrator holds counts still during a leap, an error of first order, so they get less.
_SHARE_IF_INTEGRATED = 0.1
#: A law that varies by up to this many times too much is taken to do so linearly.
_LINEAR_EXCESS = 3.0
#: A floor or ceiling that passes more levels than this is as good as smooth.
_FEW_LEVELS = 16.0


class LeapSize(Struct):
    """The b_i of Cao, Gillespie and Petzold (J. Chem. Phys. 124, 044109, 2006), for any law.

    For mass action b_i is ε x_i/g_i, where g_i is the highest order of a law that reads count i,
    as a reactant or as a modifier. Other laws and the triggers narrow it until interval bounds over
    the *box* x ± REACH b show no step in them, and little change.
    """

    def __init__(self, net: RunState, effects: Effects, epsilon: float) -> None:
        process, changes = net._process, net.tables.changes
        jumps = process.jumps[: net.channels]
        self.net, self.epsilon, self.alarm = net, epsilon, process.alarm
        order = np.ones(len(net.x))
        for jump in jumps:
            counts = [slot for slot in jump.factors[1:] if slot != UNIT]
            order[counts] = np.maximum(order[counts], len(counts))
        #: For each slot, b/x at the most, and the smallest change that a firing makes to it.
        self.share = epsilon / order * np.where(effects.of_slot & FLOW, _SHARE_IF_INTEGRATED, 1.0)
        self.smallest_change = np.full(len(net.x), math.inf)
        steady = slice(changes.start[net.channels])
        np.minimum.at(self.smallest_change, changes.slot[steady], np.abs(changes.amount[steady]))
        moves, is_read = (
            self.smallest_change < math.inf,
            effects.of_slot & (SOLVER | FLOW | ALARM) != 0,
        )
        #: The counts that steady channels change, and on which anything but the output depends.
        self.watched = np.flatnonzero(moves & is_read)
        self.watches = len(self.watched)
        self.b = np.where(moves, math.inf, 0.0)

        self.formula_channel = integers([j for j, jump in enumerate(jumps) if jump.law != NONE])
        self.formula_channels = len(self.formula_channel)
        counted = range(FIRST_COUNT, process.continuous.start)
        needed = self.formula_channels > 0 or self.alarm != NONE
        self.bounds = Bounds(net.tables.formulas, net.x, counted, needed)
        #: For each channel, how much its law changes across b, and its greatest value in the box.
        self.spread, self.ceiling = np.zeros(net.channels), np.zeros(net.channels)

    def measure(self) -> None:
        """Set `b`, `spread` and `ceiling` for the present state."""
        x, b, terms = self.net.x, self.b, self.net.tables.terms
        for k in range(self.watches):
            slot = self.watched[k]
            self.allow(slot, self.share[slot] * x[slot])
        if self.alarm != NONE:
            while self.enclose(self.alarm) and self.bounds.of.greatest > 0.0:
                self.narrow(self.alarm, 0.25)
        for k in range(self.formula_channels):
            self.fit_law(self.formula_channel[k])
        for j in range(self.net.channels):
            if terms[4 * j + 3] < 0:
                c, m, n = x[terms[4 * j]], terms[4 * j + 1], terms[4 * j + 2]
                self.spread[j] = c * (b[m] * x[n] + x[m] * b[n])
                self.ceiling[j] = c * (x[m] + REACH * b[m]) * (x[n] + REACH * b[n])

    @inline
    def allow(self, slot: int, leeway: float) -> None:
        """Set a count's leeway. One that is too small for any firing is none."""
        self.b[slot] = leeway if leeway >= self.smallest_change[slot] else 0.0

    def narrow(self, formula: int, factor: float) -> None:
        """Reduce the leeway of all that a formula reads."""
        for slot in self.net.tables.formulas.slots.row(formula):
            self.allow(slot, factor * self.b[slot])

    def enclose(self, formula: int) -> bool:
        """Bound a formula over the box, unless nothing that it reads has any leeway."""
        bounds, x, moves = self.bounds, self.net.x, False
        for slot in self.net.tables.formulas.slots.row(formula):
            reach = REACH * self.b[slot]
            bounds.low[slot], bounds.high[slot] = max(x[slot] - reach, 0.0), x[slot] + reach
            moves |= reach > 0.0
        if moves:
            bounds.enclose(formula)
        return moves

    def fit_law(self, j: int) -> None:
        """Narrow the box until a law that is not mass action is smooth and nearly level in it."""
        law, found = self.net.tables.terms[4 * j + 3], self.bounds.of
        self.spread[j] = self.ceiling[j] = 0.0
        while self.enclose(law):
            spread = 0.5 * (found.greatest - found.least) / REACH
            allowed = self.epsilon * 0.5 * abs(found.greatest + found.least)
            is_smooth = found.roughness <= 1.0 and not self.has_step(law)
            if is_smooth and spread <= _LINEAR_EXCESS * allowed < math.inf:
                if spread > allowed:
                    self.narrow(law, allowed / spread)
                self.spread[j], self.ceiling[j] = min(spread, allowed), found.greatest
                return
            self.narrow(law, 0.25)

    def has_step(self, formula: int) -> bool:
        """Whether a condition or a rounding was undecided when the formula was last bounded."""
        found, tape = self.bounds.of, self.net.tables.formulas.tape[formula]
        first = found.start[tape]
        for k in range(found.start[tape + 1] - first):
            op = found.op[first + k]
            is_discrete = Op.FLOOR <= op <= Op.SIGN or Op.LESS <= op <= Op.NEGATION
            if is_discrete and 0.0 < found.results[2 * k + 1] - found.results[2 * k] <= _FEW_LEVELS:
                return True
        return False
