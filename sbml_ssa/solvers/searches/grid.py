"""The two-dimensional search of Mauch and Stalzer (IEEE/ACM TCBB 8, 27, 2011)."""

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.searches.running import RunningTotal


class Grid(Struct):
    """The weights as a near-square table: one search finds the row, and another the channel."""

    def __init__(self, size: int) -> None:
        self.shift = size.bit_length() // 2
        self.rows = (size >> self.shift) + 1
        self.weights, self.sums = np.zeros(self.rows << self.shift), np.zeros(self.rows)
        self.running = RunningTotal()

    def clear(self) -> None:
        for j in range(self.rows << self.shift):
            self.weights[j] = 0.0
        self.sum_again()

    def sum_again(self) -> None:
        """Replace all running sums."""
        total = 0.0
        for row in range(self.rows):
            self.sums[row] = 0.0
            for j in range(row << self.shift, (row + 1) << self.shift):
                self.sums[row] += self.weights[j]
            total += self.sums[row]
        self.running.reset(total)

    @inline
    def update(self, j: int, weight: float) -> None:
        difference, self.weights[j] = weight - self.weights[j], weight
        self.sums[j >> self.shift] += difference
        self.running.add(difference)

    @inline
    def total(self) -> float:
        if self.running.is_spoilt():
            self.sum_again()
        return self.running.value

    @inline
    def pick(self, net: RunState, total: float) -> int:
        while True:  # rounding may leave the target past the last weight
            target, row = net.uniform() * total, 0
            while row < self.rows - 1 and target >= self.sums[row]:
                target, row = target - self.sums[row], row + 1
            for j in range(row << self.shift, (row + 1) << self.shift):
                target -= self.weights[j]
                if target < 0.0:
                    return j
