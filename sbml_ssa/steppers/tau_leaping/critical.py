"""The single firings of the critical channels during one leap."""

import math

import numpy as np

from sbml_ssa.codegen.effects import ACCUMULATED, ALARM, VARYING
from sbml_ssa.codegen.tables import PLAIN
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.steppers.tau_leaping.linearisation import FREQUENT, SELDOM
from sbml_ssa.steppers.tau_leaping.thresholds import Thresholds

#: The most pieces in a leap, and the fewest if a law may pulse in time.
MOST_PIECES, _FEWEST_IF_PULSING = 256.0, 8.0
#: A running total is summed again once it has fallen to this share of its greatest.
_CANCELLED = 1e-6


class CriticalFirings(Struct):
    """Gillespie's direct method, while the other variables follow the leap's course.

    The leap is cut into *pieces*, in each of which those are held at their middle. They also answer
    to how the firings have differed from the mean course, and the leap ends early if that takes
    them far from it. A *driven* rate leaps, but reads a discrete count, so it is integrated here.
    """

    def __init__(self, thresholds: Thresholds) -> None:
        partition, table = thresholds.partition, thresholds.table
        self.thresholds, self.partition, self.course = thresholds, partition, thresholds.course
        self.linear, self.table, self.net = partition.linear, table, thresholds.net
        self.effects, self.epsilon = partition.effects, partition.epsilon
        self.is_discrete = partition.is_discrete
        #: The critical channels, and after them the driven rates. For each rate, its place here.
        self.listed, self.critical, self.followed = np.zeros(table.rates, np.int64), 0, 0
        self.place = np.zeros(table.rates, np.int64)
        #: By place: the present rate; and for one that is driven, its rate on the mean course,
        #: when its `excess` was last summed, and the excess that ends a piece.
        self.a, self.expected, self.since, self.leeway = (np.zeros(table.rates) for _ in range(4))
        #: By rate: the firings of a critical channel, or by how much a driven one exceeds its mean.
        self.excess, self.weights = np.zeros(table.rates), np.zeros(table.rates)
        #: By variable: where the leap's own noise and its start put it, beside the mean course.
        self.first_offset, self.last_offset = np.zeros(table.variables), np.zeros(table.variables)
        #: Its answer to the firings so far, and how large that may become.
        self.answer, self.tolerance = np.zeros(table.variables), np.zeros(table.variables)
        #: What firings have added to it in this piece, and how much ends the piece.
        self.added, self.capacity = np.zeros(table.variables), np.zeros(table.variables)
        self.kept = np.zeros(table.variables)
        self.tau = self.piece = self.piece_end = self.total = self.greatest = 0.0
        #: The work so far and at most, in firings. The channel that the driver must fire, if any.
        self.work = self.most_work = 0.0
        self.special, self.is_over, self.has_failed = NONE, False, False

    def prepare(self, tau: float) -> float:
        """List the rates to follow, and return how many pieces the leap needs."""
        linear, table, count = self.linear, self.table, 0
        self.tau, self.special, self.has_failed, self.work = tau, NONE, False, 0.0
        for r in range(table.rates):
            self.excess[r], self.place[r] = 0.0, NONE
        for role in range(FREQUENT, SELDOM - 1, -1):  # so that a search seldom goes far
            for j in range(table.channels):
                if linear.role[j] == role:
                    self.listed[count], self.place[j], count = j, count, count + 1
        self.critical = count
        for k in range(table.variables if count else 0):
            if self.is_discrete[k]:
                for r in table.readers.row(k):
                    if self.place[r] == NONE:
                        self.listed[count], self.place[r], count = r, count, count + 1
        self.followed = count
        if not count:
            return 0.0
        self.set_limits()
        pieces = self.pieces()
        self.piece = tau / np.ceil(pieces)
        return pieces

    def set_limits(self) -> None:
        """How far each variable may stray, and how much of a push that takes."""
        table, partition, changes = self.table, self.partition, self.table.changes
        for k in range(table.variables):
            self.capacity[k] = self.tolerance[k] = math.inf
        for place in range(self.followed):
            leeway = math.inf
            for entry in changes.entries(self.listed[place]):
                k = changes.slot[entry]
                if table.matters[k] and self.capacity[k] == math.inf and not self.is_discrete[k]:
                    self.capacity[k] = 0.5 * self.allowed(k) / self.persistence(k)
                leeway = min(leeway, self.capacity[k] / abs(changes.amount[entry]))
            self.leeway[place] = leeway
        for k in range(table.variables):
            if table.matters[k] and not self.is_discrete[k]:
                is_slow = partition.decay[k] * self.tau < 2.0 and not table.is_decisive[k]
                noise = math.sqrt(partition.fluctuations.variance[k]) if is_slow else 0.0
                self.tolerance[k] = self.allowed(k) + noise
            elif table.is_decisive[k]:
                self.tolerance[k] = self.thresholds.reach[k] - table.step[k]

    def allowed(self, k: int) -> float:
        """A deviation over which the rates are nearly linear, and that crosses no threshold."""
        share = 2.0 * self.epsilon if self.table.step[k] > 0.0 else 0.2 * self.epsilon
        allowed = share * max(self.partition.size[k], abs(self.course.at(k, 0.5)))
        if self.table.is_decisive[k]:
            allowed = min(allowed, max(0.5 * self.thresholds.reach[k], 1e-3 * allowed))
        return allowed

    def persistence(self, k: int) -> float:
        """The share of a push on a variable that is left at the end of the leap."""
        if self.partition.decay[k] * self.tau < 2.0:
            return 1.0
        self.linear.influences(k, self.kept)
        return min(abs(self.kept[k]), 1.0)

    def pieces(self) -> float:
        """So many that no law changes much in one, and that feedback is not late."""
        linear, table, course, pieces = self.linear, self.table, self.course, 1.0
        for k in range(table.variables):
            self.kept[k] = self.added[k] = 0.0
        for place in range(self.followed):
            r, change = self.listed[place], 0.0
            for slope in range(table.reads.start[r], table.reads.start[r + 1]):
                k = table.reads.items[slope]
                if not self.is_discrete[k]:
                    swing = abs(course.change[k]) + abs(course.bulge[k])
                    change += swing / (self.partition.size[k] + swing) if swing else 0.0
                    pieces = max(pieces, 2.0)
                    if place < self.critical:
                        self.kept[k] += table.own_change[slope] * linear.slopes[slope]
            if table.reads_time[r]:
                trend = abs(linear.trend[r]) * self.tau
                change += trend / (abs(linear.a[r]) + trend) if trend else 0.0
                pieces = max(pieces, _FEWEST_IF_PULSING if table.may_pulse[r] else 2.0)
            pieces = max(pieces, min(change, 1.0) / (4.0 * self.epsilon))
            if place < self.critical:
                for entry in table.changes.entries(r):
                    self.added[table.changes.slot[entry]] += (
                        table.changes.amount[entry] * course.extent[r]
                    )
        for k in range(table.variables):
            if self.capacity[k] < math.inf:
                feedback = abs(self.kept[k]) * self.tau * self.partition.size[k]
                pieces = max(pieces, (abs(self.added[k]) + 2.0 * feedback) / self.capacity[k])
        return pieces

    def fire(self, most: float) -> float:
        """Go through the leap, and return how long it has lasted. That is its whole length, unless
        it has strayed, a threshold may be near, or `most` firings' worth of work is done.
        """
        net, table, now = self.net, self.table, 0.0
        self.most_work, self.is_over = most, False
        for k in range(table.variables):
            net.x[table.slot[k]], self.answer[k] = self.linear.start[k], 0.0
        while True:
            start, planned_end = now, self.begin_piece(now)
            while not self.is_over:
                wait = net.exponential() / self.total if self.total > 0.0 else math.inf
                if not now + wait < self.piece_end:
                    now = max(now, self.piece_end)
                    break
                now += wait
                place = self.choose()
                if place != NONE:
                    self.fire_one(self.listed[place], now)
            for place in range(self.critical, self.followed):
                self.integrate(place, now)
            if now < planned_end and self.followed > self.critical:
                self.recentre(start, now)
            if self.is_over or now >= self.tau or self.has_strayed(now):
                return now

    def begin_piece(self, now: float) -> float:
        """Put the variables that leap in the middle of the next piece, and evaluate the rates.

        Return when the piece ends, unless something cuts it short.
        """
        table, x, course = self.table, self.net.x, self.course
        self.piece_end = now + self.piece if now + 1.01 * self.piece < self.tau else self.tau
        planned_end, share = self.piece_end, 0.5 * (now + self.piece_end) / self.tau
        x[TIME] = self.linear.now + share * self.tau
        for k in range(table.variables):
            slot, value = table.slot[k], course.at(k, share)
            self.kept[k], self.added[k] = x[slot], 0.0
            if not self.is_discrete[k]:
                value += self.answer[k] + self.first_offset[k]
                value += share * (self.last_offset[k] - self.first_offset[k])
            x[slot] = max(value, 0.0) if table.step[k] > 0.0 else value
        for place in range(self.critical, self.followed):
            self.expected[place], self.since[place] = self.linear.rate(self.listed[place]), now
        for k in range(table.variables):
            if self.is_discrete[k]:
                x[table.slot[k]] = self.kept[k]
        for place in range(self.followed):
            self.a[place] = self.rate(self.listed[place])
            if place >= self.critical:
                self.watch(place, now)
        self.sum_up()
        self.work += 2.0 + 0.03 * table.cost
        self.is_over |= self.work > self.most_work
        return planned_end

    def recentre(self, start: float, end: float) -> None:
        """Measure the excess over a piece that was cut short from the mean course in its middle."""
        table, x, share = self.table, self.net.x, 0.5 * (start + end) / self.tau
        for k in range(table.variables):
            self.kept[k] = x[table.slot[k]]
            if self.is_discrete[k]:
                x[table.slot[k]] = max(self.course.at(k, share), 0.0)
        for place in range(self.critical, self.followed):
            r = self.listed[place]
            self.excess[r] += (self.expected[place] - self.linear.rate(r)) * (end - start)
        for k in range(table.variables):
            x[table.slot[k]] = self.kept[k]

    def rate(self, r: int) -> float:
        """A rate at the state vector. Only the guards on discrete counts apply."""
        net, guards, is_critical = self.net, self.net.tables.guards, self.place[r] < self.critical
        a = self.linear.law(r) if is_critical else self.linear.rate(r)
        if is_critical:
            for entry in guards.entries(r):
                k = self.table.variable[guards.slot[entry]]
                is_short = net.x[guards.slot[entry]] < guards.amount[entry]
                if is_short and (k == NONE or self.is_discrete[k]):
                    net.blocked[r] |= a > 0.0
                    return 0.0
            if a < 0.0:
                net.blocked[r] |= net.tables.signals_shortage[r]
                return 0.0
        if not math.isfinite(a):  # exact steps will name it, if it is not just the leap's doing
            self.is_over = self.has_failed = True
            return 0.0
        return a

    def sum_up(self) -> None:
        """Set the total propensity afresh."""
        total = 0.0
        for place in range(self.critical):
            total += self.a[place]
        self.total = self.greatest = total

    @inline
    def choose(self) -> int:
        """The place of the channel that fires, or NONE if rounding has made the total too large."""
        target = self.net.uniform() * self.total
        for place in range(self.critical):
            target -= self.a[place]
            if target < 0.0:
                return place
        self.sum_up()
        return NONE

    @inline
    def fire_one(self, j: int, now: float) -> None:
        """Make a firing, or end the leap before it if it is the driver's to make."""
        table, changes, x, flags = (
            self.table,
            self.table.changes,
            self.net.x,
            self.effects.of_row[j],
        )
        if flags & (VARYING | ACCUMULATED):
            self.special, self.is_over = j, True
            return
        self.excess[j] += 1.0
        self.work += 1.0
        self.is_over |= self.work > self.most_work
        for entry in changes.entries(j):
            k = changes.slot[entry]
            if self.is_discrete[k]:
                x[table.slot[k]] += changes.amount[entry]
                self.is_over |= abs(x[table.slot[k]] - self.linear.start[k]) > self.tolerance[k]
            else:
                self.added[k] += changes.amount[entry]
                if abs(self.added[k]) > 2.0 * self.capacity[k]:
                    self.piece_end = now
        for entry in changes.entries(j):
            if self.is_discrete[changes.slot[entry]]:
                for r in table.readers.row(changes.slot[entry]):
                    is_plain = r < table.laws and self.net.tables.terms[4 * r + 3] == PLAIN
                    a = self.linear.law(r) if is_plain else self.rate(r)
                    self.update(self.place[r], a, j, now)
        if self.total < _CANCELLED * self.greatest:
            self.sum_up()
        if flags & ALARM and self.thresholds.is_near and self.net.value(table.alarm) != 0.0:
            self.is_over = True

    @inline
    def update(self, place: int, a: float, j: int, now: float) -> None:
        """A firing of channel j has changed a rate."""
        if place < self.critical:
            self.total += a - self.a[place]
            self.a[place], self.greatest = a, max(self.greatest, self.total)
        elif a != self.a[place]:
            self.integrate(place, now)
            self.a[place] = a
            self.watch(place, now)
            if self.linear.role[j] == SELDOM:  # so the Jacobian knows nothing of the new rate
                jump = abs(a - self.expected[place])
                self.is_over |= jump > 4.0 * self.epsilon * abs(self.expected[place])

    @inline
    def integrate(self, place: int, now: float) -> None:
        """Bring the excess of a driven rate up to date."""
        duration, self.since[place] = now - self.since[place], now
        self.excess[self.listed[place]] += (self.a[place] - self.expected[place]) * duration

    @inline
    def watch(self, place: int, now: float) -> None:
        """End the piece before the excess of a driven rate can push a variable far."""
        excess = abs(self.a[place] - self.expected[place])
        if excess * (self.piece_end - now) > self.leeway[place]:
            self.piece_end = now + max(self.leeway[place] / excess, self.tau / MOST_PIECES**2)

    def has_strayed(self, now: float) -> bool:
        """Find the answer to the firings so far, and say whether it is too large to go on."""
        linear, table, course, share = self.linear, self.table, self.course, now / self.tau
        for r in range(table.rates):
            self.weights[r] = self.excess[r]
            if linear.role[r] == FREQUENT:
                early = 0.5 * (1.0 - share) * self.tau * (linear.a[r] - course.last[r])
                self.weights[r] -= share * (course.extent[r] + early)
        self.push_of(self.weights, self.answer)
        linear.solve(self.answer)
        has_strayed = False
        for k in range(table.variables):
            has_strayed |= not abs(self.answer[k]) <= self.tolerance[k]
        return has_strayed

    def push_of(self, extents: np.ndarray, push: np.ndarray) -> None:
        """Set what extents add to the variables that leap."""
        self.linear.changes_by(extents, push)
        for k in range(self.table.variables if self.critical else 0):
            if self.is_discrete[k]:
                push[k] = 0.0
