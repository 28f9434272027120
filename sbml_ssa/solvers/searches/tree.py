"""A binary tree of partial sums (Gibson and Bruck 2000), also known as the recursive CDF."""

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.state import RunState


class Tree(Struct):
    """Each node is the fresh sum of its two children, so no error builds up. The root is node 1."""

    def __init__(self, size: int) -> None:
        self.leaves = 1 << max(size - 1, 0).bit_length()
        self.sums = np.zeros(2 * self.leaves)

    def clear(self) -> None:
        for node in range(2 * self.leaves):
            self.sums[node] = 0.0

    @inline
    def update(self, j: int, weight: float) -> None:
        sums, node = self.sums, self.leaves + j
        if sums[node] != weight:
            sums[node] = weight
            while node > 1:
                weight, node = weight + sums[node ^ 1], node >> 1
                sums[node] = weight

    @inline
    def total(self) -> float:
        return self.sums[1]

    @inline
    def pick(self, net: RunState, total: float) -> int:
        sums = self.sums
        while True:  # rounding may lead to a leaf of weight zero
            target, node = net.uniform() * total, 1
            while node < self.leaves:
                is_right = target >= sums[2 * node]
                target, node = target - sums[2 * node] * is_right, 2 * node + is_right
            if sums[node] > 0.0:
                return node - self.leaves
