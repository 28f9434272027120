"""Integrating rate rules and varying propensities between jumps.

The varying channels together are one Poisson process in internal time, as in Anderson (2007): one
of them fires when the integral of their total propensity reaches a unit exponential.
"""

import math

import numpy as np

from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.integrators.right_hand_side import RightHandSide
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.runtime import status

STAGES = 7
_FIRST_STEP = 1e-3
#: After this many steps held back by stability, LSODA takes over until the next restart.
_STIFF_STEPS = 300
_MOST_FORCED_STEPS = 100
#: Up to this `h_lambda` errors die out. At 3.3 they would stay, as large as the tolerance.
_DAMPING = 2.5
#: Past this product of varying propensity and time, a double cannot tell its firings apart.
_MOST_FIRINGS_PER_AGE = 1e13


class DormandPrince(Struct):
    """Steps with the 5(4) pair of Dormand and Prince (1980), and finds the firings in a step."""

    def __init__(self, field: RightHandSide, integrates: bool) -> None:
        self.field, self.net, self.path = field, field.net, field.path
        size = self.size = field.path.size + 1
        unused: list[np.ndarray] = [np.zeros(0)] * 4
        self.A, self.C, self.E, self.P = _tableau() if integrates else unused
        self.y, self.K = np.zeros(size), np.zeros(STAGES * size)
        self.tolerance = field.tolerance
        self.rtol, self.atol = field.tolerance.rtol, field.tolerance.atol
        #: Whether a jump has voided the rest of the step, and the latest end of the next.
        self.stale, self.limit = False, math.inf
        #: The step that the error allows, and the step that is worth taking between restarts.
        self.h = self.worthwhile = 0.0
        self.stiffness = self.forced = 0
        #: The last step's length times the fastest rate of relaxation.
        self.h_lambda = 0.0
        #: A step this short is taken however rough it is, as it must be to cross a pole.
        self.rough_step = 0.0
        #: The integral, since the step's start, at which a varying channel fires.
        self.threshold = 0.0
        #: For Python, whose LSODA has restarted if this differs from when it last stepped.
        self.restarts = 0

    def restart(self) -> None:
        """A run starts."""
        path = self.path
        path.start, path.end, path.degree = 0.0, math.inf, 0
        for i in range(path.size):
            path.coefficients[i * TERMS] = self.net.x[path.first + i]
            path.undershoot[i] = 0.0
        self.tolerance.restart(self.net.x[TIME])
        self.stale, self.forced, self.rough_step = True, 0, 0.0
        self.h = self.worthwhile = _FIRST_STEP
        has_channels = self.net.channels < self.field.table.channels
        self.threshold = self.net.exponential() if has_channels else math.inf

    def step(self, _: int) -> int:
        """Make `path` cover some time after the present, or ask Python to."""
        path, x, now = self.path, self.net.x, self.net.x[TIME]
        self.threshold -= path.at(path.size, path.fraction(now))[0]
        for i in range(path.size):
            self.y[i] = path.at(i, path.fraction(now))[0]
            if path.reading(i, self.y[i]) != x[path.first + i]:
                self.y[i], self.tolerance.born[i] = x[path.first + i], now
            elif not self.stale and self.has_vanished(i):
                self.y[i] = 0.0
        if self.stale:
            self.worthwhile = max(0.75 * self.worthwhile + 2.0 * (now - path.start), 1e-12 * now)
            self.stale, self.stiffness, self.restarts = False, 0, self.restarts + 1
        else:
            self.worthwhile = max(self.worthwhile, 5.0 * (now - path.start))
        path.start, path.serial = now, path.serial + 1
        self.field.is_trial = False
        outcome = self.stage(0, 0.0)
        self.field.is_trial = path.size > 0
        if outcome != status.GO:
            return outcome
        for slot in self.field.table.volumes.row(0):
            if x[slot] < 0.0:
                self.net.fault = slot
                return status.NEGATIVE_SIZE
        if self.K[path.size] * now > _MOST_FIRINGS_PER_AGE:
            return status.STUCK
        self.tolerance.follow(self.y, self.K, now, self.h)
        for slot in self.field.table.rooted.row(0):
            i = slot - path.first
            hair = 100.0 * min(self.atol[i], self.rtol * self.y[i])
            path.undershoot[i] = max(path.undershoot[i], hair)
        is_implicit = self.field.table.deterministic or self.stiffness > _STIFF_STEPS
        if self.tolerance.is_noisy or (is_implicit and self.tolerance.is_lowered):
            self.field.measure_noise(now, self.y)
        if is_implicit:
            return status.STEP
        outcome = self.explicit_step()
        path.move_to(now)
        return outcome

    def has_vanished(self, i: int) -> bool:
        """Whether a variable is below its tolerance, and decays faster than a step can follow.

        Zero is then nearer the truth, and leaves no remains that would keep the steps short.
        """
        change = (self.path.end - self.path.start) * self.K[6 * self.size + i]
        is_explicit = self.path.degree == 4
        return (
            is_explicit and abs(self.y[i]) < self.tolerance.current[i] and change / self.y[i] < -2.0
        )

    def explicit_step(self) -> int:
        """Try shorter steps until one is accurate and smooth enough."""
        path, shortest = self.path, max(1e-15 * self.path.start, 1e-300)
        while True:
            wanted = max(min(self.h, self.worthwhile), shortest)
            path.end = min(path.start + wanted, self.limit)
            h = path.end - path.start
            error = self.attempt(h)
            roughness = 0.0
            if error <= 1.0:
                self.field.gauge(0)
                roughness = self.field.roughness
                pole = 1e-9 * abs(path.start) if roughness == math.inf else 0.0
                if roughness <= 1.0:
                    self.rough_step = 0.0
                elif h <= max(self.rough_step, 2.0 * shortest, pole, 1e-30):
                    roughness, self.rough_step = 0.0, 10.0 * h
            elif self.tolerance.is_lowered:
                self.field.measure_noise(path.start, self.y)
            factor = max(min(0.9 * error**-0.2, 0.8 / roughness, 5.0), 0.2)
            if error <= 1.0 and roughness <= 1.0:
                factor = min(factor, max(_DAMPING / self.h_lambda, 0.5))
                self.h = max(self.h, h * factor) if factor == 5.0 else h * factor
                self.forced = 0
                return status.GO
            if h <= 2.0 * shortest:
                return self.force(h)
            self.h = h * factor

    def attempt(self, h: float) -> float:
        """Fit the path to a step of length h, and return its error in units of the tolerance."""
        size, K, path = self.size, self.K, self.path
        for stage in range(1, STAGES):
            if self.stage(stage, h) != status.GO:
                return math.inf
        worst = change = spread = 0.0
        path.degree = 4
        for i in range(size):
            path.coefficients[i * TERMS] = self.y[i]
            for k in range(4):
                slope = self.combined(self.P, k * STAGES, STAGES, i)
                path.coefficients[i * TERMS + 1 + k] = h * slope
            increment = h * self.combined(self.A, 6 * STAGES, 6, i)
            after = self.y[i] + increment
            tolerance = self.tolerance.allowed(i, max(abs(self.y[i]), abs(after)), h)
            error = abs(h * self.combined(self.E, 0, STAGES, i)) / tolerance
            worst = max(worst, error) if error == error else math.inf
            if i < path.size:  # the last two stages share a time, so they estimate the Jacobian
                change += ((K[6 * size + i] - K[5 * size + i]) / tolerance) ** 2
                gap = after - (self.y[i] + h * self.combined(self.A, 5 * STAGES, 5, i))
                spread += (gap / tolerance) ** 2
        self.h_lambda = h * math.sqrt(change / spread) if spread > 0.0 else 0.0
        self.stiffness = max(self.stiffness + (2 if self.h_lambda > 2.0 else -1), 0)
        return worst

    def stage(self, stage: int, h: float) -> int:
        """Evaluate one stage into `K`."""
        path, x = self.path, self.net.x
        x[TIME] = path.start + self.C[stage] * h if stage else path.start
        for i in range(path.size):
            x[path.first + i] = self.y[i] + h * self.combined(self.A, stage * STAGES, stage, i)
        outcome = self.field.evaluate(0)
        for i in range(self.size):
            self.K[stage * self.size + i] = self.field.slopes[i]
        return outcome

    def combined(self, weights: np.ndarray, first: int, stages: int, i: int) -> float:
        """A weighted sum of the first stages of one variable."""
        total = 0.0
        for stage in range(stages):
            total += weights[first + stage] * self.K[stage * self.size + i]
        return total

    def force(self, h: float) -> int:
        """Cross a point that no step can resolve, such as the end of a root's domain, by Euler."""
        self.forced += 1
        if self.forced > _MOST_FORCED_STEPS:
            return status.STUCK
        self.path.degree, self.net.fault = 1, NONE
        for i in range(self.size):
            self.path.coefficients[i * TERMS] = self.y[i]
            self.path.coefficients[i * TERMS + 1] = h * self.K[i]
        return status.GO

    def firing_time(self, before: float) -> float:
        """When a varying channel fires in this step, by Newton's method within a bracket."""
        path = self.path
        low, high = 0.0, path.fraction(min(before, path.end))
        reached = path.at(path.size, high)[0]
        if not reached >= self.threshold:
            return math.inf
        theta = high * self.threshold / reached if self.threshold > 0.0 else 0.0
        for _ in range(60):
            value, slope = path.at(path.size, theta)
            if abs(value - self.threshold) <= 1e-4 * self.rtol + 1e-14 * value:
                break
            low, high = (theta, high) if value < self.threshold else (low, theta)
            theta -= (value - self.threshold) / slope
            if not low < theta < high:
                theta = 0.5 * (low + high)
        return min(path.start + theta * (path.end - path.start), before, path.end)

    def choose(self, _: int) -> int:
        """Pick the varying channel that fires now, if any can, and draw the next threshold."""
        net, last = self.net, self.field.table.channels
        total, chosen = 0.0, NONE
        for j in range(net.channels, last):
            a = self.field.rate(j, True)
            total += a if a > 0.0 else 0.0
        target = net.uniform() * total
        for j in range(net.channels, last):
            a = self.field.rate(j, True)
            if a > 0.0 and target > 0.0:
                target, chosen = target - a, j
        self.threshold += net.exponential()
        return chosen


def _tableau() -> list[np.ndarray]:
    """scipy's coefficients, with the fifth-order solution as a seventh stage."""
    from scipy.integrate import RK45

    A = np.zeros((STAGES, STAGES))
    A[:6, :5], A[6, :6] = RK45.A, RK45.B
    return [A, np.append(RK45.C, 1.0), RK45.E.copy(), RK45.P.T.copy()]
