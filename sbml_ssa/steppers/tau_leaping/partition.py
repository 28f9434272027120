"""Sorting the channels into those that leap and the critical ones, for a leap of a given length."""

import math

import numpy as np

from sbml_ssa.codegen.effects import ACCUMULATED, VARYING, Effects
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.tau_leaping.equilibrium import PartialEquilibria
from sbml_ssa.steppers.tau_leaping.fluctuations import Fluctuations
from sbml_ssa.steppers.tau_leaping.linearisation import FREQUENT, LEAPING, SELDOM, Linearisation

#: A channel leaps only if it fires this often in the leap, and is frequent if it fires this often.
_FEWEST_LEAPING, _FEWEST_FREQUENT = 10.0, 2.0
#: A species is rare if this many firings, over ε, could use it up.
_RARE = 5.0
#: A rare species that relaxes this many times in a leap is taken at its mean.
_AVERAGED = 4.0
#: Rather than shorten a leap, a species fires singly if that costs no more than so many leaps.
_AFFORDABLE = 4.0
_MOST_HOPS, _MOST_ITERATIONS = 8, 8


class Partition(Struct):
    """A count is *discrete* if no channel that leaps changes it.

    A channel may leap unless one of its firings, or their noise, would be a large share of a rare
    species *at the end of the leap*. So a rare species can leap if it turns over often enough.
    """

    def __init__(self, linear: Linearisation, effects: Effects, epsilon: float) -> None:
        table = linear.table
        self.linear, self.table, self.effects, self.epsilon = linear, table, effects, epsilon
        self.fluctuations = Fluctuations(linear, epsilon)
        self.equilibria = PartialEquilibria(self.fluctuations, effects)
        self.size, self.tau = self.fluctuations.size, 0.0
        self.is_discrete = np.zeros(table.variables, np.int8)
        #: Whether the point has a count's mean. The next leap starts its search from there.
        self.is_averaged = np.zeros(table.variables, np.int8)
        #: How fast the rates that leap make each variable relax.
        self.decay, self.work = np.zeros(table.variables), np.zeros(table.variables)
        self.weights = np.zeros(table.rates)
        #: The firings per time of the critical channels, and whether any of them is frequent.
        self.critical_rate, self.has_frequent = 0.0, False

    def begin(self, tau: float) -> bool:
        """Linearise, and give each rate a first role. False if a rate is not a number."""
        linear, table = self.linear, self.table
        self.tau, has_rare = tau, False
        self.equilibria.clear()
        for k in range(table.variables):
            self.size[k] = max(abs(linear.start[k]), 0.0 if table.step[k] else linear.floor[k])
            self.is_averaged[k] &= self.is_rare(k)
            linear.y[k] = linear.y[k] if self.is_averaged[k] else linear.start[k]
            has_rare |= self.is_rare(k)
        for iteration in range(_MOST_ITERATIONS + 1):
            if not linear.evaluate(tau):
                return False
            if not has_rare or iteration == _MOST_ITERATIONS or not self.relax():
                break
        self.give_roles()
        if self.equilibria.average(tau):
            if not linear.evaluate(tau):
                return False
            self.give_roles()
        return True

    def give_roles(self) -> None:
        """Sort the channels by how often they fire, and estimate the fluctuations."""
        linear, table, tau = self.linear, self.table, self.tau
        for r in range(table.rates):
            is_second = table.is_backward[r] and table.partner[r] != NONE
            firings = linear.pace(table.partner[r] if is_second else r) * tau
            if r >= table.channels:
                linear.role[r] = LEAPING
            elif firings < _FEWEST_FREQUENT or self.effects.of_row[r] & VARYING:
                linear.role[r] = SELDOM
            else:
                linear.role[r] = LEAPING if firings >= _FEWEST_LEAPING else FREQUENT
        self.fluctuations.estimate(tau)

    @inline
    def is_rare(self, k: int) -> bool:
        """Whether a variable is a count on which something depends, with few molecules."""
        return self.table.matters[k] and self.epsilon * self.size[k] < _RARE * self.table.step[k]

    def relax(self) -> bool:
        """Size the rare counts by Newton's method on half an implicit Euler step.

        One that is fast is 0 or 1 at an instant, which says little of the rates that read it, so
        the point gets that size for it. True if the point has moved.
        """
        linear, table, tau, has_moved = self.linear, self.table, self.tau, False
        for r in range(table.rates):
            is_idle = r < table.channels and (
                linear.pace(r) < abs(linear.a[r]) or self.is_drained(r)
            )
            linear.role[r] = SELDOM if is_idle else LEAPING
            self.weights[r] = 0.0 if is_idle else 0.5 * tau * linear.a[r]
        linear.decay(self.decay, LEAPING)
        linear.factor(tau, LEAPING)
        linear.changes_by(self.weights, self.work)
        for k in range(table.variables):
            self.work[k] += linear.start[k] - linear.y[k]
        linear.solve(self.work)
        for k in range(table.variables):
            was_rare = self.epsilon * linear.start[k] < _RARE * table.step[k]
            if table.matters[k] and was_rare and math.isfinite(self.work[k]):
                self.size[k] = max(linear.y[k] + self.work[k], 0.0)
                self.is_averaged[k] = self.decay[k] * tau > _AVERAGED
                point = self.size[k] if self.is_averaged[k] else linear.start[k]
                leeway = self.epsilon * point if self.is_averaged[k] else 0.0
                if abs(point - linear.y[k]) > leeway:
                    linear.y[k], has_moved = point, True
        return has_moved

    def restart(self) -> None:
        """Forget the last point."""
        self.equilibria.restart()
        for k in range(self.table.variables):
            self.is_averaged[k] = 0

    def is_drained(self, j: int) -> bool:
        """Whether a channel has run out of a reactant without which its law is still positive."""
        x, guards, is_drained = self.linear.net.x, self.linear.net.tables.guards, False
        for entry in guards.entries(j):
            slot = guards.slot[entry]
            if x[slot] < guards.amount[entry] and self.linear.a[j] > 0.0:
                kept, x[slot] = x[slot], 0.0
                is_drained |= self.linear.rate(j) > 0.0
                x[slot] = kept
        return is_drained

    def settle(self) -> float:
        """Make channels critical until the rest can leap. Return 1, or a factor to shorten by."""
        while True:
            if self.sort_singly():
                continue
            if self.fluctuations.judge(self.is_discrete):
                factor = self.resolve_misjudged()
                if factor < 1.0:
                    return factor
                continue
            if not self.sort_jointly():
                break
        self.critical_rate, self.has_frequent = 0.0, False
        for j in range(self.table.channels):
            if self.linear.role[j] != LEAPING and not self.is_blocked(j):
                self.critical_rate += self.linear.pace(j)
                self.has_frequent |= self.linear.role[j] == FREQUENT
        return 1.0

    def is_blocked(self, j: int) -> bool:
        """Whether a guard keeps a critical channel from firing, which makes it seldom."""
        net, guards = self.linear.net, self.linear.net.tables.guards
        if not self.linear.a[j] > 0.0:
            return False
        for entry in guards.entries(j):
            k = self.table.variable[guards.slot[entry]]
            is_lasting = k == NONE or (self.is_discrete[k] and self.size[k] == 0.0)
            if is_lasting and net.x[guards.slot[entry]] < guards.amount[entry]:
                self.linear.role[j] = SELDOM
                return True
        return False

    def sort_singly(self) -> bool:
        """Judge each count as if the others stayed put. True if any has become discrete."""
        linear, table, changers, changed = self.linear, self.table, self.table.changers, False
        linear.decay(self.decay, LEAPING)
        for k in range(table.variables):
            leaping, critical, noise, is_leaping, is_needed = 0.0, 0.0, 0.0, False, False
            for entry in changers.entries(k):
                r = changers.slot[entry]
                if linear.role[r] == LEAPING:
                    leaping, is_leaping = leaping + linear.pace(r), True
                    noise += changers.amount[entry] ** 2 * linear.pace(r)
                else:
                    critical += linear.pace(r)
                    # The driver takes a molecule that is there, so it must not be a mere mean.
                    is_taken = changers.amount[entry] < 0.0
                    is_needed |= is_taken and self.effects.of_row[r] & (VARYING | ACCUMULATED) > 0
            self.is_discrete[k] = table.step[k] > 0.0 and not is_leaping
            if is_leaping and table.step[k] > 0.0 and table.matters[k]:
                left = 1.0 / (1.0 + 0.5 * self.tau * max(self.decay[k], 0.0))
                is_coarse = self.is_coarse(k, table.step[k] * left, noise * self.tau * left**2)
                is_few = self.epsilon * self.size[k] < 10.0 * _RARE * table.step[k]
                if ((is_coarse or is_needed) and self.is_rare(k)) or (
                    is_few and critical > leaping
                ):
                    self.make_discrete(k)
                    changed = True
        return changed

    @inline
    def is_coarse(self, k: int, step: float, variance: float) -> bool:
        """Whether one step, or the noise, is too large a share of a count."""
        share = 2.0 * self.epsilon
        return not (abs(step) <= share * self.size[k] and variance <= share * self.size[k] ** 2)

    def sort_jointly(self) -> bool:
        """Judge the rare species by the response of the whole network. True if a role has changed.

        Those that exchange quickly may each relax at once, while their sum does not.
        """
        linear, table, changes, changed = self.linear, self.table, self.table.changes, False
        is_factored = False
        for k in range(table.variables):
            if self.is_discrete[k] or not self.is_rare(k):
                continue
            if not is_factored:
                linear.factor(self.tau, LEAPING)
                is_factored = True
            linear.influences(k, self.work)
            variance = largest = 0.0
            for j in range(table.channels):
                step = 0.0
                if linear.role[j] == LEAPING:
                    for entry in changes.entries(j):
                        step += changes.amount[entry] * self.work[changes.slot[entry]]
                    if self.is_coarse(k, step, 0.0):
                        self.make_critical(j)
                        changed, step = True, 0.0
                self.weights[j] = step * step * linear.pace(j) * self.tau
                variance, largest = variance + self.weights[j], max(largest, self.weights[j])
            if self.is_coarse(k, 0.0, variance):
                for j in range(table.channels):
                    if linear.role[j] == LEAPING and self.weights[j] >= 0.25 * largest:
                        self.make_critical(j)
                        changed = True
        return changed

    def resolve_misjudged(self) -> float:
        """Make the fluctuations that a law is not linear over real ones, or ask for less time."""
        factor, fluctuations = 1.0, self.fluctuations
        for misjudged in range(self.table.variables):
            self.work[misjudged] = NONE
            if fluctuations.is_misjudged[misjudged]:
                k = misjudged
                for _ in range(_MOST_HOPS):
                    if k != NONE and self.is_discrete[k]:
                        k = fluctuations.main_source(k)
                if k == NONE or self.is_discrete[k]:
                    return 0.5
                self.work[misjudged] = k
        for misjudged in range(self.table.variables):
            if self.work[misjudged] != NONE:
                factor = min(factor, self.resolve(int(self.work[misjudged])))
        return factor

    def resolve(self, k: int) -> float:
        """Make a count discrete if that is cheap, and return 1. Or else a factor to shorten by."""
        changers, firings = self.table.changers, 0.0
        for entry in changers.entries(k):
            if self.linear.role[changers.slot[entry]] == LEAPING:
                firings += self.linear.pace(changers.slot[entry]) * self.tau
        share = _AFFORDABLE * self.table.cost / firings if self.table.step[k] > 0.0 else 0.0
        if share >= 1.0:
            self.make_discrete(k)
            return 1.0
        return 0.5 * min(max(share, 2.0 / (self.fluctuations.forgetting[k] * self.tau)), 1.0)

    def make_discrete(self, k: int) -> None:
        """Make all channels that change a count critical."""
        changers = self.table.changers
        for entry in changers.entries(k):
            self.make_critical(changers.slot[entry])
        self.is_discrete[k] = 1

    def make_critical(self, j: int) -> None:
        """Have a channel, and its partner if it has one, fire singly."""
        role, partner = self.linear.role, self.table.partner[j]
        role[j] = min(role[j], FREQUENT)
        if partner != NONE:
            role[partner] = min(role[partner], FREQUENT)

    def fastest_decay(self) -> float:
        """The greatest rate at which a leap damps the fluctuations of a variable."""
        fastest = 0.0
        for k in range(self.table.variables):
            if not self.is_discrete[k] and self.fluctuations.variance[k] > 0.0:
                fastest = max(fastest, self.decay[k])
        return fastest
