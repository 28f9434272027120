"""Composition and rejection (Slepoy, Thompson and Plimpton, J. Chem. Phys. 128, 205101, 2008)."""

import numpy as np

from sbml_ssa.jit.pointers import as_bits, as_float
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.searches.running import RunningTotal

_GROUPS = 64
#: The groups above the largest weight when they are laid out.
_HEADROOM = 20


@jitable
@inline
def exponent_of(weight: float) -> int:
    """The exponent field of a double that is not negative."""
    return int(np.int64(as_bits(weight) >> np.uint64(52))) & 0x7FF


class Composition(Struct):
    """Groups the weights by powers of two. A scan picks a group, and rejection a member of it.

    Group g holds the weights whose exponent is `base + g`, and group 0 all smaller ones too. The
    base follows the largest weight, so no unit of time is special. Zeros are in no group.
    """

    def __init__(self, size: int) -> None:
        self.size, self.running = size, RunningTotal()
        self.weights, self.places = np.zeros(size), np.zeros(size, np.int32)
        #: The members of group g start at `g * size`. Only the pages in use take up memory.
        self.members = np.empty(_GROUPS * size, np.int32)
        self.counts, self.sums = np.zeros(_GROUPS, np.int64), np.zeros(_GROUPS)
        #: No group above `top` has members.
        self.base = self.top = 0

    def clear(self) -> None:
        for j in range(self.size):
            self.weights[j] = 0.0
        self.regroup()

    def regroup(self) -> None:
        """Lay the groups out for the present weights, and sum them afresh."""
        largest = total = 0.0
        for j in range(self.size):
            largest, total = max(largest, self.weights[j]), total + self.weights[j]
        self.base, self.top = exponent_of(largest) + _HEADROOM - _GROUPS, 0
        for group in range(_GROUPS):
            self.counts[group], self.sums[group] = 0, 0.0
        for j in range(self.size):
            if self.weights[j] > 0.0:
                self.insert(j, self.group_of(self.weights[j]), self.weights[j])
        self.running.reset(total)

    @inline
    def group_of(self, weight: float) -> int:
        """The group of a positive weight."""
        return max(exponent_of(weight) - self.base, 0)

    @inline
    def update(self, j: int, weight: float) -> None:
        old, self.weights[j] = self.weights[j], weight
        self.running.add(weight - old)
        group = self.group_of(weight)
        if group >= _GROUPS:
            self.regroup()
            return
        if old > 0.0:
            if weight > 0.0 and group == self.group_of(old):
                self.sums[group] += weight - old
                return
            self.remove(j, self.group_of(old), old)
        if weight > 0.0:
            self.insert(j, group, weight)

    @inline
    def insert(self, j: int, group: int, weight: float) -> None:
        """Add a member at a group's end."""
        place = self.counts[group]
        self.members[group * self.size + place], self.places[j] = j, place
        self.counts[group], self.top = place + 1, max(self.top, group)
        self.sums[group] += weight

    @inline
    def remove(self, j: int, group: int, weight: float) -> None:
        """Put a group's last member in the place of another."""
        count = self.counts[group] = self.counts[group] - 1
        last = self.members[group * self.size + count]
        self.members[group * self.size + self.places[j]], self.places[last] = last, self.places[j]
        self.sums[group] = (self.sums[group] - weight) * (count > 0)

    @inline
    def total(self) -> float:
        if self.running.is_spoilt():
            self.regroup()
        return self.running.value

    @inline
    def pick(self, net: RunState, total: float) -> int:
        while not self.counts[self.top]:
            self.top -= 1
        while True:  # rounding may leave the target past the last weight
            target, group = net.uniform() * total, self.top
            while group and target >= self.sums[group]:
                target, group = target - self.sums[group], group - 1
            if group:
                return self.member_of(net, group)
            for place in range(self.counts[0]):
                target -= self.weights[self.members[place]]
                if target < 0.0:
                    return self.members[place]

    @inline
    def member_of(self, net: RunState, group: int) -> int:
        """A member of a group. Each try succeeds with a chance of at least one half."""
        ceiling = as_float(np.uint64(self.base + group + 1) << np.uint64(52))
        count = self.counts[group]
        while True:
            spot = net.uniform() * count
            j = self.members[group * self.size + int(spot)]
            if (spot - int(spot)) * ceiling < self.weights[j]:
                return j
