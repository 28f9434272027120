"""The linear search of Gillespie (1977)."""

import numpy as np

from sbml_ssa.compiler.network import Network
from sbml_ssa.native.struct import Struct, inline


class Linear(Struct):
    """Sums all weights in order at each step, exactly as the vector lanes do."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.weights = np.zeros(size)

    def clear(self) -> None:
        """Nothing is carried from one step to the next."""

    @inline
    def update(self, j: int, weight: float) -> None:
        self.weights[j] = weight

    @inline
    def total(self) -> float:
        total = 0.0
        for j in range(self.size):
            total += self.weights[j]
        return total

    @inline
    def pick(self, net: Network, total: float) -> int:
        target, partial = net.uniform() * total, 0.0
        for j in range(self.size - 1):
            partial += self.weights[j]
            if partial > target:
                return j
        return self.size - 1
