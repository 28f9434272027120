"""The backward differentiation formulas of orders 1 to 5, for stiff equations.

The history is Nordsieck's array, and the step and the order are chosen as in LSODE (Radhakrishnan
and Hindmarsh 1993).
"""

import math

import numpy as np

from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.integrators.integrator import Integrator, Problem
from sbml_ssa.integrators.jacobian import NewtonMatrix
from sbml_ssa.runtime import status

HIGHEST_ORDER = TERMS - 1
_MOST_ITERATIONS = 4
#: The Newton matrix serves for this many steps, if they are of one length and order.
_MATRIX_LIFE = 20
#: It is stuck after this many attempts that together gain less than `_PROGRESS` of the time.
_MOST_ATTEMPTS, _PROGRESS = 20_000, 1e-9
_SHORTEST, _LONGEST = 1e-300, 1e300


def _newton_basis() -> np.ndarray:
    """Row q has the coefficients of θ(θ + 1)...(θ + q - 1) / q!."""
    rows = np.zeros((TERMS, TERMS))
    for q in range(TERMS):
        rows[q, : q + 1] = np.polynomial.polynomial.polyfromroots(-np.arange(q))
        rows[q] /= math.factorial(q)
    return rows


class Bdf(Integrator):
    """Variable i is the sum of `z[i, k] θ^k` at θ steps of length h from the last one's end.

    It keeps its own clock, so a transient long after the start may be finer than the run's.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.matrix, self.W = NewtonMatrix(problem.rhs), _newton_basis()
        self.harmonic = np.cumsum([0.0, *(1 / np.arange(1, TERMS))])
        self.z = np.zeros((self.size, TERMS))
        #: What rounding has lost of each `z[i, 0]`. Without it, a variable would stand still while
        #: short steps close in on a threshold that it is about to cross.
        self.lost = np.zeros(self.size)
        #: The new state, its distance from the prediction, and that of the step before.
        self.y, self.delta, self.last_delta = (np.zeros(self.size) for _ in range(3))
        #: The predicted derivative times gamma, Newton's step, and one over each tolerance.
        self.psi, self.change, self.weight = (np.zeros(self.size) for _ in range(3))
        self.h, self.q = 0.0, 1
        #: The steps until h and q are next chosen, and how much h may then grow.
        self.wait, self.most_growth = 0, 0.0
        #: What the matrix was made for, the steps since, and Newton's rate of convergence with it.
        self.gamma, self.age, self.rate = 0.0, 0, 1.0
        #: How far its own clock is past `dense.start`.
        self.ahead = 0.0
        self.attempts, self.progressed_at = 0, 0.0

    def restart(self) -> None:
        """Begin with a very short step of order 1."""
        y, slopes, h = self.problem.y, self.problem.slopes, 1e-6
        for i in range(self.size):
            self.z[i * TERMS], self.lost[i] = y[i], 0.0
            if h * abs(slopes[i]) > self.tolerance.margin(i, y[i]):
                h = self.tolerance.margin(i, y[i]) / abs(slopes[i])
        self.forget_history(h, slopes)
        self.most_growth, self.ahead = 1e4, 0.0
        self.attempts, self.progressed_at = 0, self.dense.start

    def forget_history(self, h: float, slopes: np.ndarray) -> None:
        """Go on at order 1."""
        for i in range(self.size):
            self.z[i * TERMS + 1] = h * slopes[i]
            for k in range(2, TERMS):
                self.z[i * TERMS + k] = 0.0
        self.h, self.q, self.wait, self.gamma = h, 1, 2, 0.0

    def step(self) -> int:
        """Take steps until the run's clock shows them. Mostly that is one."""
        dense, y, steps = self.dense, self.problem.y, 0
        if dense.start - self.progressed_at > _PROGRESS * abs(dense.start):
            self.attempts, self.progressed_at = 0, dense.start
        self.z[dense.size * TERMS] = 0.0
        while steps == 0 or dense.end == dense.start:
            if not self.own_step():
                gap = max(0.1 * _PROGRESS * abs(dense.start), _SHORTEST)
                dense.end = min(dense.start + gap, self.problem.limit)
                return status.STUCK
            steps += 1
        self.ahead -= dense.end - dense.start
        if steps > 1:
            for i in range(self.size):
                dense.draw_line(i, y[i], self.z[i * TERMS] - y[i])
        return status.GO

    def own_step(self) -> bool:
        """Try shorter steps until one is accurate and smooth enough, or give up."""
        dense, limit, failures = self.dense, self.problem.limit, 0
        room = limit - dense.start - self.ahead
        if self.h > room:
            self.rescale(room / self.h)
            self.h = room
        while self.attempts < _MOST_ATTEMPTS and self.h >= _SHORTEST:
            self.attempts += 1
            dense.end = limit if self.h == room else min(dense.start + (self.ahead + self.h), limit)
            error, roughness = self.attempt(), 0.0
            if error <= 1.0 and dense.end > dense.start:
                roughness = self.problem.pulses.roughness()
            if error <= 1.0 and roughness <= 1.0:
                self.accept(error, roughness)
                return True
            if error == math.inf and self.age > 0:
                self.gamma = 0.0
            elif error <= 1.0:
                self.rescale(max(0.8 / roughness, 0.2))
            else:
                failures += 1
                self.retreat(error, failures)
        return False

    def attempt(self) -> float:
        """Fit the path to a step, and return its error in units of the tolerance."""
        z, q, coefficients = self.z, self.q, self.dense.coefficients
        for i in range(self.size):
            value = slope = 0.0
            for k in range(HIGHEST_ORDER, 0, -1):
                value += z[i * TERMS + k]
                slope += value
            self.y[i] = z[i * TERMS] + (value + self.lost[i])
            self.psi[i], self.delta[i] = slope / self.harmonic[q], 0.0
        if not self.correct(self.h / self.harmonic[q]):
            return math.inf
        worst = 0.0
        for i in range(self.size):
            worst = max(worst, abs(self.delta[i]) * self.weight[i])
            for k in range(TERMS):
                at = i * TERMS + k
                coefficients[at] = z[at] + self.delta[i] * self.W[q * TERMS + k]
        return worst / (q + 1)

    def correct(self, gamma: float) -> bool:
        """Solve delta = gamma f(y) - psi by Newton's method, and say whether it has converged."""
        y, change, last = self.y, self.change, math.inf
        for iteration in range(_MOST_ITERATIONS):
            if self.rhs.evaluate(self.dense.end, y, change) != status.GO:
                self.age = 0  # a new matrix would not help
                return False
            is_new = gamma != self.gamma or self.age >= _MATRIX_LIFE
            if is_new:
                self.matrix.update(gamma)
                self.gamma, self.age, self.rate = gamma, 0, 0.7
            for i in range(self.size):
                change[i] = gamma * change[i] - self.psi[i] - self.delta[i]
            self.matrix.solve(change)
            norm = total = 0.0
            for i in range(self.size):
                y[i] += change[i]
                self.delta[i] += change[i]
                size = max(abs(y[i]), abs(self.z[i * TERMS]))
                self.weight[i] = 1.0 / self.tolerance.allowed(i, size, self.h)
                norm, total = max(norm, abs(change[i]) * self.weight[i]), total + y[i]
            if not (math.isfinite(total) and norm <= 2.0 * last):
                return False
            if iteration:
                self.rate = max(0.2 * self.rate, norm / last)
            if norm * min(1.5 * self.rate, 0.05 if is_new else 1.0) <= 0.05 * (self.q + 1):
                return True
            last = norm
        return False

    def accept(self, error: float, roughness: float) -> None:
        """Move the history to the end of the step."""
        z, coefficients = self.z, self.dense.coefficients
        for i in range(self.size):
            row = i * TERMS
            z[row] = self.lost[i]
            for k in range(1, TERMS):
                z[row + k] = coefficients[row + k]
            for first in range(HIGHEST_ORDER):  # Pascal's triangle
                for k in range(HIGHEST_ORDER - 1, first - 1, -1):
                    z[row + k] += z[row + k + 1]
            change, before = z[row], coefficients[row]
            z[row] = before + change
            self.lost[i] = change - (z[row] - before)
        self.ahead += self.h
        self.age += _MATRIX_LIFE if self.matrix.table.has_breaks else 1
        self.wait -= 1
        if self.wait == 0:
            self.adapt(error, roughness)
        if self.wait == 1:
            for i in range(self.size):
                self.last_delta[i] = self.delta[i]

    def adapt(self, error: float, roughness: float) -> None:
        """Choose the order that allows the longest step."""
        q, lower, higher = self.q, 0.0, 0.0
        for i in range(self.size):
            lower = max(lower, abs(self.z[i * TERMS + q]) * self.weight[i])
            higher = max(higher, abs(self.delta[i] - self.last_delta[i]) * self.weight[i])
        same = error ** (-1.0 / (q + 1)) / 1.2
        down = (lower / self.W[q * TERMS + q] / q) ** (-1.0 / q) / 1.3 if q > 1 else 0.0
        up = (higher / (q + 2)) ** (-1.0 / (q + 2)) / 1.4 if q < HIGHEST_ORDER else 0.0
        best = max(same, down, up)
        factor = min(best, self.most_growth, 0.8 / roughness, _LONGEST / self.h)
        self.most_growth = 10.0
        if 0.95 < factor < 1.15:
            self.wait = 2
            return
        if best != same and best == down:
            self.lower_order()
        elif best != same:
            self.q += 1
            for i in range(self.size):
                for k in range(1, TERMS):
                    self.z[i * TERMS + k] += self.delta[i] * self.W[self.q * TERMS + k]
        self.rescale(factor)

    def lower_order(self) -> None:
        """Drop the oldest point of the history."""
        z, q = self.z, self.q
        for i in range(self.size):
            difference = z[i * TERMS + q] / self.W[q * TERMS + q]
            for k in range(1, q):
                z[i * TERMS + k] -= difference * self.W[q * TERMS + k]
            z[i * TERMS + q] = 0.0
        self.q -= 1

    def retreat(self, error: float, failures: int) -> None:
        """Shorten the step after a failure. After several, the history is not to be trusted."""
        y, time, worst = self.y, self.dense.start + self.ahead, 0
        for i in range(self.size):
            y[i] = self.z[i * TERMS]
            if abs(self.delta[i]) * self.weight[i] > abs(self.delta[worst]) * self.weight[worst]:
                worst = i
        if worst < self.dense.size:
            change = self.z[worst * TERMS + 1]
            self.tolerance.note_failure(worst, abs(y[worst]), change, time, self.h)
        self.rhs.measure_noise(time, y)
        self.most_growth = 2.0
        if failures >= 3 and self.rhs.evaluate(time, y, self.change) == status.GO:
            self.forget_history(0.1 * self.h, self.change)
        else:
            factor = error ** (-1.0 / (self.q + 1)) / 1.25
            self.rescale(max(min(factor, 1.0 / failures), 0.2))

    def rescale(self, factor: float) -> None:
        """Multiply the step's length."""
        power = 1.0
        for k in range(1, self.q + 1):
            power *= factor
            for i in range(self.size):
                self.z[i * TERMS + k] *= power
        self.h, self.wait = self.h * factor, self.q + 1
