"""The linear search of Gillespie (1977), over sums made in the order that the vector lanes use."""

import numpy as np

from sbml_ssa.codegen.tables import SUMMED_TOGETHER
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.state import RunState


class Linear(Struct):
    """The sum up to a channel is the sum of the stretches before it, plus a part of its own.

    Every sum is fresh, but a stretch in which no weight has changed is not added up again.
    """

    def __init__(self, size: int) -> None:
        self.stretches = -(-size // SUMMED_TOGETHER)
        self.weights, self.parts = (np.zeros(self.stretches * SUMMED_TOGETHER) for _ in range(2))
        #: `before[s]` is the sum of the stretches before s.
        self.before = np.zeros(self.stretches + 1)
        self.is_changed = np.zeros(self.stretches, np.int32)
        self.changed, self.changes = np.zeros(self.stretches + 1, np.int32), 0

    def clear(self) -> None:
        """Nothing is carried from one run to the next."""

    @inline
    def update(self, j: int, weight: float) -> None:
        stretch = self.changed[self.changes] = j // SUMMED_TOGETHER
        self.changes += 1 - self.is_changed[stretch]
        self.weights[j], self.is_changed[stretch] = weight, 1

    @inline
    def total(self) -> float:
        for k in range(self.changes):
            self.is_changed[self.changed[k]] = 0
            first = self.changed[k] * SUMMED_TOGETHER
            part = 0.0
            for offset in range(SUMMED_TOGETHER):
                part = self.parts[first + offset] = part + self.weights[first + offset]
        self.changes, total = 0, 0.0
        for stretch in range(1, self.stretches + 1):
            total = self.before[stretch] = total + self.parts[stretch * SUMMED_TOGETHER - 1]
        return total

    @inline
    def pick(self, net: RunState, total: float) -> int:
        target, stretch = net.uniform() * total, 0
        for later in range(1, self.stretches):
            stretch += self.before[later] <= target
        j = first = stretch * SUMMED_TOGETHER
        for offset in range(SUMMED_TOGETHER - 1):
            j += self.before[stretch] + self.parts[first + offset] <= target
        return j
