"""The rates and their slopes at a point, and the linear response of the variables to a push."""

import math

import numpy as np

from sbml_ssa.integrators.sparse_lu import SparseLu
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime.state import RunState
from sbml_ssa.steppers.tau_leaping.table import TauLeapTable

#: The role of a rate in a leap. The first two are *critical* channels, which fire one at a time.
#: The mean course of a leap counts on those that are frequent, but not on those that are seldom.
SELDOM, FREQUENT, LEAPING = range(3)
#: A slope is a difference over this share of the variable, and is zero if rounding could make it.
_SHIFT, _ROUNDING = 1e-7, 1e-13
#: A channel with fewer firings in a leap than this needs no slope by a count of this many steps.
_IDLE, _ABUNDANT = 1.0, 100.0

#: The most values that the equilibrium of a count may cover.
MOST_STATES = 288


class Linearisation(Struct):
    """Its matrix is W = I - τJ/2, where J is the Jacobian of the rates that have certain roles.

    J is the changes times the slopes, so whatever the slopes' errors, it keeps conservation laws.
    """

    def __init__(self, net: RunState, table: TauLeapTable) -> None:
        self.net, self.table, self.lu = net, table, SparseLu(table.pattern)
        #: The time and the variables at the start of the leap.
        self.now, self.start = 0.0, np.zeros(table.variables)
        #: The point: the start, but with the mean of each rare species that relaxes in no time.
        self.y = np.zeros(table.variables)
        #: For each variable, a size below which its value says nothing of its scale.
        self.floor = table.step.copy()
        #: For each rate its value, its derivative by time, and its role.
        self.a, self.trend = np.zeros(table.rates), np.zeros(table.rates)
        self.role = np.zeros(table.rates, np.int64)
        self.slopes = np.zeros(len(table.reads.items))
        #: For each rate, the count over whose equilibrium it is averaged, or NONE.
        self.averaged_over = np.full(table.rates, NONE)
        #: For each such count: the least value, the number of values, and their chances; and the
        #: mean and variance. Another mean tilts the chances, to first order.
        self.least, self.states = np.zeros(table.variables), np.zeros(table.variables, np.int64)
        self.chances = np.zeros(MOST_STATES * table.variables)
        self.mean, self.variance = np.zeros(table.variables), np.zeros(table.variables)
        #: For each rate: a count whose law serves for all, or NaN; and the mean's ratio to that
        #: law, with its slope.
        self.typical, self.ratio, self.ratio_slope = (np.zeros(table.rates) for _ in range(3))

    def rate(self, r: int) -> float:
        """A rate at the state vector. Of two partners, the forward one has their net rate."""
        partner = self.table.partner[r]
        if partner == NONE:
            return self.law(r)
        if self.table.is_backward[r]:
            return 0.0
        forward = self.law(r)
        return forward if forward > 0.0 else forward - self.law(partner)

    @inline
    def law(self, r: int) -> float:
        """A law or a rule at the state vector, with no guard but that of an average."""
        return self.own_law(r) if self.averaged_over[r] == NONE else self.averaged_law(r)

    def averaged_law(self, r: int) -> float:
        """The mean of a law, if the state vector has the mean of its count."""
        k, x, total = self.averaged_over[r], self.net.x, 0.0
        slot = self.table.slot[k]
        given, shift = x[slot], x[slot] - self.mean[k]
        if not math.isnan(self.typical[r]):
            x[slot] = self.typical[r]
            total = self.own_law(r) * (self.ratio[r] + self.ratio_slope[r] * shift)
        else:
            for n in range(self.states[k]):
                x[slot] = self.least[k] + n
                if not self.lacks(r, slot):
                    tilt = 1.0 + shift * (x[slot] - self.mean[k]) / self.variance[k]
                    total += self.chances[MOST_STATES * k + n] * tilt * self.own_law(r)
        x[slot] = given
        return total

    @inline
    def lacks(self, r: int, slot: int) -> bool:
        """Whether a rate is a channel that one slot has too few molecules for."""
        guards, lacks = self.net.tables.guards, False
        if r < self.table.channels:
            for entry in guards.entries(r):
                lacks |= guards.slot[entry] == slot and self.net.x[slot] < guards.amount[entry]
        return lacks

    @inline
    def own_law(self, r: int) -> float:
        """A law or a rule as it is written."""
        terms, x, formula = self.net.tables.terms, self.net.x, self.table.formula[r]
        if formula == NONE:
            return x[terms[4 * r]] * x[terms[4 * r + 1]] * x[terms[4 * r + 2]]
        value = self.net.value(formula)
        return value if math.isfinite(value) else self.limit_of(formula, value)

    @inline
    def pace(self, j: int) -> float:
        """The firings per time of a channel, or of two partners at the forward one."""
        return max(self.a[j], 0.0) if self.table.partner[j] == NONE else abs(self.a[j])

    def limit_of(self, formula: int, value: float) -> float:
        """The limit of a formula that is not a number, if it has one."""
        return self.net.or_limit(formula, value)

    def load(self, y: np.ndarray, time: float) -> None:
        """Put variables and a time in the state vector."""
        x = self.net.x
        x[TIME] = time
        for k in range(self.table.variables):
            x[self.table.slot[k]] = y[k]

    def evaluate(self, tau: float) -> bool:
        """Set the rates, slopes and trends at `y`, and say whether the rates are numbers."""
        table, x, reads = self.table, self.net.x, self.table.reads
        self.load(self.y, self.now)
        later = self.now + max(1e-6 * tau, 1e-10 * abs(self.now))
        for r in range(table.rates):
            a = self.a[r] = self.rate(r)
            if not math.isfinite(a):
                return False
            is_idle = r < table.channels and table.partner[r] == NONE and a * tau < _IDLE
            for entry in range(reads.start[r], reads.start[r + 1]):
                k, self.slopes[entry] = reads.items[entry], 0.0
                if not (is_idle and abs(self.y[k]) >= _ABUNDANT * table.step[k]):
                    shifted = self.y[k] + _SHIFT * max(abs(self.y[k]), self.floor[k])
                    self.slopes[entry] = self.difference(r, table.slot[k], shifted)
            self.trend[r] = self.difference(r, TIME, later) if table.reads_time[r] else 0.0
        x[TIME] = self.now
        return True

    def difference(self, r: int, slot: int, shifted: float) -> float:
        """The slope of a rate up to another value of a slot, or zero where it has none."""
        x, a = self.net.x, self.a[r]
        kept, x[slot] = x[slot], shifted
        gain, x[slot] = self.rate(r) - a, kept
        return gain / (shifted - kept) if _ROUNDING * abs(a) < abs(gain) < math.inf else 0.0

    def jacobian(self, values: np.ndarray, factor: float, least_role: int) -> None:
        """Set the entries of a multiple of J."""
        table, terms = self.table, self.table.terms
        for position in range(table.pattern.entries):
            values[position] = 0.0
        for r in range(table.rates):
            if self.role[r] >= least_role:
                for slope in range(table.reads.start[r], table.reads.start[r + 1]):
                    term = factor * self.slopes[slope]
                    for entry in terms.entries(slope):
                        values[terms.slot[entry]] += terms.amount[entry] * term

    def decay(self, rates: np.ndarray, least_role: int) -> None:
        """Set minus the diagonal of J: how fast each variable relaxes while the others stay."""
        table = self.table
        for k in range(table.variables):
            rates[k] = 0.0
        for r in range(table.rates):
            if self.role[r] >= least_role:
                for slope in range(table.reads.start[r], table.reads.start[r + 1]):
                    rates[table.reads.items[slope]] -= table.own_change[slope] * self.slopes[slope]

    def factor(self, tau: float, least_role: int) -> None:
        """Make W ready for `solve`."""
        pattern, values = self.table.pattern, self.lu.values
        self.jacobian(values, -0.5 * tau, least_role)
        for k in range(pattern.size):
            values[pattern.diagonal[k]] += 1.0
        self.lu.factor()

    @inline
    def solve(self, push: np.ndarray) -> None:
        """Replace a push, spread over the leap, by what is left of it at the end."""
        self.lu.solve(push)

    def influences(self, k: int, row: np.ndarray) -> None:
        """Set what a unit push on each variable leaves in variable k: a row of W's inverse."""
        pattern, values = self.table.pattern, self.lu.values
        start, column, diagonal = pattern.columns.start, pattern.columns.items, pattern.diagonal
        for i in range(pattern.size):
            row[i] = 0.0
        row[k] = 1.0
        for place in range(pattern.size):
            i = pattern.order[place]
            if row[i] != 0.0:
                row[i] *= values[diagonal[i]]
                for entry in range(diagonal[i] + 1, start[i + 1]):
                    row[column[entry]] -= values[entry] * row[i]
        for place in range(pattern.size - 1, -1, -1):
            i = pattern.order[place]
            if row[i] != 0.0:
                for entry in range(start[i], diagonal[i]):
                    row[column[entry]] -= values[entry] * row[i]

    def changes_by(self, extents: np.ndarray, change: np.ndarray) -> None:
        """Set the change that each rate makes with so many firings, or with such an integral."""
        changes = self.table.changes
        for k in range(self.table.variables):
            change[k] = 0.0
        for r in range(self.table.rates):
            if extents[r] != 0.0:
                for entry in changes.entries(r):
                    change[changes.slot[entry]] += changes.amount[entry] * extents[r]

    @inline
    def response(self, r: int, change: np.ndarray) -> float:
        """By how much a change of the variables changes a rate, to first order."""
        reads, total = self.table.reads, 0.0
        for slope in range(reads.start[r], reads.start[r + 1]):
            total += self.slopes[slope] * change[reads.items[slope]]
        return total
