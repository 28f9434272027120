"""The single firings of the critical channels during one leap."""

import math

import numpy as np

from sbml_ssa.codegen.effects import ACCUMULATED, ALARM, VARYING
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.steppers.tau_leaping.followed import FollowedRates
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
    them far from it. The driven rates are integrated here.
    """

    def __init__(self, thresholds: Thresholds) -> None:
        partition, table = thresholds.partition, thresholds.table
        self.thresholds, self.partition, self.course = thresholds, partition, thresholds.course
        self.linear, self.table, self.net = partition.linear, table, thresholds.net
        self.effects, self.epsilon = partition.effects, partition.epsilon
        self.is_discrete = partition.is_discrete
        self.followed = FollowedRates(partition)
        #: By place, for a driven rate: its value on the mean course, when its `excess` was last
        #: summed, and the excess that ends a piece.
        self.expected, self.since, self.leeway = (np.zeros(table.rates) for _ in range(3))
        #: By rate: the firings of a critical channel, or by how much a driven one exceeds its mean.
        self.excess, self.weights = np.zeros(table.rates), np.zeros(table.rates)
        #: By variable: where the leap's own noise and its start put it, beside the mean course.
        self.first_offset, self.last_offset = np.zeros(table.variables), np.zeros(table.variables)
        #: Its answer to the firings so far, and how large that may become.
        self.answer, self.tolerance = np.zeros(table.variables), np.zeros(table.variables)
        #: What firings have added to it in this piece, and how much ends the piece.
        self.added, self.capacity = np.zeros(table.variables), np.zeros(table.variables)
        self.kept = np.zeros(table.variables)
        self.tau = self.piece = self.piece_end = 0.0
        #: The work so far and at most, in firings. The channel that the driver must fire, if any.
        self.work = self.most_work = 0.0
        self.special, self.is_over = NONE, False

    def prepare(self, tau: float) -> float:
        """List the rates to follow, and return how many pieces the leap needs."""
        self.tau, self.special, self.work = tau, NONE, 0.0
        for r in range(self.table.rates):
            self.excess[r] = 0.0
        self.followed.choose()
        if not self.followed.size:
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
        for place in range(self.followed.size):
            leeway = math.inf
            for entry in changes.entries(self.followed.listed[place]):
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
        for place in range(self.followed.size):
            r, change = self.followed.listed[place], 0.0
            for slope in range(table.reads.start[r], table.reads.start[r + 1]):
                k = table.reads.items[slope]
                if not self.is_discrete[k]:
                    swing = abs(course.change[k]) + abs(course.bulge[k])
                    change += swing / (self.partition.size[k] + swing) if swing else 0.0
                    pieces = max(pieces, 2.0)
                    if place < self.followed.critical:
                        self.kept[k] += table.own_change[slope] * linear.slopes[slope]
            if table.reads_time[r]:
                trend = abs(linear.trend[r]) * self.tau
                change += trend / (abs(linear.a[r]) + trend) if trend else 0.0
                pieces = max(pieces, _FEWEST_IF_PULSING if table.may_pulse[r] else 2.0)
            pieces = max(pieces, min(change, 1.0) / (4.0 * self.epsilon))
            if place < self.followed.critical:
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
        net, table, followed, now = self.net, self.table, self.followed, 0.0
        self.most_work, self.is_over = most, False
        for k in range(table.variables):
            net.x[table.slot[k]], self.answer[k] = self.linear.start[k], 0.0
        while True:
            start, planned_end = now, self.begin_piece(now)
            now = self.fire_piece(now)
            for place in range(followed.critical, followed.size):
                self.integrate(place, now)
            if now < planned_end and followed.size > followed.critical:
                self.recentre(start, now)
            if self.is_over or followed.has_failed or now >= self.tau or self.has_strayed(now):
                return now

    def begin_piece(self, now: float) -> float:
        """Put the variables that leap in the middle of the next piece, and evaluate the rates.

        Return when the piece ends, unless something cuts it short.
        """
        table, x, course, followed = self.table, self.net.x, self.course, self.followed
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
        for place in range(self.followed.critical, self.followed.size):
            self.expected[place], self.since[place] = (
                self.linear.rate(self.followed.listed[place]),
                now,
            )
        for k in range(table.variables):
            if self.is_discrete[k]:
                x[table.slot[k]] = self.kept[k]
        followed.evaluate()
        for place in range(followed.critical, followed.size):
            self.watch(place, now)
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
        for place in range(self.followed.critical, self.followed.size):
            r = self.followed.listed[place]
            self.excess[r] += (self.expected[place] - self.linear.rate(r)) * (end - start)
        for k in range(table.variables):
            x[table.slot[k]] = self.kept[k]

    def fire_piece(self, now: float) -> float:
        """Make the firings of a piece, and return when it has ended."""
        net, followed, a = self.net, self.followed, self.followed.a
        total = greatest = self.sum_up()
        tries, most = 0, int(self.most_work - self.work)
        while tries < most and not (self.is_over | followed.has_failed):
            wait, target, place = net.exponential() / total, net.uniform() * total, 0
            if not (total > 0.0 and now + wait < self.piece_end):
                now = max(now, self.piece_end)
                break
            now, tries = now + wait, tries + 1
            while target >= a[place]:
                target, place = target - a[place], place + 1
                if place == followed.critical:
                    break
            if place == followed.critical:  # rounding has made the total too large
                total = self.sum_up()
            elif not followed.is_bounded(place) or target < followed.product(place, net.x):
                change = self.fire_one(followed.listed[place], now)
                if change:
                    total += change
                    greatest = max(greatest, total)
                    if total < _CANCELLED * greatest:
                        total = greatest = self.sum_up()
        self.work += tries
        self.is_over |= tries >= most
        return now

    def sum_up(self) -> float:
        """The sum of the critical channels' propensities or bounds."""
        total = 0.0
        for place in range(self.followed.critical):
            total += self.followed.a[place]
        return total

    @inline
    def fire_one(self, j: int, now: float) -> float:
        """Make a firing, or end the leap before it if it is the driver's to make.

        Return by how much it changes the sum of the critical channels.
        """
        table, changes, x = self.table, self.table.changes, self.net.x
        flags, change = self.effects.of_row[j], 0.0
        if flags & (VARYING | ACCUMULATED):
            self.special, self.is_over = j, True
            return change
        self.excess[j] += 1.0
        quiet_from, upper, is_quiet = self.followed.quiet_from, self.followed.upper, True
        for entry in changes.entries(j):
            k = changes.slot[entry]
            if self.is_discrete[k]:
                slot = table.slot[k]
                count = x[slot] = x[slot] + changes.amount[entry]
                is_quiet &= (quiet_from[slot] <= count) & (count <= upper[slot])
            else:
                self.added[k] += changes.amount[entry]
                if abs(self.added[k]) > 2.0 * self.capacity[k]:
                    self.piece_end = now
        if is_quiet:
            return change
        for entry in changes.entries(j):
            if self.is_discrete[changes.slot[entry]]:
                change += self.update(changes.slot[entry], j, now)
        if flags & ALARM and self.thresholds.is_near and self.net.value(table.alarm) != 0.0:
            self.is_over = True
        return change

    @inline
    def update(self, k: int, j: int, now: float) -> float:
        """A firing of channel j has changed a discrete count. As `fire_one`."""
        followed = self.followed
        change, count = followed.renew_bounds(k), self.net.x[self.table.slot[k]]
        self.is_over |= abs(count - self.linear.start[k]) > self.tolerance[k]
        for entry in range(followed.bounded_end[k], self.table.readers.start[k + 1]):
            place = followed.readers[entry]
            a = followed.recall(place, k)
            if place < followed.critical:
                change, followed.a[place] = change + (a - followed.a[place]), a
            elif a != followed.a[place]:
                self.integrate(place, now)
                followed.a[place] = a
                self.watch(place, now)
                if self.linear.role[j] == SELDOM:  # so the Jacobian knows nothing of the new rate
                    jump = abs(a - self.expected[place])
                    self.is_over |= jump > 4.0 * self.epsilon * abs(self.expected[place])
        return change

    @inline
    def integrate(self, place: int, now: float) -> None:
        """Bring the excess of a driven rate up to date."""
        duration, self.since[place] = now - self.since[place], now
        self.excess[self.followed.listed[place]] += (
            self.followed.a[place] - self.expected[place]
        ) * duration

    @inline
    def watch(self, place: int, now: float) -> None:
        """End the piece before the excess of a driven rate can push a variable far."""
        excess = abs(self.followed.a[place] - self.expected[place])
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
        for k in range(self.table.variables if self.followed.critical else 0):
            if self.is_discrete[k]:
                push[k] = 0.0
