"""What the two next-reaction methods share: a queue of firing times, and clocks."""

import numpy as np

from sbml_ssa.jit.struct import inline
from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.clocks import Clocks
from sbml_ssa.solvers.queue import IndexedQueue
from sbml_ssa.solvers.solver import Solver

# A firing time keeps at least 28 bits of its wait.
_MOST_WAITS_SINCE_ORIGIN = 2.0**24


class Scheduling(Solver):
    """Keeps a firing time for each channel. A subclass says how to draw and to revise a wait.

    Times count from an origin that moves up when they get coarse. Otherwise two fast channels that
    are switched on late in a run would both round to the present, and one would always win.
    """

    compiled = True
    handles = Solver.handles | {"clocks"}

    def __init__(self, net: RunState) -> None:
        self.queue = IndexedQueue(net.channels)
        self.clocks = Clocks(net)
        self.a = np.zeros(net.channels)
        self.origin = self.now = 0.0

    @inline
    def exponential(self, net: RunState, j: int) -> float:
        """A unit exponential for a channel."""
        return net.exponential()

    def drawn(self, j: int, draw: float, a: float) -> float:
        """A new wait for a channel whose propensity is `a`, from a unit exponential."""
        raise NotImplementedError

    def revised(self, j: int, a_old: float, a: float) -> float:
        """The rest of a channel's wait, now that its propensity has changed."""
        raise NotImplementedError

    def start(self, net: RunState) -> None:
        self.schedule_all(net)

    def schedule_all(self, net: RunState) -> None:
        """Draw a firing time for each channel."""
        self.origin, self.now = net.time, 0.0
        self.queue.clear()
        for j in range(net.channels):
            a = self.a[j] = net.propensity(j)
            draw = self.exponential(net, j)
            wait = self.clocks.start(j, a, draw) if self.clocks.has(j) else self.drawn(j, draw, a)
            self.queue.update(j, wait)

    @inline
    def next(self, net: RunState) -> tuple[float, int]:
        time, mu = self.queue.first()
        return max(self.origin + time, net.time), mu

    @inline
    def fired(self, net: RunState, j: int) -> None:
        self.now = self.queue.time(j)
        self.update(net, j, j)

    def changed(self, net: RunState, cause: int) -> None:
        self.now = min(max(net.time - self.origin, self.now), self.queue.first()[0])
        self.update(net, cause, -1)

    @inline
    def update(self, net: RunState, cause: int, mu: int) -> None:
        """Draw again for the channel `mu` that fired, and revise the others that are affected."""
        clocks = self.clocks
        for j in net.affected(cause):
            a_old, a = self.a[j], net.propensity(j)
            if a == a_old and j != mu:
                continue
            if a * self.now > _MOST_WAITS_SINCE_ORIGIN:
                self.move_origin(net)
            if j == mu:
                draw = self.exponential(net, j)
                wait = (
                    clocks.restart(j, a, draw, self.now)
                    if clocks.has(j)
                    else self.drawn(j, draw, a)
                )
            elif clocks.has(j):
                wait = clocks.reschedule(j, a_old, a, self.now)
            else:
                wait = self.revised(j, a_old, a)
            self.a[j] = a
            self.queue.update(j, self.now + wait)

    def move_origin(self, net: RunState) -> None:
        """Count times from the present."""
        self.queue.shift(self.now)
        for j in range(net.channels):
            self.clocks.since[j] -= self.now
        self.shift(net, self.now)
        self.origin, self.now = self.origin + self.now, 0.0

    def shift(self, net: RunState, amount: float) -> None:
        """Subtract an amount from the times that a subclass keeps."""
