"""The indexed priority queue of Gibson and Bruck (2000)."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline


class IndexedQueue(Struct):
    """A binary heap of one time for each channel, in which any channel's time can be changed."""

    def __init__(self, size: int) -> None:
        self.size = size
        # The root is node 1, and the node past the last stays infinite.
        self.times = np.full(size + 2, math.inf)
        self.channels = np.zeros(size + 2, np.int64)
        self.nodes = np.zeros(size, np.int64)

    def clear(self) -> None:
        """Make every time infinite."""
        for j in range(self.size):
            self.put(j + 1, j, math.inf)

    @inline
    def first(self) -> tuple[float, int]:
        """The earliest time, and its channel."""
        return self.times[1], self.channels[1]

    @inline
    def time(self, j: int) -> float:
        """The time of a channel."""
        return self.times[self.nodes[j]]

    @inline
    def update(self, j: int, time: float) -> None:
        """Change the time of a channel."""
        times, node = self.times, self.nodes[j]
        while node > 1 and time < times[node >> 1]:
            self.put(node, self.channels[node >> 1], times[node >> 1])
            node >>= 1
        while 2 * node <= self.size:
            child = 2 * node + (times[2 * node + 1] < times[2 * node])
            if not times[child] < time:
                break
            self.put(node, self.channels[child], times[child])
            node = child
        self.put(node, j, time)

    def shift(self, amount: float) -> None:
        """Subtract an amount from every time."""
        for node in range(1, self.size + 1):
            self.times[node] -= amount

    @inline
    def put(self, node: int, j: int, time: float) -> None:
        """Store a channel in a node."""
        self.times[node], self.channels[node], self.nodes[j] = time, j, node
