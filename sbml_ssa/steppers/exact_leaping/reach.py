"""How far the counts can move during one leap."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.steppers.exact_leaping.table import LeapTable, Tuning

#: The two ways in which a count can move.
FALL, RISE = range(2)
#: A leap mostly ends early, so the bounds are made tightest at this share of its greatest length.
TYPICAL = 0.25
#: A count strays past its tail bound with a chance under exp(-37), which is less than 2^-53: the
#: step between two uniform numbers, and so the error that any one random draw has.
_LOG_ODDS = 37.0
#: For each slot: in each direction, all that the rooms can move it, and its greatest drift; the
#: greatest variance of its change in a unit of time; and its largest step.
_ROOMS, _DRIFT, _VARIANCE, _STEP, _CELLS = 0, 2, 4, 5, 6


class Reach(Struct):
    """Gives each channel its room, and bounds each count by the better of two lines in time.

    One is level, at all that the rooms can add or take. The other follows the drift, and leaves a
    margin for the noise. That is a tangent to Freedman's bound on a martingale (Ann. Probab. 3,
    100, 1975), and holds at all times at once, by Ville's inequality.
    """

    def __init__(self, jumps: JumpState, table: LeapTable, tuning: Tuning) -> None:
        net = jumps.net
        self.table, self.effects, self.changes = table, jumps.effects, net.tables.changes
        self.channels, self.margin = net.channels, tuning.margin
        #: How much the rate of candidates grows with each channel's room.
        self.influence = np.zeros(net.channels)
        #: The greatest length of a leap, and the firings that it covers. One more ends it.
        self.length, self.room = 0.0, np.zeros(net.channels)
        self.cell_count = _CELLS * (int(table.changed.items.max(initial=0)) + 1)
        self.cells = np.zeros(self.cell_count)
        #: The effects of the channels that have room, and the total propensity of the others.
        self.flags, self.ending_rate = 0, 0.0

    @inline
    def estimate(self, rate: np.ndarray, length: float) -> None:
        """Choose the channels that get room, and set all as if their propensities were to stay."""
        self.length, flags, ending_rate = length, 0, 0.0
        for j in range(self.channels):
            a = rate[j]
            room = self.room_for(a)
            if room and room * self.influence[j] < self.table.ending_cost * a:
                self.room[j], flags = room, flags | self.effects.of_row[j]
            else:  # it is cheaper that each of its firings ends a leap
                self.room[j], ending_rate = 0.0, ending_rate + a
        self.flags, self.ending_rate = flags, ending_rate
        self.find(rate, rate)

    @inline
    def room_for(self, a: float) -> float:
        """The room for a channel of some propensity."""
        return np.floor(a * self.length + self.margin * math.sqrt(a * self.length) + 0.9)

    def find(self, least: np.ndarray, greatest: np.ndarray) -> None:
        """Set all for the same channels, from bounds on their propensities."""
        cells, changes = self.cells, self.changes
        for k in range(self.cell_count):
            cells[k] = 0.0
        for j in range(self.channels):
            if self.room[j]:
                low, high = least[j], greatest[j]
                room = self.room[j] = max(self.room_for(high), 1.0)
                for entry in changes.entries(j):
                    at, amount = _CELLS * changes.slot[entry], changes.amount[entry]
                    way, step = RISE if amount > 0.0 else FALL, abs(amount)
                    cells[at + _ROOMS + way] += room * step
                    cells[at + _DRIFT + way] += high * step
                    cells[at + _DRIFT + 1 - way] -= low * step
                    cells[at + _VARIANCE] += high * step * step
                    cells[at + _STEP] = max(cells[at + _STEP], step)

    @inline
    def drift(self, slot: int, way: int) -> float:
        """The greatest mean speed of a slot in one direction. It may be negative."""
        return self.cells[_CELLS * slot + _DRIFT + way]

    @inline
    def tail_line(self, slot: int, way: int) -> tuple[float, float]:
        """A distance, and a speed at which it grows, that a slot is all but sure not to pass."""
        cells, at, time = self.cells, _CELLS * slot, TYPICAL * self.length
        noise = math.sqrt(0.5 * _LOG_ODDS * cells[at + _VARIANCE] * time)
        return cells[at + _STEP] * (_LOG_ODDS / 3.0) + noise, self.drift(slot, way) + noise / time

    @inline
    def line(self, slot: int, way: int) -> tuple[float, float]:
        """The better of the two bounds, as a distance and a speed."""
        distance, speed = self.tail_line(slot, way)
        level = self.cells[_CELLS * slot + _ROOMS + way]
        is_level = level <= distance + speed * TYPICAL * self.length
        return (level, 0.0) if is_level else (distance, speed)

    @inline
    def farthest(self, slot: int, way: int) -> float:
        """How far a slot can get in a whole leap."""
        distance, speed = self.tail_line(slot, way)
        level = self.cells[_CELLS * slot + _ROOMS + way]
        return min(level, distance + max(speed, 0.0) * self.length)
