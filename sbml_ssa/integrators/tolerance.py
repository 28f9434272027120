"""The error that a step may make in each variable."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline

#: The default `atol` is this times `rtol`. A variable below this fraction of its size is thus no
#: longer held to `rtol`.
DEPTH = 1e-6
#: A variable is sized by what it would become in this many times its age.
_FORESIGHT = 1e3
_HIGHEST_POWER, _SMALLEST = 20.0, 1e-300
#: A step is futile if it is under this fraction of a variable's age, and changes it by less too.
_FUTILE, _MOST_FAILURES = 1e-3, 100


class Tolerance(Struct):
    """Absolute tolerances that follow what each variable becomes.

    They start at `atol`, from a guess at each variable's size. One that lingers far below that
    size is given a smaller one. One that only sweeps through tiny values, as it leaves zero or
    decays towards it, is not, because following it there would take thousands of steps.
    """

    def __init__(self, variables: int, rtol: float, follows: bool) -> None:
        self.variables, self.rtol, self.follows = variables, rtol, follows
        #: The last entry is for the integral of the propensities.
        self.atol, self.current = np.full(variables + 1, rtol), np.full(variables + 1, rtol)
        #: When each variable was last zero, or was assigned.
        self.born = np.zeros(variables)
        #: The greatest size of each, and the power of its age that it went as when last revised.
        self.peak, self.power, self.revised_at = np.zeros(variables), np.zeros(variables), 0.0
        #: How many futile steps each has failed in a row. Too many show that it is fed by another's
        #: rounding error, and from then on it has only `atol`.
        self.failures = np.zeros(variables, np.int64)
        #: The rounding error of each derivative, which no tolerance should chase.
        self.noise = np.zeros(variables + 1)
        #: Whether any tolerance is below `atol`, and whether noise may be what sets one.
        self.is_lowered = self.is_noisy = False
        #: Whether a variable is about to decay out of sight.
        self.is_fading = False

    def restart(self, now: float) -> None:
        """A run starts."""
        for i in range(self.variables):
            self.current[i], self.born[i], self.noise[i] = self.atol[i], now, 0.0
            self.peak[i], self.power[i], self.failures[i] = 0.0, 0.0, 0
        self.revised_at = now

    def follow(self, y: np.ndarray, slopes: np.ndarray, now: float, h: float) -> None:
        """Revise the tolerances, after a step of length h."""
        self.is_lowered = self.is_noisy = self.is_fading = False
        for i in range(self.variables if self.follows else 0):
            size, atol = abs(y[i]), self.current[i]
            if self.failures[i] and not self.is_futile(i, size, h * slopes[i], now, h):
                self.failures[i] *= self.failures[i] >= _MOST_FAILURES
            if self.failures[i] >= _MOST_FAILURES:
                atol = math.inf
            elif size == 0.0:
                self.born[i], atol = now, atol if slopes[i] == 0.0 else 0.0
            elif self.rtol * size < self.atol[i]:
                atol = self.foreseen(i, size, abs(slopes[i]), now)
                is_near = 1e4 * atol < size < 1e5 * atol
                self.is_fading |= is_near and self.is_decaying(i, y[i], slopes[i], now)
            atol = self.current[i] = min(
                max(atol, DEPTH * self.rtol * size, _SMALLEST), self.atol[i]
            )
            self.is_noisy |= 100.0 * h * self.noise[i] > atol + self.rtol * size
            self.is_lowered |= atol < self.atol[i]
            self.peak[i] = max(self.peak[i], size)
        self.revised_at = now

    def foreseen(self, i: int, size: float, slope: float, now: float) -> float:
        """The tolerance for what a small variable would become as a power of its age.

        Only steady growth as one power raises it. Faster growth amplifies the errors.
        """
        age = now - self.born[i]
        power = age * slope / size
        drift, self.power[i] = abs(power - self.power[i]), power
        if power > _HIGHEST_POWER:
            atol = math.inf
        else:
            atol = DEPTH * self.rtol * size * math.exp(power * math.log(_FORESIGHT))
        is_steady = size > self.peak[i] and drift * age < 0.3 * power * (now - self.revised_at)
        return atol if is_steady else min(atol, self.current[i])

    @inline
    def is_futile(self, i: int, size: float, change: float, now: float, h: float) -> bool:
        """Whether a step is far shorter than a variable's own course calls for."""
        return h < _FUTILE * (now - self.born[i]) and abs(change) <= _FUTILE * size

    def note_failure(self, i: int, size: float, change: float, now: float, h: float) -> None:
        """A variable's error has made a step fail."""
        if self.current[i] < self.atol[i] and self.is_futile(i, size, change, now, h):
            self.failures[i] += 1

    @inline
    def is_unsized(self, i: int) -> bool:
        """Whether a variable was zero at every revision, so that its tolerance is a mere guess."""
        return self.follows and self.peak[i] == 0.0

    @inline
    def is_decaying(self, i: int, value: float, slope: float, now: float) -> bool:
        """Whether a variable is falling through many powers of ten."""
        return (now - self.born[i]) * slope / value < -3.0

    def expect(self, i: int, level: float) -> None:
        """A decay will end at a level."""
        if self.failures[i] < _MOST_FAILURES:
            self.current[i] = min(self.current[i], max(self.rtol * abs(level), _SMALLEST))
        self.is_lowered = True

    @inline
    def allowed(self, i: int, size: float, h: float) -> float:
        """The error allowed in a step of length h."""
        return min(self.current[i] + h * self.noise[i], self.atol[i]) + self.rtol * size

    @inline
    def margin(self, i: int, value: float) -> float:
        """How far the errors of many steps may have carried a variable."""
        return 100.0 * (self.atol[i] + self.rtol * abs(value))
