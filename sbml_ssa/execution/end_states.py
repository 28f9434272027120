"""What is kept of each run when it ends, so that a later call can go on from it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from sbml_ssa.execution.inputs import Integers
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.expr import trees
from sbml_ssa.lowering.process import Process
from sbml_ssa.lowering.roles import random_keys
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.initial import initial_formulas
from sbml_ssa.results.record import StateColumn

#: Every variable is kept, except those that a run works out for itself when it starts.
_TRANSIENT = (
    "#unit",
    "#switch",
    "#draw",
    "#backwards",
    "#constraint",
    "#part",
    "#thinning",
    "#lag",
)


class EndStateTable:
    """The columns of the end states: the process's variables, and then each run's own constants."""

    @staticmethod
    def key(plan: Plan, definition: Definition, scale: float) -> tuple[Hashable, ...]:
        """The arguments of the table that a plan needs."""
        if not plan.keeps_end_states:
            return ()
        earlier = plan.continuation
        carried = (*earlier.carried, *sorted(earlier.resized)) if earlier else ()
        return definition, scale, tuple(plan.definition.drawn), carried, tuple(plan.factors.items())

    def __init__(
        self,
        process: Process,
        definition: Definition | None = None,
        scale: float = 1.0,
        drawn: tuple[str, ...] = (),
        carried: tuple[str, ...] = (),
        factors: tuple[tuple[str, float], ...] = (),
    ) -> None:
        self._variables: list[str] = []
        self._constants: list[str] = []
        self._slots: dict[Process, Integers] = {}
        self.columns: tuple[StateColumn, ...] = ()
        if definition is None:
            return
        slots, units, formulas = process.layout.slots, dict(factors), initial_formulas(definition)
        self._variables = [key for key in slots if not key.startswith(_TRANSIENT)]
        # A helper or a count of firings that the run does not keep up to date is let go.
        constant = [key for key in carried if not (key in slots or key[0] == "#" or "(" in key)]
        drawn += tuple(key for key in random_keys(definition) if trees.has_draw(formulas[key]))
        self._constants = [*constant, *(f"#drawn {key}" for key in drawn)]

        def column(key: str) -> StateColumn:
            factor = units.get(id_of(key), 1.0)
            is_count = slots.get(key, -1) in process.counts
            return (
                StateColumn(key, "count", factor * scale)
                if is_count
                else StateColumn(key, "value", factor)
            )

        self.columns = (
            *map(column, [*self._variables, *constant]),
            *(StateColumn(key, "drawn", units.get(id_of(key), 1.0)) for key in drawn),
        )

    def slots_in(self, process: Process) -> Integers:
        """Where a process has the variables, which its kernel writes."""
        if process not in self._slots:
            slots = process.layout.slots
            self._slots[process] = np.array([slots[key] for key in self._variables], np.int64)
        return self._slots[process]

    def complete(
        self, states: Floats, places: Integers, values: Mapping[str, Any], rows: Integers
    ) -> None:
        """Write the constants of some runs, from the values of the rows that they had."""
        index = slice(None) if len(places) == len(states) else places
        for column, key in enumerate(self._constants, len(self._variables)):
            states[index, column] = values[key][rows] if np.ndim(values[key]) else values[key]
