"""What an integration method is given, and what it must do."""

import math

import numpy as np

from sbml_ssa.integrators.pulses import PulseGauge
from sbml_ssa.integrators.right_hand_side import RightHandSide
from sbml_ssa.jit.struct import Struct

#: Why a method is called: its last step has been used up; a jump or an event has changed the
#: state, or another method has made the last step; the run has not used this method before.
CONTINUED, RESTARTED, NEW_RUN = range(3)


class Problem(Struct):
    """The initial value problem for the next step, which starts at `dense.start`."""

    def __init__(self, rhs: RightHandSide) -> None:
        self.rhs, self.dense, self.tolerance = rhs, rhs.dense, rhs.tolerance
        self.pulses = PulseGauge(rhs.net, rhs.dense, rhs.table.gauged)
        #: The continuous variables, and then the integral of the varying propensities.
        self.size = rhs.dense.size + 1
        #: Their values and derivatives at the start. In a run without jumps, the derivatives are
        #: up to date only at a restart.
        self.y, self.slopes = np.zeros(self.size), np.zeros(self.size)
        #: The latest time at which the step may end.
        self.limit = math.inf
        #: Where a method may keep steps for later runs. Runs in vector lanes share it.
        self.kept_steps = np.zeros(0)


class Integrator(Struct):
    """A method that gives a run smooth pieces. `Integration` chooses one for each step.

    A step must depend only on the problem and on earlier steps of the same run.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.size = problem, problem.size
        self.rhs, self.dense, self.tolerance = problem.rhs, problem.dense, problem.tolerance

    def reset(self) -> None:
        """Forget the last run."""

    def restart(self) -> None:
        """Drop all that assumes that the solution has been smooth so far."""

    def step(self) -> int:
        """Set the end and all coefficients of `dense`, and return `status.GO`.

        The step must keep to `tolerance.allowed`, and `problem.pulses.roughness()` must be at most
        1. If it cannot, return `status.STIFF` for the stiff method to try, or `status.STUCK` with
        `dense.end` just past the trouble, for Euler's method to cross it.
        """
        raise NotImplementedError

    def advance(self, reason: int) -> int:
        """Take a step."""
        if reason == NEW_RUN:
            self.reset()
        if reason != CONTINUED:
            self.restart()
        return self.step()
