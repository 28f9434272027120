"""The least of many numbers that change one at a time."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline


class Tournament(Struct):
    """A binary tree whose leaves are the numbers, and whose nodes are the least below them."""

    def __init__(self, size: int) -> None:
        #: The first leaf. There is always a spare one, which stays infinite.
        self.size, self.leaves = size, 1 << size.bit_length()
        self.nodes = np.full(2 * self.leaves, math.inf)

    def set(self, index: int, value: float) -> None:
        """Change one number."""
        nodes, node = self.nodes, self.leaves + index
        while node and nodes[node] != value:
            nodes[node] = value
            value, node = min(value, nodes[node ^ 1]), node >> 1

    @inline
    def least(self) -> float:
        """The least of all."""
        return self.nodes[1]

    def least_before(self, end: int) -> float:
        """The least of those before an index."""
        least, node = math.inf, self.leaves + end
        while node > 1:
            least = min(least, self.nodes[node - 1]) if node & 1 else least
            node >>= 1
        return least

    def next_up_to(self, bound: float, first: int) -> int:
        """The first index from `first` on whose number is at most a finite bound, or `size`."""
        nodes, node = self.nodes, self.leaves + first
        while nodes[node] > bound:
            while node & 1:
                node >>= 1
            if not node:
                return self.size
            node += 1
        while node < self.leaves:
            node = 2 * node + (nodes[2 * node] > bound)
        return node - self.leaves
