"""The peak or the integral of a smooth formula between two jumps or stops.

It reads the integrator's dense output, so it changes no step. Time is cut into pieces in which
interval bounds show no fine detail, so that no pulse is missed. In a piece, an integral is found by
the adaptive Gauss-Kronrod rule of 3 and 7 points (Kronrod 1965), and a peak by a golden-section
search (Kiefer 1953) about each sample that stands above its neighbours.
"""

import math

import numpy as np

from sbml_ssa.codegen.bounds import Bounds
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime import status
from sbml_ssa.runtime.jumps import FIRED, STARTED, JumpState

_OUTER, _GAUSS, _INNER = 0.9604912687080203, math.sqrt(0.6), 0.4342437493468026
#: The nodes and weights on [0, 1].
_NODES = 0.5 + 0.5 * np.array([-_OUTER, -_GAUSS, -_INNER, 0.0, _INNER, _GAUSS, _OUTER])
_SIDE = [0.1046562260264673, 0.2684880898683334, 0.4013974147759622]
_KRONROD_WEIGHTS = 0.5 * np.array([*_SIDE, 2.0 - 2.0 * sum(_SIDE), *reversed(_SIDE)])
_GAUSS_WEIGHTS = np.array([0.0, 5.0, 0.0, 8.0, 0.0, 5.0, 0.0]) / 18.0
#: A peak is sought at these, of which the outer pairs give the slope at each end.
_SAMPLES = np.array([0.0, 1e-5, *_NODES, 1.0 - 1e-5, 1.0])
_GOLDEN_RATIO, _GOLDEN_STEPS = 0.5 * (math.sqrt(5.0) - 1.0), 32
#: Rounding noise never converges, so a piece is split only so often.
_MOST_SPLITS = 100
#: Where bounds stay wide, as at a pole, pieces are no shorter than this share of a sweep.
_SHORTEST_PIECE, _MOST_ROUGH_PIECES, _COARSE_PIECE = 2.0**-44, 4096, 2.0**-16


class Sweep(Struct):
    """It has its own copy of what the formulas read, which holds the state before a jump."""

    def __init__(self, jumps: JumpState, dense: DenseOutput, rtol: float) -> None:
        net, process = jumps.net, jumps.net._process
        smooth = [each for each in process.accumulators if each.is_smooth]
        self.jumps, self.net, self.dense, self.rtol = jumps, net, dense, rtol
        self.size, self.is_peak = len(smooth), integers([each.is_peak for each in smooth])
        self.slot = integers([each.slot for each in smooth])
        self.level = integers([each.level for each in smooth])
        self.instant = integers([each.formula for each in smooth])
        self.formula = integers([each.smooth for each in smooth])
        formulas = [process.layout.formulas[f] for it in smooth for f in (it.formula, it.smooth)]
        read = {slot for formula in formulas for slot in formula.slots} - {TIME}
        self.flowing = Rows([sorted(read.intersection(process.continuous))])
        self.held = Rows([sorted(read.difference(process.continuous))])
        self.x, self.before = np.zeros(process.layout.size), np.zeros(self.size)
        self.bounds = Bounds(net.tables.formulas, self.x, [TIME, *process.continuous], True)

    def catch_up(self, occasion: int) -> int:
        """Follow each formula to the present, and then take over the present state."""
        x, early, now = self.net.x, self.x[TIME], self.net.x[TIME]
        has_moved = occasion != STARTED and now > early
        for k in range(self.size):
            if self.is_peak[k] and occasion == STARTED:
                x[self.level[k]] = math.nan
            if has_moved:
                self.follow(k, early, now)
                self.before[k] = self.at(k, now)
        self.x[TIME] = now
        for slot in self.held.row(0):
            self.x[slot] = x[slot]
        if occasion != FIRED:
            for slot in self.flowing.row(0):
                self.x[slot] = x[slot]
        for k in range(self.size):
            if self.is_peak[k]:
                self.note(k, self.net.tables.formulas.value(self.instant[k], self.x))
            elif has_moved and self.jumps.leap_span:
                after = self.net.tables.formulas.value(self.formula[k], self.x)
                x[self.slot[k]] += 0.5 * self.jumps.leap_span * (after - self.before[k])
        return status.GO

    def at(self, k: int, time: float) -> float:
        """A formula's value at a time."""
        dense = self.dense
        self.x[TIME] = time
        for slot in self.flowing.row(0):
            i = slot - dense.first
            self.x[slot] = dense.reading(i, dense.at(i, dense.fraction(time))[0])
        return self.net.tables.formulas.value(self.formula[k], self.x)

    def note(self, k: int, value: float) -> None:
        """Raise a peak to a value, unless that is lower or not a number."""
        level = self.net.x[self.level[k]]
        if value > level or level != level:
            self.net.x[self.level[k]] = value

    def follow(self, k: int, early: float, late: float) -> None:
        """Take in a span of time, piece by piece."""
        span = width = late - early
        rough_pieces = 0
        while early < late:
            self.net.effort -= 4
            end = min(max(early + width, np.nextafter(early, math.inf)), late)
            width, (greatest, roughness) = end - early, self.enclose(k, early, end)
            shortest = _SHORTEST_PIECE if rough_pieces < _MOST_ROUGH_PIECES else _COARSE_PIECE
            if not (self.is_peak[k] and greatest <= self.net.x[self.level[k]]):
                if roughness > 1.0 and width > shortest * span and early < end - 0.75 * width:
                    width *= 0.5
                    continue
                rough_pieces += roughness > 1.0
                if self.is_peak[k]:
                    self.search(k, early, end)
                else:
                    self.net.x[self.slot[k]] += self.integral(k, early, end)
            early, width = end, 2.0 * width

    def enclose(self, k: int, early: float, late: float) -> tuple[float, float]:
        """An upper bound on a formula between two times, and its roughness there."""
        dense, low, high = self.dense, self.bounds.low, self.bounds.high
        low[TIME], high[TIME] = early, late
        for slot in self.flowing.row(0):
            i = slot - dense.first
            least, greatest = dense.range_of(i, early, late)
            low[slot], high[slot] = dense.reading(i, least), dense.reading(i, greatest)
        return self.bounds.enclose(self.formula[k])[1], self.bounds.of.roughness

    def integral(self, k: int, early: float, late: float) -> float:
        """The integral over a piece, to `rtol` of that of the absolute value."""
        total, width, allowed, splits = 0.0, late - early, 0.0, 0
        while early < late:
            end = min(max(early + width, np.nextafter(early, math.inf)), late)
            width, kronrod, gauss, size = end - early, 0.0, 0.0, 0.0
            for node in range(len(_NODES)):
                value = width * self.at(k, early + width * _NODES[node])
                kronrod += _KRONROD_WEIGHTS[node] * value
                gauss += _GAUSS_WEIGHTS[node] * value
                size += _KRONROD_WEIGHTS[node] * abs(value)
            allowed = max(allowed, self.rtol * size)
            if abs(kronrod - gauss) > allowed and splits < _MOST_SPLITS:
                width, splits = 0.5 * width, splits + 1
            else:
                total, early, width = total + kronrod, end, 2.0 * width
        return total

    def search(self, k: int, early: float, late: float) -> None:
        """Note the greatest value in a piece."""
        width, second_last, last = late - early, math.inf, math.inf
        for index in range(len(_SAMPLES)):
            time = min(early + width * _SAMPLES[index], late)
            value = self.at(k, time)
            self.note(k, value)
            if second_last < last >= value:
                self.climb(k, early + width * _SAMPLES[index - 2], time)
            second_last, last = last, value

    def climb(self, k: int, early: float, late: float) -> None:
        """Note the top of the one crest between two times."""
        inner = early + _GOLDEN_RATIO * (late - early)
        best = self.at(k, inner)
        for _ in range(_GOLDEN_STEPS):  # `early` is the end that is further from `inner`
            trial = early + _GOLDEN_RATIO * (inner - early)
            value = self.at(k, trial)
            if value > best:
                late, inner, best = inner, trial, value
            else:
                early, late = late, trial
        self.note(k, best)
