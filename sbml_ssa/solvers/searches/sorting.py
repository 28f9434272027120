"""The sorting direct method's search (McCollum et al., Comput. Biol. Chem. 30, 39, 2006)."""

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.searches.running import RunningTotal


class Sorting(Struct):
    """A linear search in which a chosen channel moves forward, so frequent ones come first."""

    def __init__(self, size: int) -> None:
        self.size, self.running = size, RunningTotal()
        #: The weights and channels in the order of the search, and each channel's place in it.
        self.weights = np.zeros(size)
        self.channels, self.places = np.zeros(size, np.int32), np.zeros(size, np.int32)

    def clear(self) -> None:
        for j in range(self.size):
            self.weights[j], self.channels[j], self.places[j] = 0.0, j, j
        self.running.reset(0.0)

    @inline
    def update(self, j: int, weight: float) -> None:
        self.running.add(weight - self.weights[self.places[j]])
        self.weights[self.places[j]] = weight

    @inline
    def total(self) -> float:
        if self.running.is_spoilt():
            total = 0.0
            for place in range(self.size):
                total += self.weights[place]
            self.running.reset(total)
        return self.running.value

    @inline
    def pick(self, net: RunState, total: float) -> int:
        while True:  # rounding may leave the target past the last weight
            target = net.uniform() * total
            for place in range(self.size):
                target -= self.weights[place]
                if target < 0.0:
                    return self.promote(place)

    @inline
    def promote(self, place: int) -> int:
        """Move the channel at a place forward, and return it. From far back it goes in strides."""
        weights, channels, ahead = self.weights, self.channels, max(place - 1 - (place >> 3), 0)
        j, other = channels[place], channels[ahead]
        weights[place], weights[ahead] = weights[ahead], weights[place]
        channels[place], channels[ahead] = other, j
        self.places[other], self.places[j] = place, ahead
        return j
