"""The rejection-based SSA (Thanh, Priami and Zunino, J. Chem. Phys. 141, 134116, 2014).

Each count lies in a bracket, and each propensity has an upper bound that holds throughout the
brackets. Candidates come at the rate of the bounds and are thinned to the true rates. So nothing
is updated until a count leaves its bracket. RSSA-CR is by Thanh, Zunino and Priami (2015).
"""

import math
from typing import Any, ClassVar

import numpy as np

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.codegen.tables import LARGEST_PROPENSITY
from sbml_ssa.jit.struct import inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime.state import EVERYTHING, SMALLEST_TOTAL, RunState
from sbml_ssa.solvers.bundles import Bundles
from sbml_ssa.solvers.searches.composition import Composition
from sbml_ssa.solvers.searches.sorting import Sorting
from sbml_ssa.solvers.solver import Solver

_RELATIVE_SLACK = 0.06
#: A species whose renewal costs more than this keeps its bracket when its count falls.
_CHEAP = 4
#: After this many rejections in a row, a law's brackets close on the counts.
_MOST_REJECTIONS = 8


class Rssa(Solver):
    """A bracket also narrows once it has wasted as much work in rejections as renewing it takes.

    In the end bounds equal propensities, so a run in which nothing can fire comes to an end.
    """

    name = "rssa"
    summary = "rejection on bounds of the propensities, with a linear search"
    compiled = True
    search_type: ClassVar[Any] = Sorting

    def __init__(self, net: RunState) -> None:
        tables = net.tables
        bundles = self.bundles = Bundles(tables, net.channels)
        has_formulas = bool((tables.terms[3::4][: net.channels] >= 0).any())
        self.bounds = Bounds(tables.formulas, net.x, tables._counts, has_formulas)
        self.low, self.high = self.bounds.low, self.bounds.high
        self.search = self.search_type(bundles.size)
        #: Within each bundle, the running sum of coefficient times partner's upper count.
        self.sums, self.is_stale = np.zeros(net.channels), np.zeros(bundles.size, np.int8)
        self.escaped = np.zeros(bundles.slots + 1, np.int64)
        self.wasted = np.zeros(bundles.slots, np.int32)
        self.rejections = np.zeros(bundles.size, np.int32)

    def start(self, net: RunState) -> None:
        self.search.clear()
        for slot in range(self.bundles.slots):
            self.bracket(net, slot, self.bounds.of.ranged[slot])
        for b in range(self.bundles.size):
            self.rejections[b] = 0
            self.bound(net, b)

    @inline
    def next(self, net: RunState) -> tuple[float, int]:
        bundles, x, high, wait = self.bundles, net.x, self.high, 0.0
        while True:
            total = self.search.total()
            if not total > SMALLEST_TOTAL or net.fault != NONE:
                return math.inf, 0
            wait += net.exponential() / total
            b = self.search.pick(net, total)
            owner, entry = bundles.owner[b], bundles.start[b]
            if owner == NONE:
                if self.accepts(net, b, entry):
                    return net.time + wait, bundles.channel[entry]
                continue
            target = net.uniform() * self.sums[bundles.start[b + 1] - 1]
            while self.sums[entry] <= target:
                entry += 1
            partner = bundles.partner[entry]
            r = net.uniform() * high[owner] * high[partner]
            if r < x[owner] * x[partner]:
                return net.time + wait, bundles.channel[entry]
            self.blame(net, owner if r >= x[owner] * high[partner] else partner)

    @inline
    def fired(self, net: RunState, j: int) -> None:
        changes, escaped = net.tables.changes, 0
        for entry in changes.entries(j):
            slot = self.escaped[escaped] = changes.slot[entry]
            escaped += (net.x[slot] > self.high[slot]) | (net.x[slot] < self.low[slot])
        for k in range(escaped):  # all brackets must hold their counts before any bound is made
            self.bracket(net, self.escaped[k], 1)
        for k in range(escaped):
            self.renew(net, self.escaped[k])

    def changed(self, net: RunState, cause: int) -> None:
        if cause == EVERYTHING:
            self.start(net)
        else:
            self.fired(net, cause)

    def accepts(self, net: RunState, b: int, entry: int) -> bool:
        """Whether a candidate that is not plain mass action fires."""
        j = self.bundles.channel[entry]
        if net.uniform() * self.sums[entry] < net.propensity(j):
            self.rejections[b] = 0
            return True
        self.rejections[b] += 1
        if self.rejections[b] >= _MOST_REJECTIONS:
            self.rejections[b] = 0
            self.pin(net, j)
            self.bound(net, b)
        return False

    def blame(self, net: RunState, slot: int) -> None:
        """Count a rejection against a bracket."""
        self.wasted[slot] += 1
        if self.wasted[slot] > 3 + (self.bundles.cost[slot] >> 2):
            self.bracket(net, slot, int(net.x[slot] * _RELATIVE_SLACK > 2.0))
            self.renew(net, slot)

    def renew(self, net: RunState, slot: int) -> None:
        """Bound the channels that read a count, whose bracket is new."""
        for b in self.bundles.enters.row(slot):
            self.bound(net, b)
        for b in self.bundles.owns.row(slot):
            if self.is_stale[b]:
                self.sum_up(net, b)
            self.weigh(b)
        net.effort -= self.bundles.cost[slot] >> 2

    @inline
    def bracket(self, net: RunState, slot: int, is_wide: int) -> None:
        """Put a bracket around a count. It is wider if many channels read the count."""
        count, cost = net.x[slot], self.bundles.cost[slot]
        least_slack = min(math.sqrt(abs(cost)), 4.0)
        slack = np.floor(count * _RELATIVE_SLACK + least_slack) if is_wide else 0.0
        is_floored = self.bundles.two_sided[slot] or cost <= _CHEAP
        if is_floored and count == 0.0:
            slack = 0.0
        if cost == NONE:
            slack, is_floored = math.inf, False
        self.low[slot] = max(count - slack, min(count, 1.0)) if is_floored else 0.0
        self.high[slot], self.wasted[slot] = count + slack, 0

    @inline
    def bound(self, net: RunState, b: int) -> None:
        """Bound a bundle again. One whose owner is absent can wait until it returns."""
        owner = self.bundles.owner[b]
        if owner == NONE:
            entry = self.bundles.start[b]
            self.sums[entry] = self.upper_bound(net, self.bundles.channel[entry])
            self.search.update(b, self.sums[entry])
        elif self.high[owner] > 0.0:
            self.sum_up(net, b)
            self.weigh(b)
        else:
            self.is_stale[b] = 1

    def sum_up(self, net: RunState, b: int) -> None:
        """Make a bundle's running sums."""
        bundles, total = self.bundles, 0.0
        for entry in range(bundles.start[b], bundles.start[b + 1]):
            total += net.x[bundles.coefficient[entry]] * self.high[bundles.partner[entry]]
            self.sums[entry] = total
        self.is_stale[b] = 0

    @inline
    def weigh(self, b: int) -> None:
        """Give the search a mass-action bundle's bound."""
        owner, last = self.bundles.owner[b], self.bundles.start[b + 1] - 1
        self.search.update(b, self.high[owner] * self.sums[last])

    def upper_bound(self, net: RunState, j: int) -> float:
        """A bound on a channel that has a guard or a formula, by interval arithmetic."""
        terms, guards, high = net.tables.terms, net.tables.guards, self.high
        a = net.propensity(j)  # which also notes a law that is NaN, or overruled by its guard
        for entry in guards.entries(j):
            if high[guards.slot[entry]] < guards.amount[entry]:
                return 0.0
        if self.is_pinned(net, j):
            return a
        if terms[4 * j + 3] < 0:
            return net.x[terms[4 * j]] * high[terms[4 * j + 1]] * high[terms[4 * j + 2]]
        greatest = self.bounds.enclose(terms[4 * j + 3])[1]
        if greatest <= LARGEST_PROPENSITY:
            return max(greatest, a)
        self.pin(net, j)
        return a

    def is_pinned(self, net: RunState, j: int) -> bool:
        """Whether all the brackets that a channel reads are closed on their counts."""
        for slot in self.bundles.reads.row(j):  # noqa: SIM110, numba has no generators here
            if self.low[slot] != self.high[slot]:
                return False
        return True

    def pin(self, net: RunState, j: int) -> None:
        """Close the brackets that a channel reads. The bounds of other laws still hold."""
        for slot in self.bundles.reads.row(j):
            self.low[slot] = self.high[slot] = net.x[slot]
            for b in self.bundles.enters.row(slot):
                if self.bundles.owner[b] != NONE:
                    self.sum_up(net, b)
                    self.weigh(b)
            for b in self.bundles.owns.row(slot):
                self.weigh(b)


class RssaCR(Rssa):
    name = "rssa-cr"
    summary = "rejection on bounds, with composition and rejection; for large networks"
    search_type = Composition
