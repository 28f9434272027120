"""Single firings, with a review from time to time of whether leaps would pay."""

from functools import cache

from sbml_ssa.codegen.compiled_model import CompiledModel
from sbml_ssa.codegen.effects import ANY
from sbml_ssa.codegen.ranges import RangeCode
from sbml_ssa.jit.hook import RAISED, Hook, compiled, deferred
from sbml_ssa.jit.struct import inline
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.layout import FIRST_COUNT, NONE, TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.runtime import status
from sbml_ssa.steppers.exact import ExactStepper
from sbml_ssa.steppers.exact_leaping.laws import Laws
from sbml_ssa.steppers.exact_leaping.leaper import BEGIN, Leaper
from sbml_ssa.steppers.exact_leaping.sizing import Sizing
from sbml_ssa.steppers.exact_leaping.table import LeapTable, Tuning
from sbml_ssa.steppers.stepper import Setup, Stepper

#: After a review has found that leaps pay: the last single firing is to come, or has been made.
_FIRING, _FIRED, _LEAPING = range(3)
#: The interval between reviews grows by half each time, up to this many times the first.
_LONGEST_INTERVAL = 64
_TUNING = Tuning()


class ExactLeapingStepper(Stepper):
    """Until its first leap, a run is that of the solver alone, and may be in a vector lane.

    What reviews and leaps need is built and compiled only when a run gets that far.
    """

    def __init__(self, setup: Setup, tuning: Tuning = _TUNING) -> None:
        jumps, model = setup.jumps, setup.model
        self.jumps, self.singly = jumps, compiled(ExactStepper(setup).advance)
        jumps.first_review = tuning.first_review + tuning.firings_per_channel * jumps.net.channels
        self.counts, self.least_count = len(model.process.counts), tuning.least_count
        self.phase, self.interval, self.began_at = _FIRING, 0, 0

        @cache
        def sizing() -> Sizing:
            assert setup.dense is not None
            return Sizing(Laws(jumps, model.table(LeapTable, model), setup.dense), tuning)

        def review() -> Hook:
            with PREPARING:
                return compiled(sizing().update)

        def leaps() -> Hook:
            with PREPARING:
                return compiled(Leaper(sizing(), model.table(_code, model), setup.errors).advance)

        self.pays, self.leaps = deferred(review, setup.errors), deferred(leaps, setup.errors)

    def advance(self, _: int) -> int:
        jumps = self.jumps
        if jumps.is_leaping:
            return self.fire_last() if self.phase == _FIRING else self.leap()
        outcome = self.singly.call(0)
        is_due = outcome == status.EXHAUSTED and jumps.firings >= jumps.next_review
        return self.review() if is_due else outcome

    @inline
    def review(self) -> int:
        """Choose between leaps and more single firings."""
        jumps, largest = self.jumps, 0.0
        if jumps.next_review == jumps.first_review:
            self.interval = jumps.first_review
        for slot in range(FIRST_COUNT, FIRST_COUNT + self.counts):
            largest = max(largest, jumps.net.x[slot])
        verdict = self.pays.call(0) if largest >= self.least_count else status.REACHED
        if verdict == status.GO:
            jumps.begin_leaps()
            self.phase, self.began_at = _FIRING, jumps.firings
        else:
            self.put_off()
        return RAISED if verdict == RAISED else status.EXHAUSTED

    @inline
    def put_off(self) -> None:
        """Fire singly up to the next review."""
        jumps = self.jumps
        jumps.fire_singly(self.interval)
        longest = _LONGEST_INTERVAL * jumps.first_review
        self.interval = min(self.interval + (self.interval >> 1), longest)

    @inline
    def fire_last(self) -> int:
        """Have the driver make the firing that is drawn. It was found in time, so it must count."""
        special = self.jumps.special
        self.jumps.special |= ANY
        outcome = self.singly.call(0)
        self.jumps.special = special
        if outcome == status.SPECIAL:
            self.phase = _FIRED
        return outcome

    @inline
    def leap(self) -> int:
        """Leap, until that no longer pays."""
        jumps, outcome = self.jumps, self.leaps.call(BEGIN if self.phase == _FIRED else 0)
        self.phase = _LEAPING
        if outcome != status.YIELDED:
            return outcome
        if jumps.firings - self.began_at > 4 * self.interval:  # it was no false start
            self.interval = jumps.first_review
        jumps.restart_solver()
        self.put_off()
        return status.ALARMED  # so that the driver plans again, with windows for thinning


def _code(process: Process, model: CompiledModel) -> RangeCode:
    """The interval code of the laws, the alarm and the peaks."""
    table = model.table(LeapTable, model)
    laws = set(table.formula.tolist()) - {NONE}
    watched = {process.watch, *(it.formula for it in process.accumulators)} - {NONE}
    moving = {TIME, *table.moving.items.tolist(), *process.continuous}
    return RangeCode(model.tables.formulas, process.layout.size, laws, watched, moving)
