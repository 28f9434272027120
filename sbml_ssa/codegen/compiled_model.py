"""A process with all of its tables and machine code, which threads and later calls share."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

from sbml_ssa.codegen.effects import DELAYED, FLOW, SWITCH, VARYING, Effects
from sbml_ssa.codegen.tables import Tables
from sbml_ssa.driver.events import EventTable
from sbml_ssa.driver.outputs import Readings
from sbml_ssa.driver.root_finder import SwitchTable
from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.tapes import tape_of
from sbml_ssa.integrators.right_hand_side import RightHandSideTable
from sbml_ssa.jit.machine_code import register_width
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process, process_of
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_definition
from sbml_ssa.runtime.delays import Delays

#: Lanes compute every law at every step, so they pay only up to about this many operations.
_MOST_LANE_OPERATIONS, _LANE_OPERATIONS_PER_RUN = 2500, 500
_MOST_LANE_READINGS = 1000


class CompiledModel:
    """All that the runs of one process have in common."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.tables = Tables(process)
        self.effects, self.delays = Effects(self.tables), Delays(process)
        self.switches, self.events = SwitchTable(process), EventTable(process)
        self.field, self.readings = RightHandSideTable(process), Readings(process)
        self.flows = bool(process.continuous) or process.steady < len(process.jumps)
        #: Runners that are not in use, by what they were made for.
        self.idle: dict[Hashable, list[Any]] = {}
        #: Held while a runner is made, because that packs the tables that runners share.
        self.lock = PREPARING

    @cached_property
    def operations(self) -> int:
        """About how many operations it takes to compute all steady laws and choose a channel."""
        formulas, steady = self.process.layout.formulas, self.process.jumps[: self.process.steady]
        laws = (
            3 if jump.law == NONE else len(tape_of(formulas[jump.law].shape)) for jump in steady
        )
        return sum(laws) + 7 * len(steady)

    @cached_property
    def suits_lanes(self) -> bool:
        """Whether firings need nothing but the direct method, and there are few laws."""
        plain = not (self.effects.of_row & (FLOW | SWITCH | VARYING | DELAYED)).any()
        is_small = (
            0 < self.operations <= _MOST_LANE_OPERATIONS
            and self.readings.size <= _MOST_LANE_READINGS
        )
        return plain and is_small and not self.flows

    def lane_width(self, items: int) -> int:
        """How many runs to step at once, or 0 if the scalar kernel is faster for so few.

        Several registers' worth hide the latency of a step, until the state no longer fits in them.
        """
        if self.operations > _LANE_OPERATIONS_PER_RUN * items:
            return 0
        if items <= 2:
            return 2
        registers = 4 if self.operations <= 35 else 2 if self.operations <= 100 else 1
        registers = min(registers, register_width() // 2)  # narrower registers are also fewer
        return max(register_width() * registers, 8) if items > 8 else max(register_width(), 4)

    @cached_property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes in a log of jumps."""
        jumps = self.process.jumps
        completions = (
            f"{jump.channel}.completion" for jump in jumps if jump.completion is not None
        )
        return (*(jump.channel for jump in jumps), *completions, *self.process.event_ids, "")


@per_definition
def compiled_model_for(
    definition: Definition,
    scale: float,
    observed: tuple[Expr, ...] = (),
    until: Expr | None = None,
    deterministic: bool = False,
) -> CompiledModel:
    """The program of a model."""
    return CompiledModel(process_of(definition, scale, observed, until, deterministic))
