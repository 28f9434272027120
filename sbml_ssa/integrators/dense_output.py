"""The continuous variables over one step of the integrator, as polynomials in time."""

import math
from collections.abc import Iterable

import numpy as np

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.expr.intervals import Interval
from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime.state import RunState

TERMS = 6


class DenseOutput(Struct):
    """Variable i is the sum of `coefficients[i, k] θ^k`, where θ goes from 0 to 1 over the step.

    After the variables comes the integral of the varying propensities since the step's start.
    """

    def __init__(self, net: RunState, bounds: Bounds) -> None:
        continuous = net.tables._process.continuous
        self.x, self.bounds = net.x, bounds
        self.first, self.size = continuous.start, len(continuous)
        self.coefficients = np.zeros((self.size + 1, TERMS))
        self.start, self.end = 0.0, math.inf
        #: Counts the steps, so that what was derived from an earlier one is not used.
        self.serial = 0
        #: A variable that is less than this far below zero reads as zero.
        self.undershoot = np.zeros(self.size)

    @inline
    def fraction(self, time: float) -> float:
        """θ at a time."""
        return (time - self.start) / (self.end - self.start)

    @inline
    def at(self, i: int, theta: float) -> tuple[float, float]:
        """A variable and its derivative by θ."""
        value = slope = 0.0
        for k in range(TERMS - 1, -1, -1):
            value, slope = value * theta + self.coefficients[i * TERMS + k], slope * theta + value
        return value, slope

    def draw_line(self, i: int, value: float, change: float) -> None:
        """Make a variable go straight from a value."""
        self.coefficients[i * TERMS], self.coefficients[i * TERMS + 1] = value, change
        for k in range(2, TERMS):
            self.coefficients[i * TERMS + k] = 0.0

    @inline
    def reading(self, i: int, value: float) -> float:
        """A variable's value as formulas see it."""
        return 0.0 if -self.undershoot[i] < value < 0.0 else value

    def move_to(self, time: float) -> None:
        """Set the time and the continuous variables."""
        self.x[TIME], theta = time, self.fraction(time)
        for i in range(self.size):
            self.x[self.first + i] = self.reading(i, self.at(i, theta)[0])

    @inline
    def expansion(self, i: int, early: float, late: float) -> tuple[float, float, float, float]:
        """For Taylor's formula in θ between two times: the radius, a variable and its derivative
        in the middle, and a bound on its second derivative.
        """
        radius, curvature = 0.5 * (late - early) / (self.end - self.start), 0.0
        for k in range(2, TERMS):
            curvature += k * (k - 1) * abs(self.coefficients[i * TERMS + k])
        value, slope = self.at(i, self.fraction(0.5 * (early + late)))
        return radius, value, slope, curvature

    def range_of(self, i: int, early: float, late: float) -> Interval:
        """Bounds on a variable between two times."""
        radius, value, slope, curvature = self.expansion(i, early, late)
        if abs(slope) > curvature * radius:  # so it is monotonic
            first, last = self.at(i, self.fraction(early))[0], self.at(i, self.fraction(late))[0]
            return min(first, last), max(first, last)
        reach = radius * (abs(slope) + 0.5 * curvature * radius)
        return value - reach, value + reach

    def slopes_of(self, i: int, early: float, late: float) -> Interval:
        """Bounds on a variable's derivative by time between two times."""
        radius, _, slope, curvature = self.expansion(i, early, late)
        length = self.end - self.start
        return (slope - curvature * radius) / length, (slope + curvature * radius) / length

    def spread(self, slots: Iterable[int], early: float, late: float) -> None:
        """Let time, and the continuous variables among the slots, range between two times."""
        low, high = self.bounds.low, self.bounds.high
        low[TIME], high[TIME] = early, late
        for slot in slots:
            if self.first <= slot < self.first + self.size:
                i = slot - self.first
                least, greatest = self.range_of(i, early, late)
                low[slot], high[slot] = self.reading(i, least), self.reading(i, greatest)
