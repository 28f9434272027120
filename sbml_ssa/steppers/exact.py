"""Single firings, in an inner loop that is compiled once for each solver."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from sbml_ssa.codegen.effects import ALARM, THINNED
from sbml_ssa.jit.struct import inline
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.runtime import status
from sbml_ssa.runtime.state import EVERYTHING
from sbml_ssa.steppers.python_solver import Relay
from sbml_ssa.steppers.stepper import Setup, Stepper


class ExactStepper(Stepper):
    """Makes the jumps that a solver chooses, until one needs the driver."""

    def __init__(self, setup: Setup) -> None:
        net, own = setup.jumps.net, setup.solver.options
        options = {key: setup.options.get(key, own[key]) for key in own}
        make: Callable[..., Any] = partial(setup.solver, **options)
        self.jumps, self.decide = setup.jumps, setup.decide
        self.solver = make(net) if setup.solver.compiled else Relay(net, make, setup.errors)

    def advance(self, _: int) -> int:
        jumps, solver, net = self.jumps, self.solver, self.jumps.net
        if jumps.fresh:
            solver.start(net)
        elif jumps.unreported != NONE and jumps.disturbed:
            self.report_both(jumps.unreported)
        elif jumps.disturbed:
            self.report_change(EVERYTHING)
        row = NONE if jumps.fresh or jumps.disturbed else jumps.unreported
        drawn, time, channel = jumps.drawn and not jumps.disturbed, jumps.time, jumps.channel
        jumps.note_reported()

        while True:
            if row >= net.channels:
                self.report_change(row)
            elif row != NONE:
                solver.fired(net, row)
            if row != NONE or not drawn:
                time, channel = solver.next(net)
            when, row = jumps.first(time, channel)
            is_possible = time >= net.time and (0 <= channel < net.channels or time == math.inf)
            why = (
                self.obstacle(when, row) if is_possible or net.fault != NONE else status.BAD_ANSWER
            )
            if why != status.GO:
                jumps.hold(time, channel)
                why = self.after_thinning(why, row)
                if why == status.REJECTED:
                    continue  # to the solver it is a firing that has changed nothing
                if why != status.GO:
                    return why
            jumps.commit(when, row)
            net.effort -= 1
            if jumps.effects.of_row[row] & ALARM and net.value(jumps.alarm) != 0.0:
                jumps.note_jump(row)  # events come before any propensity
                return status.ALARMED

    @inline
    def obstacle(self, time: float, row: int) -> int:
        """Why the inner loop cannot make this jump, or GO."""
        jumps = self.jumps
        if jumps.net.fault != NONE:
            return status.BAD_RATE
        if time > jumps.limit:
            return status.REACHED
        if jumps.firings >= jumps.allowance and row < jumps.channels:
            return status.EXHAUSTED
        if jumps.net.effort <= 0:
            return status.PAUSED
        is_special = jumps.effects.of_row[row] & (jumps.special | THINNED)
        return status.SPECIAL if is_special else status.GO

    @inline
    def after_thinning(self, why: int, row: int) -> int:
        """What is left of an obstacle once the jump, if it is only a candidate, is decided on."""
        jumps = self.jumps
        flags = jumps.effects.of_row[row] if why in (status.SPECIAL, status.EXHAUSTED) else 0
        if not flags & THINNED:
            return why
        verdict = self.decide.call(row)
        if verdict == status.ALARMED:
            jumps.note_jump(row)
        if verdict != status.GO:
            return verdict
        return status.GO if why == status.SPECIAL and not flags & jumps.special else why

    def report_change(self, cause: int) -> None:
        """Tell the solver of a change that it did not choose."""
        self.solver.changed(self.jumps.net, cause)

    def report_both(self, row: int) -> None:
        """Tell the solver of a jump, and of the events that it set off."""
        if row < self.jumps.net.channels:
            self.solver.fired(self.jumps.net, row)
        self.report_change(EVERYTHING)
