"""The `distrib` calls of events."""

import math

import numpy as np

from sbml_ssa.expr.operations import DISTRIBUTIONS
from sbml_ssa.jit.hook import RAISED, Hook, compiled, interpreted
from sbml_ssa.jit.rows import Rows, integers, starts
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.state import RunState
from sbml_ssa.runtime.stream import Stream
from sbml_ssa.runtime.variates import CAUCHY, LAPLACE, variate

#: After this many draws outside a truncated range, Python inverts the distribution instead.
_MOST_TRIALS = 1000


class Sampler(Struct):
    """Makes the draws. It is compiled only for a model that has some."""

    def __init__(self, net: RunState, stream: Stream, errors: list[BaseException]) -> None:
        by_formula = net.tables._process.samples
        samples = [sample for formula in sorted(by_formula) for sample in by_formula[formula]]
        self.net, self.stream = net, stream
        self.slot = integers([sample.slot for sample in samples])
        self.family = integers([DISTRIBUTIONS.index(sample.distribution) for sample in samples])
        self.parameters = Rows([sample.parameters for sample in samples])
        #: A uniform number and the parameters, for Python, which answers in the first place.
        message = self.message = np.zeros(8)
        complaints: list[str] = []

        def invert(index: int) -> int:
            from sbml_ssa.runtime.distrib import quantile

            u, *parameters = message[: 1 + len(samples[index].parameters)].tolist()
            try:
                message[0] = quantile(samples[index].distribution, u, parameters)
            except ValueError as error:  # it is no fault if `piecewise` does not use the draw
                message[0], complaints[:] = math.nan, [str(error)]
            return 1

        self._complaints = complaints
        self.invert = interpreted(invert, errors) if samples else Hook()

    def draw(self, index: int) -> int:
        """Put a new draw in its slot. It is NaN if its parameters make no sense."""
        net, message, family, count = self.net, self.message, self.family[index], 0
        for parameter in self.parameters.row(index):
            count += 1
            message[count] = net.value(parameter)
        low, high = -math.inf, math.inf
        if count > 2:
            low, high, count = message[count - 1], message[count], count - 2
        a, b = message[1], message[count]
        if count == 1 and family in (CAUCHY, LAPLACE):  # it is the scale
            a = 0.0
        for _ in range(_MOST_TRIALS if low < high else 0):
            value = net.x[self.slot[index]] = variate(self.stream, family, a, b)
            net.effort -= 1
            if low <= value <= high:
                return 1
            if math.isnan(value):
                break
        message[0] = self.stream.uniform()
        outcome = self.invert.call(index)
        net.x[self.slot[index]] = message[0]
        net.effort -= 500
        return outcome


class Draws(Struct):
    """Evaluates formulas that may hold draws."""

    def __init__(self, net: RunState, stream: Stream, errors: list[BaseException]) -> None:
        process, sampler = net.tables._process, Sampler(net, stream, errors)
        self.net, self.stream, self.slot = net, stream, sampler.slot
        #: Where each formula's draws start.
        formulas = range(len(process.layout.formulas))
        self.start = starts([process.samples.get(formula, ()) for formula in formulas])
        #: Whether the last value is NaN because a distribution's parameters made no sense.
        self.failed = False
        self._complaints = sampler._complaints
        self.draw = compiled(sampler.draw) if process.samples else Hook()

    def value(self, formula: int) -> float:
        """The value of a formula, with each of its draws made anew."""
        doubtful = False
        for index in range(self.start[formula], self.start[formula + 1]):
            self.failed |= self.draw.call(index) == RAISED
            doubtful |= math.isnan(self.net.x[self.slot[index]])
        value = self.net.value(formula)
        self.failed |= doubtful and math.isnan(value)
        return value
