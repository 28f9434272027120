"""The longest leap that damps no oscillation, and misses no instability."""

import math

import numpy as np

from sbml_ssa.jit.lapack import address_of_routine, call_routine
from sbml_ssa.jit.pointers import shifted
from sbml_ssa.jit.struct import Struct
from sbml_ssa.steppers.tau_leaping.fluctuations import Fluctuations

#: Past this many variables, Gershgorin's bound stands in for the eigenvalues.
_MOST_VARIABLES = 1200
#: A leap turns an undamped oscillation by at most this many times ε, in radians.
_ANGLE = 5.0


class Spectrum(Struct):
    """An implicit step damps whatever is faster than itself, which is right only for what decays.

    At a steady state the mean course shows no error, so noise about a focus or a saddle would be
    lost unseen. The eigenvalues of the Jacobian tell. They cost much, and are kept for some leaps.
    """

    def __init__(self, fluctuations: Fluctuations) -> None:
        self.fluctuations, self.table = fluctuations, fluctuations.table
        size = self.table.variables if self.table.variables <= _MOST_VARIABLES else 0
        self.angle, self.lifetime = _ANGLE * fluctuations.epsilon, 8 + min(size * size // 40, 200)
        self.place = np.zeros(self.table.variables, np.int64)
        self.dgeev = address_of_routine("dgeev") if size > 1 else 0
        self.matrix, self.work = np.zeros(size * size), np.zeros(4 * size + 1)
        self.real, self.imaginary = np.zeros(size), np.zeros(size)
        #: For LAPACK: "no vectors"; and the order, 1, the room for work, and the outcome.
        self.no, self.numbers = np.array([ord("N")], np.uint8), np.zeros(4, np.uint32)
        #: The last limit, the leap for which it was found, and the leaps that it still serves.
        self.limit, self.found_for, self.uses_left = 0.0, 0.0, 0

    def forget(self) -> None:
        """The state has changed abruptly."""
        self.uses_left = 0

    def longest(self, tau: float) -> float:
        """A limit for a leap of about this length."""
        if self.uses_left > 0 and tau <= 4.0 * self.found_for:
            self.uses_left -= tau > 0.25 * min(self.limit, self.found_for)
            return self.limit
        fluctuations, size = self.fluctuations, 0
        for k in range(self.table.variables):
            is_live = self.table.matters[k] and fluctuations.variance[k] > 0.0
            self.place[k], size = size if is_live else -1, size + is_live
        safe = self.angle / self.radius(size)
        if tau <= safe or size < 2 or not self.dgeev:
            return safe
        self.limit, self.found_for = max(self.by_eigenvalues(size), safe), tau
        self.uses_left = self.lifetime if self.limit > 0.01 * tau else 0
        return self.limit

    def radius(self, size: int) -> float:
        """Gershgorin's bound on the eigenvalues that matter, for relative changes."""
        fluctuations, columns, radius = self.fluctuations, self.table.pattern.columns, 0.0
        for k in range(self.table.variables):
            total = 0.0
            for position in range(columns.start[k], columns.start[k + 1]):
                i, entry = columns.items[position], fluctuations.jacobian[position]
                if self.place[k] >= 0 and self.place[i] >= 0:
                    total += entry if size == 1 else abs(entry) * self.scale(i) / self.scale(k)
            radius = max(radius, total)
        return radius

    def scale(self, k: int) -> float:
        """A positive size for a variable that fluctuates."""
        return self.fluctuations.size[k] + math.sqrt(self.fluctuations.variance[k])

    def by_eigenvalues(self, size: int) -> float:
        """The limit, or zero if they cannot be found."""
        columns, numbers, check = self.table.pattern.columns, self.numbers, 0.0
        for position in range(size * size):
            self.matrix[position] = 0.0
        for k in range(self.table.variables):
            for position in range(columns.start[k], columns.start[k + 1]):
                row, column = self.place[k], self.place[columns.items[position]]
                if row >= 0 and column >= 0:
                    self.matrix[row * size + column] = self.fluctuations.jacobian[position]
                    check += self.fluctuations.jacobian[position]
        if not math.isfinite(check):
            return 0.0
        numbers[0], numbers[1], numbers[2] = size, 1, 4 * size
        one, room, outcome = shifted(numbers, 1), shifted(numbers, 2), shifted(numbers, 3)
        given = (self.no, self.no, numbers, self.matrix, numbers, self.real, self.imaginary)
        call_routine(self.dgeev, (*given, self.work, one, self.work, one, self.work, room, outcome))
        pace = 0.0
        for k in range(size):
            damping, turning = -self.real[k], abs(self.imaginary[k])
            if damping < turning:
                leeway = 1.0 + 4.0 * damping / turning if damping > 0.0 else 1.0
                pace = max(pace, math.hypot(damping, turning) / leeway)
        if outcome[0] != 0:
            return 0.0
        # Rounded, so that the last bits of a library's eigenvalues do not change a run.
        return self.angle / 2.0 ** (np.floor(4.0 * np.log2(pace) + 0.5) / 4.0)
