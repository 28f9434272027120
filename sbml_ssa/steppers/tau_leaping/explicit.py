"""A cheap leap for mass action, where all counts are large and the next stop is near."""

import math

import numpy as np

from sbml_ssa.codegen.effects import ACCUMULATED, FRACTIONAL, VARYING
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.quick_poisson import quick_normal
from sbml_ssa.steppers.tau_leaping.firings import deviation
from sbml_ssa.steppers.tau_leaping.linearisation import Linearisation

#: A count is large if this many firings, over ε, could not use it up.
_LARGE = 50.0
#: Up to this many explicit leaps cost less than implicit ones, and each this share of one.
_MOST_LEAPS, _COST = 4.0, 0.2
#: The share of an implicit leap's tolerance that is allowed, since here it is the error itself.
_STRICTNESS = 0.1


class ExplicitLeap(Struct):
    """Kutta's method of order 3 for the extents, with their noise spread evenly over the leap.

    It needs no Jacobian. For mass action, Gershgorin's theorem bounds every rate of relaxation by
    the greatest turnover of a count, with each channel weighted by its order.
    """

    def __init__(self, jumps: JumpState, linear: Linearisation, epsilon: float) -> None:
        table = self.table = linear.table
        self.jumps, self.net, self.linear, self.epsilon = jumps, jumps.net, linear, epsilon
        is_plain = not (jumps.effects.of_row & (VARYING | FRACTIONAL | ACCUMULATED)).any()
        is_plain &= table.rates == table.channels and bool((table.step > 0.0).all())
        is_plain &= not (table.conditions or table.reads_time.any())
        self.is_possible = is_plain and bool(table.is_product.all())
        #: A constant law counts as one of first order, so that its noise stays small too.
        self.order = np.diff(table.factors.start).clip(1).astype(float)
        self.highest_order = float(self.order.max())
        #: By slot: the count at the start; its change and its turnover in a unit of time; and that
        #: change as a share of it.
        self.start, self.drift, self.turnover, self.growth = (
            np.zeros(len(self.net.x)) for _ in range(4)
        )
        #: By channel: the propensities of the first two stages, the noise, and the extents in hand.
        self.a1, self.a2, self.noise, self.extent = (np.zeros(table.channels) for _ in range(4))

    @inline
    def take(self, remaining: float, resolved: float) -> float:
        """Make a leap of at most `resolved` relaxations, and return its length, or else zero."""
        table, jumps, total = self.table, self.jumps, self.measure()
        tau = self.length(remaining, resolved)
        left = jumps.allowance - jumps.firings
        if not _COST * table.cost < total * tau < 0.25 * left:
            return 0.0
        firings = self.fire(tau)
        if not firings < left:
            self.go_back()
            return 0.0
        jumps.firings += int(firings)
        self.net.effort -= int(_COST * table.cost)
        return tau

    @inline
    def measure(self) -> float:
        """Set all that belongs to the start, and return the total propensity."""
        changes, total = self.net.tables.changes, 0.0
        for k in range(self.table.variables):
            slot = self.table.slot[k]
            self.start[slot], self.drift[slot], self.turnover[slot] = self.net.x[slot], 0.0, 0.0
        for j in range(self.table.channels):
            a = self.a1[j] = self.linear.own_law(j)
            total += a if a >= 0.0 else math.nan
            for entry in changes.entries(j):
                self.drift[changes.slot[entry]] += changes.amount[entry] * a
                self.turnover[changes.slot[entry]] += abs(changes.amount[entry]) * self.order[j] * a
        return total

    @inline
    def length(self, remaining: float, resolved: float) -> float:
        """An equal share of the time that is left, or zero. It also sets `growth`."""
        table, epsilon = self.table, self.epsilon
        pace = fastest_drift = largest = 0.0
        for k in range(table.variables):
            if table.matters[k]:
                slot = table.slot[k]
                if not epsilon * self.start[slot] >= _LARGE * table.step[k]:
                    return 0.0
                per_count = 1.0 / self.start[slot]
                self.growth[slot] = self.drift[slot] * per_count
                pace = max(pace, self.turnover[slot] * per_count)
                fastest_drift = max(fastest_drift, abs(self.growth[slot]))
                largest = max(largest, self.start[slot] / table.step[k])
        pace = max(pace, self.highest_order * fastest_drift)
        allowed = _STRICTNESS * min(2.0 * epsilon**3, 10.0 * epsilon / math.sqrt(largest))
        tau, leaps = remaining, 1.0
        while pace * tau > resolved or fastest_drift * tau * (pace * tau) ** 3 > 24.0 * allowed:
            leaps += 1.0
            if leaps > _MOST_LEAPS:
                return 0.0
            tau = remaining / leaps
        return tau

    @inline
    def fire(self, tau: float) -> float:
        """Put the end of the leap in the state vector. Return its firings, or NaN if it fails."""
        table, stream = self.table, self.net.stream
        a1, a2, noise, extent = self.a1, self.a2, self.noise, self.extent
        for j in range(table.channels):
            growth = 0.0
            for slot in table.factors.row(j):
                growth += self.growth[slot]
            mean = a1[j] * tau * (1.0 + 0.5 * tau * growth)
            noise[j] = deviation(stream, mean, quick_normal(stream))
            extent[j] = 0.5 * (a1[j] * tau + noise[j])
        self.move()
        for j in range(table.channels):
            a2[j] = self.linear.own_law(j)
            extent[j] = (2.0 * a2[j] - a1[j]) * tau + noise[j]
        self.move()
        firings = 0.0
        for j in range(table.channels):
            mean = (a1[j] + 4.0 * a2[j] + self.linear.own_law(j)) * (tau / 6.0)
            extent[j] = max(np.floor(mean + noise[j] + 0.5), 0.0)
            firings += extent[j]
        self.move()
        for k in range(table.variables):
            firings = firings if self.net.x[table.slot[k]] >= 0.0 else math.nan
        return firings

    @inline
    def go_back(self) -> None:
        """Put the counts where they were at the start."""
        for k in range(self.table.variables):
            self.net.x[self.table.slot[k]] = self.start[self.table.slot[k]]

    @inline
    def move(self) -> None:
        """Put the counts where the extents take them."""
        changes, x = self.net.tables.changes, self.net.x
        self.go_back()
        for j in range(self.table.channels):
            for entry in changes.entries(j):
                x[changes.slot[entry]] += changes.amount[entry] * self.extent[j]
