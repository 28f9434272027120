"""The public face of a model."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from sbml_ssa.expr import trees
from sbml_ssa.lowering import views
from sbml_ssa.lowering.channels import channels_of, check_reverses
from sbml_ssa.lowering.dependencies import DependencyGraph
from sbml_ssa.lowering.roles import flowing_reactions
from sbml_ssa.model import edits, event_edits, inputs, reaction_edits
from sbml_ssa.model.elements import (
    Compartment,
    Consume,
    Definition,
    Event,
    Parameter,
    Reaction,
    Species,
)

if TYPE_CHECKING:
    from os import PathLike

    import numpy as np
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray
    from scipy.sparse import csc_array


class Model:
    """An SBML model, from `load` or `example`. It never changes: `with_...` gives a new one."""

    _definition: Definition

    def __init__(self, definition: Definition) -> None:
        if not isinstance(definition, Definition):
            raise ValueError("A Model is not built by hand. Use sbml_ssa.load(...).")
        object.__setattr__(self, "_definition", definition)

    @property
    def species(self) -> Mapping[str, Species]:
        """The species by id, in file order."""
        return MappingProxyType(self._evaluated.species)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The global parameters by id, in file order, with their values at time 0."""
        return MappingProxyType(self._evaluated.parameters)

    @property
    def compartments(self) -> Mapping[str, Compartment]:
        """The compartments by id, in file order, with their sizes at time 0."""
        return MappingProxyType(self._evaluated.compartments)

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        """The reactions by id, in file order. Each has its kinetic `law` as a sympy expression."""
        return MappingProxyType(self._definition.reactions)

    @property
    def events(self) -> Mapping[str, Event]:
        """The events by id: those of the file, and then those of `with_event`."""
        return MappingProxyType(self._definition.events)

    @cached_property
    def channels(self) -> tuple[str, ...]:
        """The ids of the one-way jumps, such as `R1` and `R1.reverse`."""
        return tuple(channel.id for channel in channels_of(self._definition))

    @property
    def stoichiometry(self) -> "csc_array":
        """The change that one firing makes, as a sparse array of species by channels.

        A stoichiometry that varies in time is given as it is at time 0, and a burst by its mean.
        """
        return views.stoichiometry(self._definition)

    def propensities(
        self, scale: float | Literal["units"] | None = 1
    ) -> "Callable[[float, ArrayLike], NDArray[np.float64]]":
        """The function `f(t, counts)` that gives each channel's firings per unit of time.

        `counts` is in the order of `species`, and the result in the order of `channels`. Rules are
        put in. Parameters and sizes that events or rate rules change keep their values at time 0.
        SBML's `delay` reads the counts that are given, as if they had always held.

        Args:
            scale: Molecules per unit of substance, as in `simulate`.
        """
        return views.propensities(self._definition, scale)

    def dependency_graph(self) -> Mapping[str, tuple[str, ...]]:
        """For each channel, the channels whose propensities may change when it fires.

        An entry is worked out when it is asked for, so a large network costs little.
        """
        return DependencyGraph(self._definition)

    def find(self, text: str) -> "pd.DataFrame":
        """The elements that have the text in their id, name or annotations, in any letter case.

        The columns are `id`, `name`, `kind`, `value` and `annotations`. The reactions that the
        matches take part in follow, with their `equation` and `law` written in names.
        """
        from sbml_ssa.api.search import search

        return search(self._definition, text)

    def with_values(self, values: Mapping[str, Any]) -> "Model":
        """A model with other parameters, compartment sizes or initial values.

        Initial assignments that depend on these values follow them, and one that gave such a value
        is dropped. The target of an assignment rule cannot be set.

        Args:
            values: Numbers by id or unique name. `X` is an amount, `[X]` a concentration, and
                `R1.k` the local parameter `k` of the reaction `R1`. With a scipy distribution in
                place of a number, each run draws its own value.
        """
        return Model(edits.with_values(self._definition, values))

    def with_reaction(
        self, id: str, equation: str, law: str | float, new: Mapping[str, float] | None = None
    ) -> "Model":
        """A model with one more one-way reaction, or with this one in place of another.

        Args:
            id: A new id, or the id or unique name of the reaction to replace.
            equation: Such as `"A + 2 B -> C"` or `"-> X"`.
            law: A formula such as `"k9*A*B"`, in amount per time.
            new: The values of names that the model does not have yet. One that is in the equation
                is a species with that amount, and any other is a parameter.
        """
        return _checked(reaction_edits.with_reaction(self._definition, id, equation, law, new))

    def without(self, *ids: str) -> "Model":
        """A model without these reactions and events, by id or unique name.

        A formula that reads the rate or the firings of one of them reads zero.
        """
        return _checked(reaction_edits.without(self._definition, ids))

    def with_input(self, name: str, value: Any, hold: bool = False) -> "Model":
        """A model in which a quantity follows what is given, and nothing else changes it.

        Args:
            name: A parameter, a compartment, a species' amount `X` or its concentration `[X]`.
            value: A number, a formula such as `"1 + sin(time)"`, or a table: a pandas Series by
                time, a pair `(times, values)`, a DataFrame, or the path of a CSV or Excel file.
                Outside its range a table keeps its end values.
            hold: Whether a table keeps each value until the next time. If not, it is
                interpolated linearly.
        """
        return _checked(inputs.with_input(self._definition, name, value, hold))

    def with_event(
        self, trigger: str, assignments: Mapping[str, str | float], every: float | None = None
    ) -> "Model":
        """A model with one more event.

        Args:
            trigger: A formula such as `"time >= 10"`. The event fires each time that it becomes
                true, and at time 0 if it is true then.
            assignments: Numbers or formulas by id, such as `{"X": "X + 100"}`. All are worked out
                before any is stored. They may draw, as in `"binomial(X, 0.5)"`.
            every: A period. The event then fires once by its trigger, and from then on at that
                period, whatever the trigger does.
        """
        return _checked(edits.with_event(self._definition, trigger, assignments, every))

    def with_burst(self, reaction: str, dist: Any) -> "Model":
        """A model in which each firing of a reaction multiplies its net gains by a draw.

        Args:
            reaction: A channel's id, or a reaction's unique name.
            dist: A discrete scipy distribution on the whole numbers from 0, such as
                `scipy.stats.geom(0.1)`. The ODE uses its mean.
        """
        return _checked(reaction_edits.with_burst(self._definition, reaction, dist))

    def with_division(self, trigger: str, keep: str | Iterable[str] = ()) -> "Model":
        """A model with an event that divides the cell, after which a run follows one daughter.

        Every compartment and continuous amount is halved, and each counted molecule is kept with
        chance one half, at any scale.

        Args:
            trigger: A formula such as `"cell >= 2"`.
            keep: The species and compartments that are left alone, such as genes.
        """
        return _checked(event_edits.with_division(self._definition, trigger, keep))

    def with_hysteresis(
        self, fraction: float, events: str | Iterable[str] | None = None
    ) -> "Model":
        """A model whose events fire again only after their triggers have been well false.

        Args:
            fraction: By how much, as a part of the largest term that a trigger compares. With
                0.05, `X > 100` fires again only after `X` has been down to 95.
            events: Ids or unique names. By default, all events whose triggers read counts.
        """
        return _checked(event_edits.with_hysteresis(self._definition, fraction, events))

    def with_continuous(self, *species: str) -> "Model":
        """A model in which these species are not counted, and may be negative.

        A reaction that changes only such species becomes a smooth flow. Any other still jumps,
        and changes them by its step.
        """
        return _checked(reaction_edits.with_continuous(self._definition, species))

    def with_delay(self, reaction: str, delay: Any, consume: Consume = "net") -> "Model":
        """A model in which each firing of a reaction completes after a delay.

        Args:
            reaction: A channel's id, or a reaction's unique name.
            delay: A time, or a scipy distribution from which each firing draws its own.
            consume: What leaves at the firing. With `"net"` it is the net losses, so a gene stays
                free while it is transcribed. `"all"` also holds catalysts until the completion.
                `"none"` delays the whole change, which is dropped if it has become impossible.
        """
        return _checked(edits.with_delay(self._definition, reaction, delay, consume))

    def with_clock(self, reaction: str, dist: Any, memory: bool = False, age: float = 0) -> "Model":
        """A model in which a reaction's waits are not exponential.

        The reaction's hazard becomes its law times the hazard of `dist` at the reaction's age,
        which restarts when it fires.

        Args:
            reaction: A channel's id, or a reaction's unique name.
            dist: A continuous scipy distribution on positive times.
            memory: Whether the age is kept while the reaction cannot fire. If not, it restarts.
            age: The age at time 0.
        """
        return _checked(edits.with_clock(self._definition, reaction, dist, memory, age))

    def to_sbml(self, path: "str | PathLike[str] | None" = None) -> str:
        """The model as SBML text: its own document, with the edits made in it.

        What SBML cannot say, such as a delay, a clock or a burst, goes into an annotation that
        `load` reads back. A `ModelWarning` says that other tools will not.

        Args:
            path: A file to write the text to as well. It is gzipped if its name ends in `.gz`.

        Raises:
            UnsupportedError: The model cannot be written, as when a formula counts firings.
        """
        from sbml_ssa.api.export import exported

        return exported(self._definition, path)

    @cached_property
    def _evaluated(self) -> Definition:
        return views.with_assigned_values(self._definition)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Model never changes. Use with_values(...) to get another one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._definition,)

    def __repr__(self) -> str:
        return f"<Model {views.headline(self._definition)}>"

    def _repr_html_(self) -> str:
        from sbml_ssa.execution.inspection.notebook import (
            notebook_view,
        )

        return notebook_view(self._definition)


def _checked(definition: Definition) -> Model:
    """The model, if it has each channel that its edits name."""
    last = list(definition.events.values())[-1:]
    formulas = [it for event in last for it in (event.trigger, *dict(event.assignments).values())]
    timed = [*definition.delays, *definition.clocks]
    check_reverses(definition, [*timed, *definition.bursts, *trees.keys(*formulas)])
    for channel in timed:
        if channel.removesuffix(".reverse") in flowing_reactions(definition):
            raise ValueError(
                f"{channel} changes only continuous species, so it is a smooth flow, which cannot"
                " have a delay or a clock. Leave one of its species counted."
            )
    return Model(definition)


def definition_of(model: Model) -> Definition:
    """All that the model says."""
    if not isinstance(model, Model):
        raise ValueError(
            f"Expected a Model, not a {type(model).__name__}. Get one from sbml_ssa.load(...)."
        )
    return model._definition
