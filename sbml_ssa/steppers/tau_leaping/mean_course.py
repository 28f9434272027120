"""The course of a leap without its noise."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.steppers.tau_leaping.linearisation import FREQUENT, Linearisation

_ERROR_PER_BULGE = 0.08


class MeanCourse(Struct):
    """One step of RODAS3 (Sandu et al., Atmos. Environ. 31, 3459, 1997), which is L-stable.

    It is of order 3, and its fourth stage is the error of the embedded method of order 2. The same
    step gives the *extent* of each rate, which is its integral.
    """

    def __init__(self, linear: Linearisation) -> None:
        self.linear, self.table = linear, linear.table
        variables, rates = self.table.variables, self.table.rates
        self.k1, self.k2, self.k3, self.error = (np.zeros(variables) for _ in range(4))
        self.trial, self.weights = np.zeros(variables), np.zeros(rates)
        #: The part of the error that does not relax within a leap (Hairer and Wanner 1996, IV.8).
        self.lasting_error = np.zeros(variables)
        #: At the share s of the leap a variable is y + s change + s (1 - s) bulge.
        self.change, self.bulge = np.zeros(variables), np.zeros(variables)
        #: For each rate, and zero for one that is seldom: its extent, and its value at the end.
        self.extent, self.last = np.zeros(rates), np.zeros(rates)

    def take(self, tau: float) -> bool:
        """Make the step, and say whether all that it gives are numbers."""
        linear, table, half = self.linear, self.table, 0.5 * tau
        k1, k2, k3, k4, y = self.k1, self.k2, self.k3, self.error, linear.y
        linear.factor(tau, FREQUENT)
        self.first_rates(half, 0.5 * tau, k1)
        linear.solve(k1)
        self.first_rates(half, 1.5 * tau, k2)
        for k in range(table.variables):
            k2[k] += 2.0 * k1[k]
            self.trial[k] = y[k] + 2.0 * k1[k]
        linear.solve(k2)
        self.last_rates(tau, self.extent, k3)
        for k in range(table.variables):
            k3[k] = half * k3[k] + 0.5 * (k1[k] - k2[k])
        linear.solve(k3)
        for k in range(table.variables):
            self.trial[k] += k3[k]
        self.last_rates(tau, self.last, k4)
        for k in range(table.variables):
            k4[k] = half * k4[k] + 0.5 * (k1[k] - k2[k]) - 4 / 3 * k3[k]
        linear.solve(k4)
        check = 0.0
        for k in range(table.variables):
            self.change[k] = 2.0 * k1[k] + k3[k] + k4[k]
            self.bulge[k] = 3.0 * k1[k] - k2[k] - k3[k]
            self.trial[k] = (5.0 * k1[k] - k2[k] - k3[k]) / 3.0 + k4[k]
            check += self.change[k]
        self.filter_errors()
        for r in range(table.rates):
            if linear.role[r] >= FREQUENT:
                stages = (4.0 * linear.a[r] + tau * linear.trend[r] - self.extent[r]) / 3.0
                self.extent[r] = half * (stages + self.last[r] + linear.response(r, self.trial))
                check += self.extent[r]
        return math.isfinite(check)

    def filter_errors(self) -> None:
        """Set `lasting_error`.

        The embedded estimate may vanish by chance in a step that is far too long. So it is backed
        by one from the bulge, which is of the same order and size where the rates are linear.
        """
        variables, lasting, second = self.table.variables, self.lasting_error, self.k1
        for k in range(variables):
            lasting[k], second[k] = self.error[k], self.bulge[k]
        self.linear.solve(lasting)
        self.linear.solve(second)
        for k in range(variables):
            second[k] = self.bulge[k] - second[k]
        self.linear.solve(second)
        for k in range(variables):
            lasting[k] = max(abs(lasting[k]), _ERROR_PER_BULGE * abs(second[k]))

    def first_rates(self, duration: float, ahead: float, change: np.ndarray) -> None:
        """Set the change in a duration, at the rates that their trends give for a time ahead."""
        linear = self.linear
        for r in range(self.table.rates):
            rate = linear.a[r] + ahead * linear.trend[r]
            self.weights[r] = duration * rate if linear.role[r] >= FREQUENT else 0.0
        linear.changes_by(self.weights, change)

    def last_rates(self, tau: float, rates: np.ndarray, drift: np.ndarray) -> None:
        """Set the rates, and the drift that they give, at `trial` at the end of the leap."""
        linear = self.linear
        linear.load(self.trial, linear.now + tau)
        for r in range(self.table.rates):
            rates[r] = linear.rate(r) if linear.role[r] >= FREQUENT else 0.0
        linear.changes_by(rates, drift)

    @inline
    def at(self, k: int, share: float) -> float:
        """A variable after a share of the leap."""
        return self.linear.y[k] + share * (self.change[k] + (1.0 - share) * self.bulge[k])
