"""Binary search of the cumulative sums (Li and Petzold's logarithmic direct method, 2006)."""

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.state import RunState


class Cumulative(Struct):
    """The sums are made again from the first weight that has changed."""

    def __init__(self, size: int) -> None:
        self.size, self.first_changed = size, 0
        #: `sums[j]` is the sum of the weights before j.
        self.weights, self.sums = np.zeros(size), np.zeros(size + 1)

    def clear(self) -> None:
        self.first_changed = 0

    @inline
    def update(self, j: int, weight: float) -> None:
        self.weights[j], self.first_changed = weight, min(self.first_changed, j)

    @inline
    def total(self) -> float:
        total = self.sums[self.first_changed]
        for j in range(self.first_changed, self.size):
            total += self.weights[j]
            self.sums[j + 1] = total
        self.first_changed = self.size
        return total

    @inline
    def pick(self, net: RunState, total: float) -> int:
        target, j, count = net.uniform() * total, 0, self.size
        while count > 1:
            half = count >> 1
            j, count = j + half * (self.sums[j + half] <= target), count - half
        return j
