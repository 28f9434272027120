"""The `distrib` calls of events. Python turns each uniform number into a draw."""

import math

import numpy as np

from sbml_ssa.jit.hook import RAISED, Hook, interpreted
from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime.state import RunState
from sbml_ssa.runtime.stream import Stream


class Draws(Struct):
    """Evaluates formulas that may hold draws."""

    def __init__(self, net: RunState, stream: Stream, errors: list[BaseException]) -> None:
        by_formula = net.tables._process.samples
        samples = [sample for group in by_formula.values() for sample in group]
        self.net, self.stream = net, stream
        self.formula = integers([formula for formula, group in by_formula.items() for _ in group])
        self.slot = integers([sample.slot for sample in samples])
        self.parameters = Rows([sample.parameters for sample in samples])
        self.size = len(samples)
        #: Whether the last value is NaN because a distribution's parameters made no sense.
        self.failed = False
        complaints: list[str] = []
        message = self.message = np.zeros(8)

        def draw(index: int) -> int:
            from sbml_ssa.runtime.distrib import quantile

            u, *parameters = message[: 1 + len(samples[index].parameters)].tolist()
            try:
                message[0] = quantile(samples[index].distribution, u, parameters)
            except ValueError as error:  # it is no fault if `piecewise` does not use the draw
                message[0], complaints[:] = math.nan, [str(error)]
            return 1

        self._complaints = complaints
        self.hook = interpreted(draw, errors) if samples else Hook()

    def value(self, formula: int) -> float:
        """The value of a formula, with each of its draws made anew."""
        net, doubtful = self.net, False
        for index in range(self.size):
            if self.formula[index] == formula:
                self.message[0] = self.stream.uniform()
                for k, parameter in enumerate(self.parameters.row(index)):
                    self.message[1 + k] = net.value(parameter)
                self.failed |= self.hook.call(index) == RAISED
                net.x[self.slot[index]] = self.message[0]
                doubtful |= math.isnan(self.message[0])
                net.effort -= 500
        value = net.value(formula)
        self.failed |= doubtful and math.isnan(value)
        return value
