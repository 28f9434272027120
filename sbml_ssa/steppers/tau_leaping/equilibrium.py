"""Averaging laws that are not linear over the partial equilibrium of a fast, rare species.

It is the idea of the slow-scale method (Cao, Gillespie and Petzold, J. Chem. Phys. 122, 014116,
2005), for one species at a time.
"""

import math

import numpy as np

from sbml_ssa.codegen.effects import VARYING, Effects
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.tau_leaping.fluctuations import Fluctuations
from sbml_ssa.steppers.tau_leaping.linearisation import LEAPING, MOST_STATES, SELDOM

#: The most that a firing may change the count by.
_LARGEST_STEP = 4
_BAND = 2 * _LARGEST_STEP + 1
#: The species must relax this many times in the leap.
_FEWEST_RELAXATIONS = 20.0
#: A count with less than this chance is outside the equilibrium.
_IMPROBABLE = 1e-6
#: After its equilibrium has been found in vain, a species is left alone for this many attempts.
_PAUSE = 4


class PartialEquilibria(Struct):
    """Solves the master equation of one count while all else stands still.

    That needs a single peak, which the count reaches many times in a leap, and little noise from
    other species. If any of that fails, the count fires singly, or the leap is shortened.
    """

    def __init__(self, fluctuations: Fluctuations, effects: Effects) -> None:
        linear, table = fluctuations.linear, fluctuations.table
        self.fluctuations, self.linear, self.table = fluctuations, linear, table
        self.net = linear.net
        steps = table.changers.amount
        rows = np.repeat(np.arange(table.variables), np.diff(table.changers.start))
        #: For each variable whether it could be averaged, whether it is, and its pause.
        self.is_eligible = np.zeros(table.variables, np.int8)
        if not (effects.of_row & VARYING).any():  # a burst would throw it far from its equilibrium
            self.is_eligible[table.curved.items] = table.step[table.curved.items] > 0.0
            self.is_eligible[rows[(steps != np.round(steps)) | (abs(steps) > _LARGEST_STEP)]] = 0
        self.is_averaged = np.zeros(table.variables, np.int8)
        self.pause = np.zeros(table.variables, np.int64)
        #: The least count and the number of them; the rates from each, by step; and their chances.
        self.least, self.states = 0.0, 0
        self.q, self.chance = np.zeros(_BAND * MOST_STATES), np.zeros(MOST_STATES)
        #: By count: the mean change in a unit of time, the rate of going down, and one law.
        self.drift, self.down, self.values = (np.zeros(MOST_STATES) for _ in range(3))
        #: The count's mean and variance, and that times the rate at which it relaxes.
        self.mean = self.variance = self.restoring = 0.0

    def restart(self) -> None:
        """A run starts."""
        for k in range(self.table.variables):
            self.pause[k] = 0

    def clear(self) -> None:
        """Give all rates their own laws back."""
        for k in range(self.table.variables):
            if self.is_averaged[k]:
                self.release(k)

    def release(self, k: int) -> None:
        """Give those that are averaged over one count their own laws back."""
        self.is_averaged[k] = 0
        for r in self.table.readers.row(k):
            if self.linear.averaged_over[r] == k:
                self.linear.averaged_over[r] = NONE

    def are_overruled(self, is_discrete: np.ndarray) -> bool:
        """Whether a count that is averaged must fire singly after all."""
        found = False
        for k in range(self.table.variables):
            if self.is_averaged[k] and is_discrete[k]:
                self.pause[k], found = _PAUSE, True
        return found

    def average(self, tau: float) -> bool:
        """Average over the counts that need and allow it, and move the point to their means.

        The state vector is at the point. True if there are any.
        """
        fluctuations, found = self.fluctuations, False
        for k in range(self.table.variables):
            is_fast = fluctuations.forgetting[k] * tau > _FEWEST_RELAXATIONS
            if self.pause[k]:
                self.pause[k] -= 1
            elif self.is_eligible[k] and is_fast and self.is_worthwhile(k, tau):
                self.is_averaged[k] = self.solve(k, tau) and self.average_readers(k)
                if self.is_averaged[k]:
                    self.linear.y[k] = fluctuations.size[k] = self.mean
                    found = True
                else:
                    self.release(k)
                    self.pause[k] = _PAUSE
                self.net.x[self.table.slot[k]] = self.linear.y[k]
        return found

    def is_worthwhile(self, k: int, tau: float) -> bool:
        """Whether a law bends over a count's fluctuations, and single firings would cost much."""
        linear, table, fluctuations = self.linear, self.table, self.fluctuations
        firings, has_unit_step = 0.0, False
        for entry in table.changers.entries(k):
            j = table.changers.slot[entry]
            if linear.role[j] == LEAPING:
                firings += linear.pace(j) * tau
                has_unit_step |= abs(table.changers.amount[entry]) == 1.0  # or parity would last
        states = 14.0 * math.sqrt(fluctuations.variance[k])
        if not (states < MOST_STATES and has_unit_step and firings > 0.25 * table.cost + states):
            return False
        fluctuations.omitted[k], bends = fluctuations.variance[k], False
        for r in table.readers.row(k):
            bends = bends or (self.is_curved(r, k) and fluctuations.bends(r, k))
        return bends

    def is_curved(self, r: int, k: int) -> bool:
        """Whether a rate may not be linear in a variable."""
        found = False
        for other in self.table.curved.row(r):
            found |= other == k
        return found

    def solve(self, k: int, tau: float) -> bool:
        """Find a count's equilibrium, and say whether it can stand for the count in this leap."""
        linear, fluctuations = self.linear, self.fluctuations
        sd = math.sqrt(fluctuations.variance[k])
        self.least = max(np.floor(linear.y[k] - 6.0 * sd - 3.0), 0.0)
        self.states = int(min(linear.y[k] + 7.0 * sd + 10.0 - self.least, MOST_STATES))
        if not (self.find_rates(k) and self.eliminate()):
            return False
        chance, edge, start = self.chance, 0.0, linear.start[k] - self.least
        self.mean = self.variance = self.restoring = 0.0
        for n in range(self.states):
            self.mean += chance[n] * n
            if n >= self.states - _LARGEST_STEP or (self.least and n < _LARGEST_STEP):
                edge += chance[n]
        for n in range(self.states):
            self.variance += chance[n] * (n - self.mean) ** 2
            self.restoring -= chance[n] * (n - self.mean) * self.drift[n]
        self.mean += self.least
        is_within = 0.0 <= start < self.states and start == np.floor(start)
        inherited = fluctuations.inherited(k, fluctuations.variance)
        return (
            is_within
            and chance[int(start)] > _IMPROBABLE
            and edge < 10.0 * _IMPROBABLE
            and self.restoring * tau > _FEWEST_RELAXATIONS * self.variance
            and inherited < fluctuations.epsilon * self.variance
        )

    def find_rates(self, k: int) -> bool:
        """Set `q` and `drift`. False unless the drift falls all along, as it does for one peak."""
        changers, q, drift = self.table.changers, self.q, self.drift
        for n in range(self.states):
            drift[n] = 0.0
            for at in range(_BAND * n, _BAND * (n + 1)):
                q[at] = 0.0
        for entry in changers.entries(k):
            j, step = changers.slot[entry], int(changers.amount[entry])
            if not self.tabulate(j, k):
                return False
            for n in range(self.states if self.is_counted(j) else 0):
                drift[n] += step * self.values[n]
                if 0 <= n + step < self.states:
                    q[_place(n, n + step)] += self.values[n]
        falls = True
        for n in range(1, self.states):
            falls &= drift[n] <= drift[n - 1] + 1e-9 * abs(drift[0])
        return falls

    @inline
    def is_counted(self, j: int) -> bool:
        """Whether the channel in `values` counts. A seldom one does only if it reads the count."""
        return self.linear.role[j] != SELDOM or self.values[0] != self.values[self.states - 1]

    def tabulate(self, r: int, k: int) -> bool:
        """Set `values` to a rate at each count. False if it is one that cannot be averaged."""
        linear, table, x, guards = self.linear, self.table, self.net.x, self.net.tables.guards
        slot, is_sound, is_short, is_used = table.slot[k], True, False, False
        if r < table.channels:
            for entry in guards.entries(r):
                other = guards.slot[entry]
                is_short |= other != slot and x[other] < guards.amount[entry]
        for n in range(self.states):
            x[slot] = self.least + n
            a = self.values[n] = 0.0 if linear.lacks(r, slot) else linear.law(r)
            is_sound &= math.isfinite(a) and (a >= 0.0 or r >= table.channels)
            is_used |= a != 0.0
        return is_sound and not (is_used and (is_short or table.is_backward[r] != 0))

    def eliminate(self) -> bool:
        """Set `chance`, if it is unique (Grassmann, Taksar and Heyman 1985)."""
        q, chance, down = self.q, self.chance, self.down
        for n in range(self.states - 1, 0, -1):
            first, down[n] = max(n - _LARGEST_STEP, 0), 0.0
            for to in range(first, n):
                down[n] += q[_place(n, to)]
            if not down[n] > 0.0:
                return False
            for source in range(first, n):
                share = q[_place(source, n)] / down[n]
                for to in range(first, n if share else first):
                    q[_place(source, to)] += share * q[_place(n, to)]
        chance[0] = total = 1.0
        for n in range(1, self.states):
            inflow = 0.0
            for source in range(max(n - _LARGEST_STEP, 0), n):
                inflow += chance[source] * q[_place(source, n)]
            chance[n] = inflow / down[n]
            total += chance[n]
        for n in range(self.states):
            chance[n] /= total
        return total < math.inf

    def average_readers(self, k: int) -> bool:
        """Replace each law that is not linear in a count by its mean, or return False."""
        linear = self.linear
        linear.least[k], linear.states[k] = self.least, self.states
        linear.mean[k], linear.variance[k] = self.mean, self.variance
        for n in range(self.states):
            linear.chances[MOST_STATES * k + n] = self.chance[n]
        for r in self.table.readers.row(k):
            if self.is_curved(r, k):
                if linear.averaged_over[r] != NONE or not self.tabulate(r, k):
                    return False
                mean, covariance = self.moments()
                if not self.answers_rightly(k, mean, covariance):
                    return False
                self.average_law(r, k, mean, covariance)
        return True

    def moments(self) -> tuple[float, float]:
        """The mean of the law in `values`, and its covariance with the count."""
        mean = covariance = 0.0
        for n in range(self.states):
            mean += self.chance[n] * self.values[n]
            covariance += self.chance[n] * self.values[n] * (self.least + n - self.mean)
        return mean, covariance

    def answers_rightly(self, k: int, mean: float, covariance: float) -> bool:
        """Whether the law in `values` follows the count's sources as its average will.

        An average sees only the mean count. But molecules that arrive together may also react
        together, which matters if their source changes during the leap.
        """
        changers, chance, is_right = self.table.changers, self.chance, True
        for entry in changers.entries(k):
            step, gain, loss = int(changers.amount[entry]), 0.0, 0.0
            if step > 1:
                for n in range(self.states - step):
                    gain += chance[n] * (self.values[n + step] - self.values[n])
                    loss += chance[n] * (self.drift[n] - self.drift[n + step])
                error = step * abs(gain / loss - covariance / self.restoring)
                is_right &= error * self.swing_of(changers.slot[entry]) <= (
                    0.5 * self.fluctuations.epsilon * abs(mean)
                )
        return is_right

    def swing_of(self, j: int) -> float:
        """By about how much a channel's propensity may change in a leap."""
        linear, table, swing = self.linear, self.table, 0.0
        for slope in range(table.reads.start[j], table.reads.start[j + 1]):
            k = table.reads.items[slope]
            reach = table.step[k] + math.sqrt(self.fluctuations.variance[k])
            swing += abs(linear.slopes[slope]) * reach
        is_steady = not (swing or table.reads_time[j]) and linear.role[j] == LEAPING
        share = 1.0 if linear.role[j] == SELDOM else self.fluctuations.epsilon
        return 0.0 if is_steady else max(swing, share * abs(linear.a[j]))

    def average_law(self, r: int, k: int, mean: float, covariance: float) -> None:
        """Have the law in `values` averaged.

        The mean of a product keeps its ratio to the value at one count, whatever its other factors
        become. Any other law, and a product that is now zero, is summed over all counts each time.
        """
        values, chance, typical = self.values, self.chance, 0
        for n in range(self.states):
            if chance[n] * abs(values[n]) > chance[typical] * abs(values[typical]):
                typical = n
        linear = self.linear
        linear.averaged_over[r], linear.typical[r] = k, math.nan
        if self.table.is_product[r] and values[typical] != 0.0:
            linear.typical[r], linear.ratio[r] = self.least + typical, mean / values[typical]
            linear.ratio_slope[r] = covariance / self.variance / values[typical]


@jitable
@inline
def _place(source: int, to: int) -> int:
    """Where `q` has the rate from one state to another."""
    return _BAND * source + _LARGEST_STEP + to - source
