"""The rates that follow each single firing during a leap, kept up to date at little cost."""

import math

import numpy as np

from sbml_ssa.codegen.tables import PLAIN
from sbml_ssa.jit.span import span
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.steppers.tau_leaping.linearisation import LEAPING
from sbml_ssa.steppers.tau_leaping.partition import Partition

#: A bracket goes at most so many molecules, plus such a share of its count, to either side.
_WIDEST, _WIDEST_SHARE = 6.0, 0.1
#: A rate's value is remembered for this many neighbouring counts.
_REMEMBERED = 16


class FollowedRates(Struct):
    """The critical channels, busiest first, and after them the *driven* rates, which leap but read
    a discrete count. Each is known by its *place* in that list.

    A critical channel of mass action is *bounded*: as in RSSA, it has its propensity at the upper
    ends of brackets about the counts, which few firings change. Any other rate remembers its values
    for as long as only one of its counts changes.
    """

    def __init__(self, partition: Partition) -> None:
        table, net = partition.table, partition.linear.net
        self.linear, self.table, self.net = partition.linear, table, net
        self.is_discrete = partition.is_discrete
        #: All channels by their recent pace, and that pace.
        self.by_pace, self.pace = np.arange(table.channels), np.zeros(table.channels)
        self.listed, self.critical, self.size = np.zeros(table.rates, np.int64), 0, 0
        self.place = np.zeros(table.rates, np.int64)
        #: By place: the rate or its bound, and the three slots of one that is bounded, or NONE.
        self.a, self.factors = np.zeros(table.rates), np.zeros(3 * table.rates, np.int32)
        #: By variable: the places of its readers, and where the bounded ones, which are first, end.
        self.readers = np.zeros(len(table.readers.items), np.int64)
        self.bounded_end = np.zeros(table.variables, np.int64)
        #: By slot: the ends of its bracket, and how far they are from its middle.
        self.lower, self.upper, self.width = (np.zeros(len(net.x)) for _ in range(3))
        #: By slot: the lower end, or infinity if every change of the count must be followed.
        self.quiet_from, self.is_watched = np.zeros(len(net.x)), np.zeros(len(net.x), np.int8)
        #: By place: the count that alone has changed, and a stamp that marks the values for it.
        self.owner, self.stamp = np.zeros(table.rates, np.int64), np.zeros(table.rates, np.int64)
        self.counts, self.values = (np.zeros(_REMEMBERED * table.rates) for _ in range(2))
        self.stamps = np.zeros(_REMEMBERED * table.rates, np.int64)
        #: Whether a rate was not a number. Exact steps will name it, unless the leap is to blame.
        self.has_failed = False

    def restart(self) -> None:
        """Forget the paces."""
        for j in range(self.table.channels):
            self.by_pace[j], self.pace[j] = j, 0.0

    def choose(self) -> None:
        """List the rates for the roles that the channels have."""
        table, role, count = self.table, self.linear.role, 0
        for r in range(table.rates):
            self.place[r] = NONE
            count += r < table.channels and role[r] != LEAPING
        self.critical = self.size = count
        self.has_failed = False
        if count:
            self.sort()
            self.list_rates()
            self.list_readers()

    @inline
    def sort(self) -> None:
        """Bring `by_pace` up to date, so that a search seldom goes far."""
        by_pace, pace = self.by_pace, self.pace
        for j in range(self.table.channels):
            pace[j] = 0.75 * pace[j] + self.linear.pace(j)
        for last in range(1, self.table.channels):
            j, at = by_pace[last], last
            while at and pace[by_pace[at - 1]] < pace[j]:
                by_pace[at], at = by_pace[at - 1], at - 1
            by_pace[at] = j

    @inline
    def list_rates(self) -> None:
        """Give each rate that is followed its place."""
        table, terms, count = self.table, self.net.tables.terms, 0
        for rank in range(table.channels):
            j = self.by_pace[rank]
            if self.linear.role[j] != LEAPING:
                is_plain = terms[4 * j + 3] == PLAIN and self.linear.averaged_over[j] == NONE
                for k in range(3):
                    self.factors[3 * count + k] = terms[4 * j + k] if is_plain else NONE
                self.listed[count], self.place[j], count = j, count, count + 1
        for k in range(table.variables):
            if self.is_discrete[k]:
                for r in table.readers.row(k):
                    if self.place[r] == NONE:
                        self.factors[3 * count] = NONE
                        self.listed[count], self.place[r], count = r, count, count + 1
        self.size = count

    @inline
    def list_readers(self) -> None:
        """Sort the readers of each discrete count."""
        start = self.table.readers.start
        for k in range(self.table.variables):
            if self.is_discrete[k]:
                first, end = start[k], start[k + 1]
                for r in self.table.readers.row(k):
                    if self.is_bounded(self.place[r]):
                        self.readers[first], first = self.place[r], first + 1
                    else:
                        self.readers[end - 1], end = self.place[r], end - 1
                self.bounded_end[k] = first
                slot = self.table.slot[k]
                self.width[slot] = self.best_width(k)
                self.is_watched[slot] = first < start[k + 1] or self.table.is_decisive[k] != 0

    def best_width(self, k: int) -> float:
        """The width of a bracket that balances its renewals against the candidates it wastes."""
        table, linear, changes, waste = self.table, self.linear, 0.0, 0.0
        for entry in table.changers.entries(k):
            changes += linear.pace(table.changers.slot[entry]) * table.changers.amount[entry] ** 2
        for entry in range(table.readers.start[k], self.bounded_end[k]):
            slope, at = 1.0, 3 * self.readers[entry]
            for slot in span(self.factors, at, at + 3):
                other = table.variable[slot]
                if other == NONE:
                    slope *= self.net.x[slot]
                elif other != k:
                    slope *= abs(linear.y[other]) + self.is_discrete[other] * _WIDEST
            waste += slope
        if not table.matters[k]:
            return math.inf
        widest = _WIDEST + _WIDEST_SHARE * linear.y[k]
        if not 2.0 * changes > waste:
            return 0.0
        return (
            widest
            if 2.0 * changes > waste * widest**3
            else np.floor((2.0 * changes / waste) ** (1 / 3))
        )

    @inline
    def is_bounded(self, place: int) -> bool:
        """Whether `a` has only a bound."""
        return self.factors[3 * place] != NONE

    @inline
    def product(self, place: int, values: np.ndarray) -> float:
        """The law of a bounded channel, at some values of the slots."""
        factors, at = self.factors, 3 * place
        return max(values[factors[at]] * values[factors[at + 1]] * values[factors[at + 2]], 0.0)

    def evaluate(self) -> None:
        """Set all for the state vector, in which anything may have changed."""
        table, x = self.table, self.net.x
        for at in range(3 * self.critical):
            if self.factors[at] != NONE:
                self.upper[self.factors[at]] = x[self.factors[at]]
        for k in range(table.variables):
            if self.is_discrete[k]:
                self.bracket(table.slot[k])
        for place in range(self.size):
            if self.is_bounded(place):
                self.a[place] = self.product(place, self.upper)
                self.has_failed |= not self.a[place] < math.inf
            else:
                self.a[place], self.owner[place] = self.rate(place), NONE

    @inline
    def bracket(self, slot: int) -> None:
        """Put a bracket about a count."""
        count, width = self.net.x[slot], self.width[slot]
        self.lower[slot], self.upper[slot] = count - width, count + width
        self.quiet_from[slot] = math.inf if self.is_watched[slot] else count - width

    @inline
    def renew_bounds(self, k: int) -> float:
        """A discrete count has changed. Return by how much that changes the sum of the bounds."""
        slot, change = self.table.slot[k], 0.0
        if not self.lower[slot] <= self.net.x[slot] <= self.upper[slot]:
            self.bracket(slot)
            for entry in range(self.table.readers.start[k], self.bounded_end[k]):
                place = self.readers[entry]
                a = self.product(place, self.upper)
                change, self.a[place] = change + (a - self.a[place]), a
        return change

    @inline
    def recall(self, place: int, k: int) -> float:
        """A rate that is not bounded, after a discrete count has changed."""
        count = self.net.x[self.table.slot[k]]
        if self.owner[place] != k:
            self.owner[place] = k
            self.stamp[place] += 1
        at = _REMEMBERED * place + (int(count) & (_REMEMBERED - 1))
        if self.stamps[at] != self.stamp[place] or self.counts[at] != count:
            self.stamps[at], self.counts[at] = self.stamp[place], count
            self.values[at] = self.rate(place)
        return self.values[at]

    def rate(self, place: int) -> float:
        """A rate at the state vector. Only the guards on discrete counts apply."""
        net, guards, r = self.net, self.net.tables.guards, self.listed[place]
        a = self.linear.law(r) if place < self.critical else self.linear.rate(r)
        if place < self.critical:
            for entry in guards.entries(r):
                k = self.table.variable[guards.slot[entry]]
                is_short = net.x[guards.slot[entry]] < guards.amount[entry]
                if is_short and (k == NONE or self.is_discrete[k]):
                    net.blocked[r] |= a > 0.0
                    return 0.0
            if a < 0.0:
                net.blocked[r] |= net.tables.signals_shortage[r]
                return 0.0
        if not math.isfinite(a):
            self.has_failed = True
            return 0.0
        return a
