"""The explicit Runge-Kutta pair of orders 5 and 4 by Dormand and Prince (1980)."""

import math

import numpy as np

from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.integrators.integrator import Integrator, Problem
from sbml_ssa.jit.pointers import shifted
from sbml_ssa.jit.struct import inline
from sbml_ssa.runtime import status

STAGES = 7
_FIRST_STEP = 1e-3
#: The rules are stiff after half as many steps held back by stability, with no restart between.
_STIFF_STEPS = 200
#: Up to this `h_lambda` errors die out. At 3.3 they would stay, as large as the tolerance.
_DAMPING = 2.5
#: A smooth solution seldom gives a step so large an error.
_GROSS_ERROR = 5.0


class DormandPrince(Integrator):
    """It needs no earlier steps, so a jump costs it nothing but the rest of one."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.A, self.C, self.E, self.P = _tableau()
        self.y, self.Y, self.K = problem.y, np.zeros(self.size), np.zeros(STAGES * self.size)
        #: The step that the error allows, and the step that is worth taking between restarts.
        self.h = self.worthwhile = 0.0
        #: The last step's start and length, and its length times the fastest rate of relaxation.
        self.last_start = self.last_h = self.h_lambda = 0.0
        self.stiffness = 0
        #: A step's length goes as its error to minus this power.
        self.exponent = 0.2

    def reset(self) -> None:
        """Forget the last run."""
        self.reset_lengths()

    @inline
    def reset_lengths(self) -> None:
        """Start with short steps."""
        self.h, self.worthwhile, self.last_start = _FIRST_STEP, _FIRST_STEP, self.dense.start

    def restart(self) -> None:
        """Expect the next jump about as soon as the last ones came."""
        now = self.dense.start
        expected = 0.75 * self.worthwhile + 2.0 * (now - self.last_start)
        self.worthwhile, self.last_start = max(expected, 1e-12 * abs(now)), now
        self.stiffness, self.last_h = 0, 0.0

    def step(self) -> int:
        """Try shorter steps until one is accurate and smooth enough."""
        dense, shortest = self.dense, max(1e-15 * abs(self.dense.start), 1e-300)
        if self.stiffness > _STIFF_STEPS:
            return status.STIFF
        self.worthwhile = max(self.worthwhile, 5.0 * (dense.start - self.last_start))
        self.last_start = dense.start
        self.first_stage()
        while True:
            wanted = max(min(self.h, self.worthwhile), shortest)
            dense.end = min(dense.start + wanted, self.problem.limit)
            h = dense.end - dense.start
            error = self.attempt(h)
            roughness = self.problem.pulses.roughness() if error <= 1.0 else 0.0
            factor = max(min(0.9 * error**-self.exponent, 0.8 / roughness, 5.0), 0.2)
            if error <= 1.0 and roughness <= 1.0:
                factor = min(factor, max(_DAMPING / self.h_lambda, 0.5))
                self.h = max(self.h, h * factor) if factor == 5.0 else h * factor
                self.last_h = h
                return status.GO
            if h <= 2.0 * shortest:
                return status.STIFF if dense.size else status.STUCK
            if error > _GROSS_ERROR and dense.size:
                # Steps may have become too short to move a variable over a threshold just ahead.
                self.stiffness += 4
            self.rhs.measure_noise(dense.start, self.y)
            self.h = h * factor

    def first_stage(self) -> None:
        """Put to zero what is below its tolerance, and decays faster than a step can follow.

        Zero is then nearer the truth, and leaves no remains that would keep the steps short.
        """
        y, slopes, has_vanished = self.y, self.problem.slopes, False
        for i in range(self.dense.size):
            if (
                0.0 < abs(y[i]) < self.tolerance.current[i]
                and self.last_h * slopes[i] / y[i] < -2.0
            ):
                y[i], has_vanished = 0.0, True
        if has_vanished:
            self.rhs.evaluate(self.dense.start, y, slopes)
        for i in range(self.size):
            self.K[i] = slopes[i]

    def attempt(self, h: float) -> float:
        """Fit the path to a step of length h, and return its error in units of the tolerance."""
        return self.attempt_order_5(h)

    @inline
    def attempt_order_5(self, h: float) -> float:
        """An attempt by the pair of orders 5 and 4."""
        size, y, Y, K, dense = self.size, self.y, self.Y, self.K, self.dense
        if not self.evaluate_stages(self.A, self.C, STAGES, size, h):
            return math.inf
        worst = change = spread = 0.0
        for i in range(size):
            dense.coefficients[i * TERMS], dense.coefficients[i * TERMS + 5] = y[i], 0.0
            for k in range(4):
                slope = self.combined(self.P, k * STAGES, STAGES, i)
                dense.coefficients[i * TERMS + 1 + k] = h * slope
            tolerance = self.tolerance.allowed(i, max(abs(y[i]), abs(Y[i])), h)
            error = abs(h * self.combined(self.E, 0, STAGES, i)) / tolerance
            worst = max(worst, error) if error == error else math.inf
            if i < dense.size:  # the last two stages share a time, so they estimate the Jacobian
                change += ((K[6 * size + i] - K[5 * size + i]) / tolerance) ** 2
                gap = Y[i] - (y[i] + h * self.combined(self.A, 5 * STAGES, 5, i))
                spread += (gap / tolerance) ** 2
        self.note_relaxation(h, change, spread)
        return worst

    @inline
    def evaluate_stages(
        self, A: np.ndarray, C: np.ndarray, stages: int, variables: int, h: float
    ) -> bool:
        """Set `K` by a Butcher tableau, and say whether all slopes are numbers."""
        for stage in range(1, stages):
            for i in range(variables):
                self.Y[i] = self.y[i] + h * self.combined(A, stage * stages, stage, i)
            time = self.dense.start + C[stage] * h
            if self.rhs.evaluate(time, self.Y, shifted(self.K, stage * self.size)) != status.GO:
                return False
        return True

    @inline
    def note_relaxation(self, h: float, change: float, spread: float) -> None:
        """Judge the stiffness by how much the slopes change between two points, both squared."""
        self.h_lambda = h * math.sqrt(change / spread) if spread > 0.0 else 0.0
        self.stiffness = max(self.stiffness + (2 if self.h_lambda > 2.0 else -1), 0)

    @inline
    def combined(self, weights: np.ndarray, first: int, stages: int, i: int) -> float:
        """A weighted sum of the first stages of one variable."""
        total = 0.0
        for stage in range(stages):
            total += weights[first + stage] * self.K[stage * self.size + i]
        return total


def _tableau() -> list[np.ndarray]:
    """scipy's coefficients, with the fifth-order solution as a seventh stage."""
    from scipy.integrate import RK45

    A = np.zeros((STAGES, STAGES))
    A[:6, :5], A[6, :6] = RK45.A, RK45.B
    return [A, np.append(RK45.C, 1.0), RK45.E.copy(), RK45.P.T.copy()]
