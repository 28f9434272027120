"""A process with its tables and machine code, which threads and later calls share."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

from sbml_ssa.codegen.effects import Effects
from sbml_ssa.codegen.tables import Tables
from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.tapes import tape_of
from sbml_ssa.locks import PREPARING
from sbml_ssa.lowering.history import level_cause, path_cause
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.process import Process, process_of
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import no_collection, per_definition

T = TypeVar("T")


class CompiledModel:
    """All that the runs of one process have in common. It holds no parameter's value."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.tables = Tables(process)
        self.effects = Effects(self.tables)
        self.flows = bool(process.continuous) or process.steady < len(process.jumps)
        #: Runners that are not in use, by what they were made for.
        self.idle: dict[Hashable, list[Any]] = {}
        self._others: dict[Hashable, Any] = {}

    def table(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """`make(process, *arguments)`, made once. A part of the driver gets its own table so."""
        key = (make, *arguments)
        if key not in self._others:
            with PREPARING, no_collection():
                if key not in self._others:
                    self._others[key] = make(self.process, *arguments)
        return self._others[key]

    @cached_property
    def operations(self) -> int:
        """About how many operations it takes to compute all steady laws and choose a channel."""
        formulas, steady = self.process.layout.formulas, self.process.jumps[: self.process.steady]
        laws = (
            3 if jump.law == NONE else len(tape_of(formulas[jump.law].shape)) for jump in steady
        )
        return sum(laws) + 7 * len(steady)

    @cached_property
    def causes(self) -> tuple[str, ...]:
        """What can change a state, by name: channels, completions, events, and the start.

        After them come the pieces of histories, which share a log with what is pending.
        """
        jumps = self.process.jumps
        completions = (completion_of(it.channel) for it in jumps if it.completion is not None)
        causes = (*(jump.channel for jump in jumps), *completions, *self.process.event_ids, "")
        pieces = (name(it.key) for it in self.process.series for name in (level_cause, path_cause))
        return (*causes, *pieces)


def completion_of(channel: str) -> str:
    """The cause that stands for the end of a channel's delay."""
    return f"{channel}.completion"


@per_definition
def compiled_model_for(
    definition: Definition,
    scale: float,
    observed: tuple[Expr, ...] = (),
    until: Expr | None = None,
    all_flow: bool = False,
    locates_violations: bool = True,
    thins: bool = False,
) -> CompiledModel:
    """The compiled form of a model."""
    process = process_of(definition, scale, observed, until, all_flow, locates_violations, thins)
    return CompiledModel(process)
