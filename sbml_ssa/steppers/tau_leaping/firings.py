"""The whole numbers of firings in a leap: its mean course, its noise, and the response to that."""

import math

import numpy as np

from sbml_ssa.codegen.effects import FRACTIONAL
from sbml_ssa.jit.struct import Struct, inline, jitable
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.runtime.poisson import poisson
from sbml_ssa.runtime.quick_poisson import quick_normal
from sbml_ssa.runtime.stream import Stream
from sbml_ssa.steppers.tau_leaping.critical import CriticalFirings
from sbml_ssa.steppers.tau_leaping.linearisation import LEAPING

#: From this mean on, a Poisson number is drawn as a normal one with its skew (Cornish and Fisher).
_LARGE_MEAN = 6.0
#: The variance that the skew and the rounding add to it.
_ADDED_VARIANCE = 1 / 18 + 1 / 12
_MOST_REPAIRS, _ROUNDING = 64, 1e-9


class LeapFirings(Struct):
    """Noise ξ leaves W⁻¹ξ, as in the trapezoidal rule (Cao and Petzold 2005).

    That is the right variance for all that relaxes no more than about twice in the leap, and the
    right effect on those of all that is faster. The extents are rounded, and not the counts, so
    conservation laws hold exactly.
    """

    def __init__(self, critical: CriticalFirings, jumps: JumpState) -> None:
        table = critical.table
        self.critical, self.jumps, self.table, self.net = critical, jumps, table, critical.net
        self.linear, self.course = critical.linear, critical.course
        #: For each rate: its standard normal number, its noise, its extent, and that made whole.
        self.z, self.noise, self.extent, self.whole = (np.zeros(table.rates) for _ in range(4))
        #: The direction in which a channel's extent has been changed to repair a count.
        self.repaired = np.zeros(table.rates)
        self.first, self.last = critical.first_offset, critical.last_offset

    def draw(self) -> None:
        """Draw the noise of the channels that leap."""
        for j in range(self.table.channels):
            self.z[j] = quick_normal(self.net.stream) if self.linear.role[j] == LEAPING else 0.0

    def shorten(self, share: float) -> None:
        """Keep the noise of the first part of the leap, which lies on a Brownian bridge."""
        kept, fresh = math.sqrt(share), math.sqrt(1.0 - share)
        for j in range(self.table.channels):
            if self.linear.role[j] == LEAPING:
                self.z[j] = kept * self.z[j] + fresh * quick_normal(self.net.stream)

    def foresee(self) -> None:
        """Find the response to that noise, for the critical channels to see."""
        for r in range(self.table.rates):
            is_noisy = r < self.table.channels and self.linear.role[r] == LEAPING
            self.noise[r] = self.z[r] * math.sqrt(abs(self.course.extent[r])) if is_noisy else 0.0
        self.respond()

    def respond(self) -> None:
        """Set what is left of the start's deviation from the point, and of the noise.

        `first` is after half of the leap, and `last` after all of it.
        """
        linear, is_off = self.linear, False
        for k in range(self.table.variables):
            self.first[k] = 0.0 if self.critical.is_discrete[k] else linear.start[k] - linear.y[k]
            is_off |= self.first[k] != 0.0
        if is_off:
            linear.solve(self.first)
        self.critical.push_of(self.noise, self.last)
        for k in range(self.table.variables):
            self.last[k] += self.first[k]
        linear.solve(self.last)

    def apply(self, tau: float) -> float:
        """Put the end of the leap in the state vector. Return its firings, or NaN if it has none
        that leave every count at zero or above.
        """
        linear, table, x, excess = self.linear, self.table, self.net.x, self.critical.excess
        for r in range(table.rates):
            mean = self.course.extent[r]
            self.noise[r] = excess[r] if linear.role[r] == LEAPING else excess[r] - mean
            if r < table.channels and linear.role[r] == LEAPING:
                mean += excess[r]
                is_backwards = mean < 0.0 and table.partner[r] != NONE
                sign = -1.0 if is_backwards else 1.0
                self.noise[r] += sign * deviation(self.net.stream, sign * mean, sign * self.z[r])
        self.respond()
        for k in range(table.variables):
            is_count = table.step[k] > 0.0
            x[table.slot[k]] = (
                linear.start[k] if is_count else self.course.at(k, 1.0) + self.last[k]
            )
            self.first[k] += self.last[k]
        for j in range(table.channels):
            self.whole[j] = self.repaired[j] = 0.0
            self.extent[j] = excess[j]
            if linear.role[j] == LEAPING:
                feedback = 0.5 * tau * linear.response(j, self.first)
                self.extent[j] = self.course.extent[j] + self.noise[j] + feedback
        for j in range(table.channels):
            if self.extent[j] < 0.0 and table.partner[j] != NONE:
                self.extent[table.partner[j]], self.extent[j] = -self.extent[j], 0.0
        for j in range(table.channels):
            self.add(j, max(np.floor(self.extent[j] + 0.5), 0.0))
        if not self.repair():
            return math.nan
        firings = 0.0
        for j in range(table.channels):
            firings += self.whole[j]
            if self.whole[j] and self.jumps.effects.of_row[j] & FRACTIONAL:
                self.jumps.round_to_parts(j)
        return firings

    def add(self, j: int, firings: float) -> None:
        """Fire a channel some more times."""
        changes, x = self.net.tables.changes, self.net.x
        self.whole[j] += firings
        for entry in changes.entries(j):
            x[changes.slot[entry]] += firings * changes.amount[entry]

    def repair(self) -> bool:
        """Round extents the other way until no count is negative, and say whether that worked.

        A count that is nearly always zero is the difference of large extents, so rounding alone can
        make it negative.
        """
        table, x = self.table, self.net.x
        for _ in range(_MOST_REPAIRS):
            short = NONE
            for k in range(table.variables):
                if table.step[k] > 0.0 and not x[table.slot[k]] >= 0.0:
                    if x[table.slot[k]] > -_ROUNDING:
                        x[table.slot[k]] = 0.0
                    else:
                        short = k
            if short == NONE:
                return True
            if not self.raise_count(short):
                break
        return False

    def raise_count(self, k: int) -> bool:
        """Add or take the one firing that raises a count and does least harm, if there is any."""
        changers, changes, x = self.table.changers, self.net.tables.changes, self.net.x
        best, best_sign, least = NONE, 0.0, math.inf
        for entry in changers.entries(k):
            j, sign = changers.slot[entry], math.copysign(1.0, changers.amount[entry])
            is_free = self.linear.role[j] == LEAPING and self.repaired[j] != -sign
            if is_free and self.whole[j] + sign >= 0.0:
                harm = abs(self.whole[j] + sign - self.extent[j])
                for other in changes.entries(j):
                    change = sign * changes.amount[other]
                    harm += 2.0 * (change < 0.0 and x[changes.slot[other]] + change < 0.0)
                if harm < least:
                    best, best_sign, least = j, sign, harm
        if best != NONE:
            self.repaired[best] = best_sign
            self.add(best, best_sign)
        return best != NONE


@jitable
@inline
def deviation(stream: Stream, mean: float, z: float) -> float:
    """By how much a channel's firings exceed their mean, given a standard normal number."""
    if mean < _LARGE_MEAN:
        return poisson(stream, mean) - max(mean, 0.0)
    return z * math.sqrt(mean - _ADDED_VARIANCE) + (z * z - 1.0) / 6.0
