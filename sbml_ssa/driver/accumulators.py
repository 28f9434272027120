"""Keeping peaks and integrals up to date. Nothing here changes a run, or draws a random number."""

import numpy as np

from sbml_ssa.driver.sweep import Sweep
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.jit.hook import Hook, compiled
from sbml_ssa.jit.rows import integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import JumpState


class Accumulators(Struct):
    """What `JumpState.accumulate` calls."""

    def __init__(self, jumps: JumpState, dense: DenseOutput, rtol: float) -> None:
        process = jumps.net._process
        self.jumps, self.net = jumps, jumps.net
        self.updates = len(process.updates)
        self.target = integers([slot for slot, _ in process.updates])
        self.formula = integers([formula for _, formula in process.updates])
        stepwise = [it for it in process.accumulators if not (it.is_peak or it.is_smooth)]
        self.integrals = len(stepwise)
        self.total = integers([it.slot for it in stepwise])
        self.level = integers([it.level for it in stepwise])
        self.before = np.zeros(len(stepwise))
        self.has_smooth = any(it.is_smooth for it in process.accumulators)
        self.sweep = compiled(Sweep(jumps, dense, rtol).catch_up) if self.has_smooth else Hook()

    def update(self, occasion: int) -> int:
        """Take in the present state, and all since the last call."""
        x, span = self.net.x, self.jumps.leap_span
        if self.has_smooth:
            self.sweep.call(occasion)
        for k in range(self.integrals if span else 0):
            self.before[k] = x[self.level[k]]
        for k in range(self.updates):
            x[self.target[k]] = self.net.value(self.formula[k])
        for k in range(self.integrals if span else 0):  # over a leap, the trapezoidal rule
            x[self.total[k]] += 0.5 * span * (x[self.level[k]] - self.before[k])
        return status.GO
