"""Gillespie's first-reaction method (J. Comput. Phys. 22, 403, 1976)."""

import math

from sbml_ssa.runtime.state import RunState
from sbml_ssa.solvers.solver import Solver


class FirstReaction(Solver):
    """Draws a wait for every channel and takes the shortest. It remembers nothing."""

    name = "first-reaction"
    summary = "Gillespie's first-reaction method; the simplest, and the slowest"
    compiled = True

    def next(self, net: RunState) -> tuple[float, int]:
        tau, mu = math.inf, 0
        for j in range(net.channels):
            a = net.propensity(j)
            if a > 0.0:
                wait = net.exponential() / a
                if wait < tau:
                    tau, mu = wait, j
        return net.time + tau, mu
