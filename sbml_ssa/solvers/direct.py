"""Gillespie's direct method (J. Phys. Chem. 81, 2340, 1977), over any search for the channel."""

import math
from typing import Any, ClassVar

from sbml_ssa.jit.struct import inline
from sbml_ssa.runtime.state import EVERYTHING, SMALLEST_TOTAL, RunState
from sbml_ssa.solvers.searches.composition import Composition
from sbml_ssa.solvers.searches.cumulative import Cumulative
from sbml_ssa.solvers.searches.grid import Grid
from sbml_ssa.solvers.searches.linear import Linear
from sbml_ssa.solvers.searches.sorting import Sorting
from sbml_ssa.solvers.searches.tree import Tree
from sbml_ssa.solvers.solver import Solver


class Direct(Solver):
    """Waits an exponential time at the total propensity a0, and fires j with chance a_j/a0."""

    name = "direct"
    summary = "Gillespie's direct method; small models run in vector lanes"
    compiled = True
    search_type: ClassVar[Any] = Linear

    def __init__(self, net: RunState) -> None:
        self.search = self.search_type(net.channels)

    def start(self, net: RunState) -> None:
        self.search.clear()
        self.changed(net, EVERYTHING)

    @inline
    def next(self, net: RunState) -> tuple[float, int]:
        a0 = self.search.total()
        wait = net.stream.inverted_exponential() / a0
        if not a0 > SMALLEST_TOTAL:
            net.uniform()  # a vector lane draws it all the same
            return math.inf, 0
        return net.time + wait, self.search.pick(net, a0)

    @inline
    def changed(self, net: RunState, cause: int) -> None:
        for k in net.affected(cause):
            self.search.update(k, net.propensity(k))

    @inline
    def fired(self, net: RunState, j: int) -> None:
        self.changed(net, j)


class Direct2D(Direct):
    name = "direct-2d"
    summary = "the direct method, searching a table by row and then by column"
    search_type = Grid


class DirectSorted(Direct):
    name = "direct-sorted"
    summary = "the direct method, with the channels that fire most searched first"
    search_type = Sorting


class DirectCDF(Direct):
    name = "direct-cdf"
    summary = "the direct method, with a binary search of the cumulative sums"
    search_type = Cumulative


class DirectTree(Direct):
    name = "direct-tree"
    summary = "the direct method, with a binary tree of partial sums"
    search_type = Tree


class DirectCR(Direct):
    name = "direct-cr"
    summary = "the direct method, with composition and rejection"
    search_type = Composition
