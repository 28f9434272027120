"""How much the variables fluctuate within a leap, and where a law is not linear over that.

A leap follows only the mean of what relaxes within it. That is right as long as every law is linear
over the fluctuations that it leaves out, however few the molecules are.
"""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.tau_leaping.linearisation import FREQUENT, Linearisation

#: Noise is handed down from variable to variable in this many passes.
_SWEEPS = 3
#: No law is tested over fluctuations whose relative variance is below this share of ε. Only a law
#: of a higher order than ten could matter there, and interval bounds find those.
_NEGLIGIBLE = 0.004


class Fluctuations(Struct):
    """Each variable is taken for an Ornstein-Uhlenbeck process, driven by independent others."""

    def __init__(self, linear: Linearisation, epsilon: float) -> None:
        table = linear.table
        self.linear, self.table, self.epsilon = linear, table, epsilon
        self.jacobian = np.zeros(table.pattern.entries)
        #: For each variable: its size in the middle of the leap, the variance that its firings add
        #: per time, and the rate at which it forgets, which is at least once in a leap.
        self.size, self.noise, self.forgetting = (np.zeros(table.variables) for _ in range(3))
        #: Its variance within the leap, and the part of that which single firings do not make.
        self.variance, self.omitted = np.zeros(table.variables), np.zeros(table.variables)
        #: Whether some law is too far from linear over that part.
        self.is_misjudged = np.zeros(table.variables, np.int8)

    def estimate(self, tau: float) -> None:
        """Set the Jacobian and the variances, for all rates but those that are seldom."""
        linear, table, changes = self.linear, self.table, self.table.changes
        linear.jacobian(self.jacobian, 1.0, FREQUENT)
        for k in range(table.variables):
            self.forgetting[k] = max(-self.jacobian[table.pattern.diagonal[k]], 0.0) + 1.0 / tau
            self.noise[k] = self.variance[k] = 0.0
        for j in range(table.channels):
            if linear.role[j] >= FREQUENT:
                for entry in changes.entries(j):
                    self.noise[changes.slot[entry]] += changes.amount[entry] ** 2 * linear.pace(j)
        for _ in range(_SWEEPS):
            for k in range(table.variables):
                own = 0.5 * self.noise[k] / self.forgetting[k]
                self.variance[k] = own + self.inherited(k, self.variance)

    def inherited(self, k: int, variances: np.ndarray) -> float:
        """The variance that a variable gets from these of the others."""
        columns, total = self.table.pattern.columns, 0.0
        for position in range(columns.start[k], columns.start[k + 1]):
            total += self.handed_down(k, position, variances)
        return total / self.forgetting[k]

    @inline
    def handed_down(self, k: int, position: int, variances: np.ndarray) -> float:
        """Half the variance per time that one entry of a variable's row of the Jacobian adds."""
        i = self.table.pattern.columns.items[position]
        if i == k or self.jacobian[position] == 0.0:
            return 0.0
        return (
            self.jacobian[position] ** 2 * variances[i] / (self.forgetting[i] + self.forgetting[k])
        )

    def main_source(self, k: int) -> int:
        """The variable from which most of a variable's omitted variance comes."""
        columns, most, source = self.table.pattern.columns, 0.0, NONE
        for position in range(columns.start[k], columns.start[k + 1]):
            part = self.handed_down(k, position, self.omitted)
            if part > most:
                most, source = part, columns.items[position]
        return source

    def judge(self, is_discrete: np.ndarray) -> bool:
        """Set `is_misjudged`, given which variables only single firings change. True if any is."""
        table, is_noisy = self.table, False
        for k in range(table.variables):
            self.omitted[k], self.is_misjudged[k] = 0.0 if is_discrete[k] else self.variance[k], 0
        for _ in range(_SWEEPS - 1):
            for k in range(table.variables):
                if is_discrete[k]:
                    self.omitted[k] = min(self.inherited(k, self.omitted), self.variance[k])
        for k in range(table.variables):
            is_noisy |= self.relative(k, self.omitted) > _NEGLIGIBLE * self.epsilon
        found = False
        for r in range(table.rates if is_noisy else 0):
            for k in table.curved.row(r):
                is_tested = self.relative(k, self.omitted) > _NEGLIGIBLE * self.epsilon
                if is_tested and self.linear.averaged_over[r] != k and self.bends(r, k):
                    self.is_misjudged[k], found = 1, True
            for at in range(table.pairs.start[r], table.pairs.start[r + 1], 4):
                k = self.twisted(r, at)
                if k != NONE:
                    self.is_misjudged[k], found = 1, True
        return found

    @inline
    def relative(self, k: int, variances: np.ndarray) -> float:
        """A variance over the square of the variable's size."""
        return variances[k] / self.size[k] ** 2 if variances[k] > 0.0 else 0.0

    def bends(self, r: int, k: int) -> bool:
        """Whether a rate's mean over a variable's fluctuations is not its value at their mean.

        The variable is given two values, with the right mean and variance. Those of a count are
        whole. A bias must be small beside the rate, and also beside the force that holds the
        variable in place, or else noise might carry it over a barrier.
        """
        linear, table, x = self.linear, self.table, self.linear.net.x
        slot, y, variance = table.slot[k], linear.y[k], self.variance[k]
        low, high = y - math.sqrt(variance), y + math.sqrt(variance)
        if table.step[k] > 0.0:
            step = min(table.step[k], 1.0)
            low = max(step * np.floor(low / step), 0.0)
            if not low < y:
                return False
            high = y + variance / (y - low)
            high = step * max(np.floor(high / step + 0.5), np.floor(y / step) + 1.0)
        x[slot] = low
        mean = (high - y) * self.guarded(r, slot)
        x[slot] = high
        mean = (mean + (y - low) * self.guarded(r, slot)) / (high - low)
        x[slot] = y
        bias = abs(mean - linear.a[r]) * self.omitted[k] / variance
        allowed = 0.25 * self.epsilon * self.scale(r)
        for entry in table.changes.entries(r):
            if table.changes.slot[entry] == k:
                force = self.forgetting[k] * math.sqrt(variance) / abs(table.changes.amount[entry])
                allowed = min(allowed, 2.0 * self.epsilon * force)
        return not bias <= allowed

    def guarded(self, r: int, slot: int) -> float:
        """A rate, or zero if it is a channel that one slot has too few molecules for."""
        is_short = self.linear.lacks(r, slot) and not self.table.is_backward[r]
        return 0.0 if is_short else self.linear.rate(r)

    def twisted(self, r: int, at: int) -> int:
        """The one to blame in a pair of variables whose covariance biases a rate, or NONE."""
        linear, table, x, variance = self.linear, self.table, self.linear.net.x, self.variance
        pair = table.pairs.items
        i, k = pair[at], pair[at + 1]
        if not (variance[i] > 0.0 and variance[k] > 0.0):
            return NONE
        direct = abs(self.jacobian[pair[at + 2]]) * variance[k] if pair[at + 2] != NONE else 0.0
        if pair[at + 3] != NONE:
            direct = max(direct, abs(self.jacobian[pair[at + 3]]) * variance[i])
        relative = direct / (self.forgetting[i] + self.forgetting[k]) / self.size[i] / self.size[k]
        relative = max(relative, min(self.relative(i, variance), self.relative(k, variance)))
        relative *= max(self.omitted[i] / variance[i], self.omitted[k] / variance[k])
        if not relative > 5.0 * _NEGLIGIBLE * self.epsilon:
            return NONE
        first, second = math.sqrt(variance[i]), math.sqrt(variance[k])
        correlation = min(relative * self.size[i] * self.size[k] / (first * second), 1.0)
        x[table.slot[i]] += first
        twist = linear.a[r] - linear.rate(r)
        x[table.slot[k]] += second
        twist += linear.rate(r)
        x[table.slot[i]] = linear.y[i]
        twist -= linear.rate(r)
        x[table.slot[k]] = linear.y[k]
        if abs(twist) * correlation <= 0.5 * self.epsilon * self.scale(r):
            return NONE
        return i if self.relative(i, self.omitted) > self.relative(k, self.omitted) else k

    def scale(self, r: int) -> float:
        """The size of a rate in the leap. For a difference, it is that of its terms."""
        linear, reads, size = self.linear, self.table.reads, abs(self.linear.a[r])
        for slope in range(reads.start[r], reads.start[r + 1]):
            k = reads.items[slope]
            is_signed = r >= self.table.channels or self.table.partner[r] != NONE
            reach = self.size[k] if is_signed else abs(self.size[k] - abs(linear.y[k]))
            size = max(size, abs(linear.slopes[slope]) * reach)
        return size
