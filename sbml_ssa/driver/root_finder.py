"""Finding the first moment at which a switch flips, to the last bit of the time."""

import math

import numpy as np

from sbml_ssa.codegen.effects import differ, jumping_slots, readers_of
from sbml_ssa.expr.tapes import Op
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.integrators.dense_output import DenseOutput
from sbml_ssa.jit.rows import Rows, integers
from sbml_ssa.jit.struct import Struct
from sbml_ssa.lowering.layout import NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime.state import RunState

#: A switch reads only time, or continuous variables too.
TIMED, FLOWING = 0, 1

# Where interval bounds stay too wide, as for x - x, a search makes this many splits in vain, and
# then only samples at this many points.
_MAX_SPLITS, _SAMPLES = (4000, 200), (4096, 16)
_MOST_WINDOWS = 40
#: After a window that takes this much effort, the next is searched only if the run gets there.
_COSTLY_WINDOW = 400
#: Rounding flattens the top of a wave for at most this fraction of the time.
_WIDEST_CREST = 1e-4


class SwitchTable(Struct):
    """A process's switches."""

    def __init__(self, process: Process) -> None:
        switches, layout = process.switches, process.layout
        reads = [set(layout.formulas[switch.formula].slots) for switch in switches]
        self.size, self.of_model = len(switches), process.model_switches
        self.slot = integers([switch.slot for switch in switches])
        self.formula = integers([switch.formula for switch in switches])
        self.step = integers([Op[switch.step.upper()] for switch in switches])
        self.argument = integers([switch.argument for switch in switches])
        self.slack = integers([switch.slack for switch in switches])
        self.end = integers([switch.end for switch in switches])
        self.is_kink = integers([switch.is_kink for switch in switches])
        self.kind = integers([any(s in process.continuous for s in slots) for slots in reads])
        jumping = jumping_slots(process) if switches else set()
        #: Whether it reads time and a count, and no continuous variable.
        self.reads_count = integers([bool(slots & jumping) for slots in reads]) & (
            self.kind == TIMED
        )
        self.reads_time = integers([TIME in slots for slots in reads])
        self.flowing = Rows([np.flatnonzero(self.kind == FLOWING).tolist()])
        #: The counts that any switch reads, and the switches that read each variable.
        self.counts = Rows([sorted(jumping & set().union(*reads))])
        self.readers = readers_of(process, [switch.formula for switch in switches])


class RootFinder(Struct):
    """Searches ahead in time. It leaves the state vector at some trial time."""

    def __init__(self, net: RunState, table: SwitchTable, dense: DenseOutput) -> None:
        self.net, self.table, self.dense = net, table, dense
        #: Whether the last search had to sample, and whether any on time alone ever had to.
        self.inconclusive = self.ever_inconclusive = False

    def move(self, s: int, time: float) -> None:
        """Bring what a switch reads to a time."""
        if self.table.kind[s] == FLOWING:
            self.dense.move_to(time)
        self.net.x[TIME] = time

    def next_flip(self, s: int, now: float) -> float:
        """When a switch flips, or when to look again. It does not depend on when the run ends."""
        if self.table.kind[s] == FLOWING:
            return self.first_flip(s, now, self.dense.end)
        if self.table.end[s] != NONE:
            return self.net.value(self.table.end[s])
        if not self.table.reads_time[s] or self.surely_steady(s, now, 1e300):
            return math.inf
        for _ in range(_MOST_WINDOWS):
            end, effort = now + max(abs(now), 1.0), self.net.effort
            flip = self.first_flip(s, now, end)
            if flip < math.inf or self.inconclusive:
                self.ever_inconclusive |= self.inconclusive
                return self.middle_of_tie(s, flip) if flip < math.inf else end
            now = end
            if effort - self.net.effort > _COSTLY_WINDOW:
                break
        return now

    def first_flip(self, s: int, early: float, late: float) -> float:
        """The first flip after `early` and up to `late`, by bisection on interval bounds."""
        kind, width, found = self.table.kind[s], late - early, math.inf
        splits_left, coarse = _MAX_SPLITS[kind], width / _SAMPLES[kind]
        while early < late:
            self.net.effort -= 4
            end = min(max(early + width, np.nextafter(early, math.inf)), late)
            width = end - early
            divisible = early < early + 0.5 * width < end
            if self.surely_steady(s, early, end):
                early, width = end, 2.0 * width
            elif self.flipped(s, end):
                found = self.some_flip(s, early, end)
                late = np.nextafter(found, -math.inf)
            elif divisible and (splits_left > 0 or width > coarse):
                width, splits_left = 0.5 * width, splits_left - 1
            elif not divisible and kind == TIMED and self.is_tied(s):
                found = early = late = end  # it touches its threshold between two doubles
            else:
                early, width, splits_left = end, 2.0 * width, splits_left - 1
        self.inconclusive = splits_left <= 0
        return found

    def some_flip(self, s: int, early: float, late: float) -> float:
        """A time at which a switch flips, given that it has done so by `late`."""
        middle = 0.5 * (early + late)
        while early < middle < late:
            early, late = (early, middle) if self.flipped(s, middle) else (middle, late)
            middle = 0.5 * (early + late)
        self.net.effort -= 16
        return late

    def middle_of_tie(self, s: int, first: float) -> float:
        """The instant of a flip. Where a wave only reaches its threshold, that is its crest."""
        inside, outside = 0.0, 4.0 * ROUNDING * abs(first)
        while self.table.argument[s] != NONE and self.gap(s, first + outside) == 0.0:
            inside, outside = outside, 4.0 * outside
            if not 0.0 < inside < _WIDEST_CREST * abs(first):
                return first
        while inside > 0.0 and outside - inside > 2.0**-52 * abs(first):
            middle = 0.5 * (inside + outside)
            is_inside = self.gap(s, first + middle) == 0.0
            inside, outside = (middle, outside) if is_inside else (inside, middle)
        return first + 0.5 * inside

    def threshold(self, s: int, argument: float) -> float:
        """The nearest value of a switch's argument at which it steps."""
        is_whole_part = Op.FLOOR <= self.table.step[s] <= Op.TRUNC
        return np.floor(argument + 0.5) if is_whole_part else 0.0

    def gap(self, s: int, time: float) -> float:
        """How far a switch's argument is from its threshold at a time."""
        self.move(s, time)
        argument = self.net.value(self.table.argument[s])
        return abs(argument - self.threshold(s, argument))

    def is_tied(self, s: int) -> bool:
        """Whether a switch of a condition is on its threshold but for rounding."""
        if self.table.argument[s] == NONE:
            return False
        argument = self.net.value(self.table.argument[s])
        return abs(argument - self.threshold(s, argument)) <= self.net.value(self.table.slack[s])

    def surely_steady(self, s: int, early: float, late: float) -> bool:
        """Whether bounds prove that a switch keeps its value between two times."""
        formula = self.table.formula[s]
        self.dense.spread(self.net.tables.formulas.slots.row(formula), early, late)
        least, greatest = self.dense.bounds.enclose(formula)
        return least == greatest == self.net.x[self.table.slot[s]]

    def flipped(self, s: int, time: float) -> bool:
        """Whether a switch has another value at a time."""
        self.move(s, time)
        return differ(self.net.value(self.table.formula[s]), self.net.x[self.table.slot[s]])
