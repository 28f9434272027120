"""A model as a task finds it: with the values that were set, or that a simulation left."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.api.result import Result
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, number
from sbml_ssa.lowering.roles import varying_keys
from sbml_ssa.model import edits
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.sedml import changes
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.sources import Source


@dataclass(frozen=True)
class State:
    """A loaded model and what has happened to it since."""

    source: Source
    loaded: Definition
    #: In place of the model's own initial values, by id or `[id]`.
    values: Mapping[str, float] = field(default_factory=dict)
    #: For each compartment that was set, the size that species' initial assignments still see.
    first_sizes: Mapping[str, float] = field(default_factory=dict)
    #: The last simulation in time, and when it ended.
    last: Result | None = None
    time: float = 0.0

    @cached_property
    def definition(self) -> Definition:
        """The model with these values as its initial ones."""
        definition = edits.with_settings(self.loaded, self.values)
        if self.first_sizes:
            sizes = {id: number(size) for id, size in self.first_sizes.items()}
            assignments = {
                id: trees.substitute(formula, sizes) if id in definition.species else formula
                for id, formula in definition.initial_assignments.items()
            }
            definition = replace(definition, initial_assignments=assignments)
        return definition

    def evaluate(self, expression: Expr) -> float:
        """The present value of an expression."""
        values = {**initial_values(self.definition), TIME_KEY: self.time}
        return float(trees.evaluate(inlined(self.definition, expression), values))

    def with_value(self, key: str, value: float, as_copasi: bool) -> "State":
        """The state with one value set. A change of size leaves the amounts as they are.

        COPASI makes an exception for a concentration that an initial assignment gives.
        """
        model, before = self.definition, initial_values(self.definition)
        edits.with_values(model, {key: value})  # which refuses what cannot be set
        changed = self._with({key: value})
        after = initial_values(changed.definition)
        resized = {id for id in model.compartments if 0 < before[id] != after[id]}
        if not resized:
            return changed
        held = {
            id: before[id]
            for id, species in model.species.items()
            if species.compartment in resized and species.initial_concentration is not None
            if id not in model.rules and id not in model.initial_assignments
        }
        size = {key: before[key]} if key in resized and not as_copasi else {}
        return replace(changed._with(held), first_sizes={**size, **self.first_sizes})

    def with_attribute(self, change: Node, value: float) -> "State":
        """The state with a number set in the model's XML, such as a stoichiometry with no id."""
        source = self.source.copy()
        changes.set_attribute(change, source.xml, changes.text_of_number(value))
        return replace(self, source=source, loaded=source.loaded())

    def assigned_otherwise(self, earlier: "State") -> list[str]:
        """The ids whose initial assignments give other values than in an earlier state."""
        before, after = initial_values(earlier.definition), initial_values(self.definition)
        return [id for id in self.definition.initial_assignments if abs(after[id] - before[id]) > 0]

    def carried_keys(self) -> list[str]:
        """What must be known of the end of a simulation for the next one to go on from there."""
        model = self.definition
        species = [id for id in model.species if not math.isnan(initial_values(model)[id])]
        keys = dict.fromkeys([*species, *model.initial_assignments, *varying_keys(model)])
        return [key for key in keys if key not in model.rules]

    def after(self, final: Mapping[str, float], result: Result | None = None) -> "State":
        """The state that a simulation leaves, given the final values of `carried_keys`."""
        ended = self._with(final)
        return ended if result is None else replace(ended, last=result, time=result.time[-1].item())

    def start(self, time: float) -> Result | float:
        """The `start` of a simulation whose clock shows this time at first.

        The values come from `definition`. The last result gives what no value tells: the states
        of triggers, and the events and delays that are pending.
        """
        if self.last is None:
            return time
        record = self.last._record
        assert record.end_states is not None
        states = record.end_states.moved_to(time)
        own = [n for n, (key, *_) in enumerate(states.columns) if key[0] == "#" or key == TIME_KEY]
        columns = tuple(states.columns[n] for n in own)
        states = replace(states, columns=columns, values=states.values[:, own])
        # As its model it gets the present one, so that no value is taken for one that has changed.
        model, events = self.definition, definition_of(self.last.model).events
        model = model if model.events == events else replace(model, events=events)
        return Result(replace(record, end_states=states), Model(model))

    def _with(self, values: Mapping[str, float]) -> "State":
        ids = set(map(id_of, values))
        kept = {key: value for key, value in self.values.items() if id_of(key) not in ids}
        return replace(self, values={**kept, **values})
