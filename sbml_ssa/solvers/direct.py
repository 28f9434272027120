"""Gillespie's direct method (J. Phys. Chem. 81, 2340, 1977), over any search for the channel."""

import math
from typing import Any, ClassVar

from sbml_ssa.compiler.network import EVERYTHING, Network
from sbml_ssa.native.struct import inline
from sbml_ssa.solvers.searches.linear import Linear
from sbml_ssa.solvers.solver import Solver


class Direct(Solver):
    """Waits an exponential time at the total propensity a0, and fires j with chance a_j/a0."""

    name = "direct"
    summary = "Gillespie's direct method; small models run in vector lanes"
    compiled = True
    search_type: ClassVar[Any] = Linear

    def __init__(self, net: Network) -> None:
        self.search = self.search_type(net.channels)

    def start(self, net: Network) -> None:
        self.search.clear()
        self.changed(net, EVERYTHING)

    @inline
    def next(self, net: Network) -> tuple[float, int]:
        a0 = self.search.total()
        wait = net.stream.inverted_exponential() / a0
        if not a0 > 0.0:
            net.uniform()  # a vector lane draws it all the same
            return math.inf, 0
        return net.time + wait, self.search.pick(net, a0)

    @inline
    def changed(self, net: Network, cause: int) -> None:
        for k in net.affected(cause):
            self.search.update(k, net.propensity(k))

    fired = changed
