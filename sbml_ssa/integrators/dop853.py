"""The explicit Runge-Kutta method of order 8, for rate rules that no jump disturbs.

Each step costs a thinned run a new window and a visit to the driver, so long steps pay.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from sbml_ssa.integrators.dense_output import TERMS
from sbml_ssa.integrators.dormand_prince import DormandPrince
from sbml_ssa.integrators.integrator import Problem
from sbml_ssa.jit.pointers import as_bits, shifted
from sbml_ssa.jit.rows import Rows

#: The stage at the end of the step, and the number with those that only the dense output needs.
_LAST, _STAGES = 12, 16
#: A step that something cuts to this share of what the error allows is tried at order 5.
_SHORT = 0.25
#: The dense output is cut down to degree 5. It keeps its values here, and its slopes at the ends.
_NODES = (0.0, 0.0, 0.355, 0.645, 1.0, 1.0)
#: A variable's cells in a record, after its coefficients: its value at the end, its error, and how
#: the two stages at the end differ, which tells the stiffness.
_END, _ERROR, _VALUE_GAP, _SLOPE_GAP, _CELLS = range(TERMS, TERMS + 5)
#: The records take this many cells. All later attempts share the last one.
_KEPT_CELLS = 2**18


class Dop853(DormandPrince):
    """DOP853 of Hairer, Nørsett and Wanner (1993). What its dense output loses counts as error.

    The runs of an ensemble mostly make the very same steps. So each attempt is kept with all that
    it depends on, and a later run that has the same takes it over, to the bit.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.K, self.exponent = np.zeros(_STAGES * self.size), 1 / 6
        self.A8, self.C8, self.E5, self.E3, self.P8, self.lost = _tableau()
        self.inputs, variables = Rows([self.rhs.table._inputs]), self.dense.size
        #: What the attempt in hand depends on. A record has that, and then each variable's cells.
        self.key_size = 2 + 2 * variables + len(self.inputs.items)
        self.key, self.record_size = np.zeros(self.key_size), self.key_size + _CELLS * variables
        self.records = max(_KEPT_CELLS // self.record_size, 1)
        problem.kept_steps = np.zeros(self.records * self.record_size)
        #: The attempts that the run has made.
        self.attempts = 0

    def reset(self) -> None:
        """Forget the last run."""
        self.reset_lengths()
        self.attempts = 0

    def attempt(self, h: float) -> float:
        """Fit the path to a step of length h, and return its error in units of the tolerance."""
        if h <= _SHORT * self.h and self.attempt_order_5(h) <= 1.0:
            return 0.0
        place = min(self.attempts, self.records - 1)
        record = shifted(self.problem.kept_steps, place * self.record_size)
        self.attempts += 1
        if not self.matches(record, h):
            if not self.evaluate_stages(self.A8, self.C8, _STAGES, self.dense.size, h):
                return math.inf
            self.write(record, h)
        worst = change = spread = 0.0
        for i in range(self.dense.size):
            cells = shifted(record, self.key_size + _CELLS * i)
            for k in range(TERMS):
                self.dense.coefficients[i * TERMS + k] = cells[k]
            tolerance = self.tolerance.allowed(i, max(abs(self.y[i]), abs(cells[_END])), h)
            error = cells[_ERROR] / tolerance
            worst = max(worst, error) if error == error else math.inf
            change += (cells[_SLOPE_GAP] / tolerance) ** 2
            spread += (cells[_VALUE_GAP] / tolerance) ** 2
        self.dense.draw_line(self.dense.size, 0.0, 0.0)
        self.note_relaxation(h, change, spread)
        return worst

    def matches(self, record: np.ndarray, h: float) -> bool:
        """Set `key`, and say whether a record has the same."""
        key, variables, matches = self.key, self.dense.size, True
        key[0], key[1] = self.dense.start, h
        for i in range(variables):
            key[2 + i], key[2 + variables + i] = self.y[i], self.tolerance.atol[i]
        for k, slot in enumerate(self.inputs.row(0)):
            key[2 + 2 * variables + k] = self.rhs.net.x[slot]
        for k in range(self.key_size):
            matches &= as_bits(key[k]) == as_bits(record[k])
        return matches

    def write(self, record: np.ndarray, h: float) -> None:
        """Make a record of the stages."""
        size, y, K = self.size, self.y, self.K
        for k in range(self.key_size):
            record[k] = self.key[k]
        for i in range(self.dense.size):
            cells = shifted(record, self.key_size + _CELLS * i)
            cells[0], cells[_ERROR] = y[i], h * self.error_of(i)
            for k in range(1, TERMS):
                cells[k] = h * self.combined(self.P8, k * _STAGES, _STAGES, i)
            cells[_END] = y[i] + h * self.combined(self.A8, _LAST * _STAGES, _LAST, i)
            before = y[i] + h * self.combined(self.A8, (_LAST - 1) * _STAGES, _LAST - 1, i)
            cells[_VALUE_GAP] = cells[_END] - before
            cells[_SLOPE_GAP] = K[_LAST * size + i] - K[(_LAST - 1) * size + i]

    def error_of(self, i: int) -> float:
        """A variable's error over the step's length."""
        fifth, third = self.combined(self.E5, 0, _LAST, i), self.combined(self.E3, 0, _LAST, i)
        error = abs(fifth) / math.hypot(1.0, 0.1 * third / fifth) if fifth else 0.0
        for k in range(2):
            error += abs(self.combined(self.lost, k * _STAGES, _STAGES, i))
        return error


@cache
def _tableau() -> list[np.ndarray]:
    """scipy's coefficients, and the weights of the stages in each power of θ and in the rest."""
    from scipy.integrate import DOP853

    A, unit = np.zeros((_STAGES, _STAGES)), np.eye(_STAGES)
    A[:_LAST, :_LAST], A[_LAST, :_LAST], A[_LAST + 1 :] = DOP853.A, DOP853.B, DOP853.A_EXTRA
    change = A[_LAST]
    factors = [change, unit[0] - change, 2.0 * change - unit[0] - unit[_LAST], *DOP853.D]
    theta, kept = Polynomial([0.0, 1.0]), Polynomial.fromroots(_NODES)
    powers, lost, basis = np.zeros((TERMS, _STAGES)), np.zeros((2, _STAGES)), Polynomial([1.0])
    for k, weights in enumerate(factors):
        basis = basis * (1.0 - theta if k % 2 else theta)
        quotient, remainder = divmod(basis, kept)
        powers[: len(remainder.coef)] += np.outer(np.asarray(remainder.coef, float), weights)
        sizes = np.array([quotient(0.5), 0.5 * quotient.deriv()(0.5)], float)
        lost += np.outer(sizes, weights)
    lost *= np.abs(kept(np.linspace(0.0, 1.0, 101))).max()
    C = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
    return [A, C, DOP853.E5.copy(), DOP853.E3.copy(), powers, lost]
