"""How far the counts can move while a box lasts."""

import math

import numpy as np

from sbml_ssa.jit.struct import Struct, inline
from sbml_ssa.runtime.jumps import JumpState
from sbml_ssa.steppers.exact_leaping.table import LeapTable, Tuning

#: A count strays past its tail bound with a chance under exp(-37), which is less than 2^-53: the
#: step between two uniform numbers, and so the error that any one random draw has.
_LOG_ODDS = 37.0
#: For each slot: the most that it can gain and lose, the mean and variance of its change in a
#: unit of time, and its largest step.
_GAIN, _LOSS, _DRIFT, _VARIANCE, _STEP, _CELLS = range(6)


class Reach(Struct):
    """Gives each channel its room, and bounds each count by the lesser of two distances.

    One is all that the rooms can add or take. The other is the drift and Freedman's bound on a
    martingale (Ann. Probab. 3, 100, 1975), which is far less where gains and losses nearly cancel.
    """

    def __init__(self, jumps: JumpState, table: LeapTable, tuning: Tuning) -> None:
        net = jumps.net
        self.table, self.effects, self.changes = table, jumps.effects, net.tables.changes
        self.channels, self.margin = net.channels, tuning.margin
        #: How much the rate of candidates grows with each channel's room.
        self.influence = np.zeros(net.channels)
        #: The firings that the box covers. One more ends it.
        self.room = np.zeros(net.channels)
        self.size = _CELLS * (int(table.changed.items.max(initial=0)) + 1)
        self.cells = np.zeros(self.size)
        #: The effects of the channels that have room, and the total propensity of the others.
        self.flags, self.ending_rate = 0, 0.0

    @inline
    def find(self, rate: np.ndarray, length: float) -> None:
        """Set all for some propensities, and a box that lasts for a length of time."""
        cells, changes, flags, ending_rate = self.cells, self.changes, 0, 0.0
        for k in range(self.size):
            cells[k] = 0.0
        for j in range(self.channels):
            a = rate[j]
            room = np.floor(a * length + self.margin * math.sqrt(a * length) + 0.9)
            if not (room and room * self.influence[j] < self.table.ending_cost * a):
                self.room[j], ending_rate = 0.0, ending_rate + a  # it is cheaper that it ends boxes
                continue
            self.room[j], flags = room, flags | self.effects.of_row[j]
            for entry in changes.entries(j):
                at, step = _CELLS * changes.slot[entry], changes.amount[entry]
                cells[at + (_LOSS if step < 0.0 else _GAIN)] += room * abs(step)
                cells[at + _DRIFT] += a * step
                cells[at + _VARIANCE] += a * step * step
                cells[at + _STEP] = max(cells[at + _STEP], abs(step))
        self.flags, self.ending_rate = flags, ending_rate

    @inline
    def of(self, slot: int, length: float) -> tuple[float, float]:
        """How far a slot can fall and rise.

        The propensities vary within the box. That is worth no more firings than the box has
        candidates, and one with more than `most_candidates` is not used.
        """
        cells, at = self.cells, _CELLS * slot
        step, drift = cells[at + _STEP], cells[at + _DRIFT] * length
        slack, linear = step * self.table.most_candidates, step * (_LOG_ODDS / 3.0)
        variance = cells[at + _VARIANCE] * length + step * slack
        noise = slack + linear + math.sqrt(linear * linear + 2.0 * _LOG_ODDS * variance)
        fall, rise = noise - min(drift, 0.0), noise + max(drift, 0.0)
        return min(cells[at + _LOSS], fall), min(cells[at + _GAIN], rise)
