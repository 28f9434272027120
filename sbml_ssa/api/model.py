"""The public face of a model."""

from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from sbml_ssa.expr import trees
from sbml_ssa.lowering import views
from sbml_ssa.lowering.channels import channels_of, check_reverses
from sbml_ssa.lowering.dependencies import DependencyGraph
from sbml_ssa.model import edits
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
    import numpy as np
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

        A stoichiometry that varies in time is given as it is at time 0.
        """
        return views.stoichiometry(self._definition)

    def propensities(
        self, scale: float | Literal["units"] | None = 1
    ) -> "Callable[[float, ArrayLike], NDArray[np.float64]]":
        """The function `f(t, counts)` that gives each channel's firings per unit of time.

        `counts` is in the order of `species`, and the result in the order of `channels`. Rules are
        put in. Parameters and sizes that events or rate rules change keep their values at time 0.

        Args:
            scale: Molecules per unit of substance, as in `simulate`.
        """
        return views.propensities(self._definition, scale)

    def dependency_graph(self) -> Mapping[str, tuple[str, ...]]:
        """For each channel, the channels whose propensities may change when it fires.

        An entry is worked out when it is asked for, so a large network costs little.
        """
        return DependencyGraph(self._definition)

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

    def with_event(self, trigger: str, assignments: Mapping[str, str | float]) -> "Model":
        """A model with one more event.

        Args:
            trigger: A formula such as `"time >= 10"`. The event fires each time that it becomes
                true, and at time 0 if it is true then.
            assignments: Numbers or formulas by id, such as `{"X": "X + 100"}`. All are worked out
                before any is stored.
        """
        return _checked(edits.with_event(self._definition, trigger, assignments))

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
    """The model, if it has each reverse channel that its edits name."""
    last = list(definition.events.values())[-1:]
    formulas = [it for event in last for it in (event.trigger, *dict(event.assignments).values())]
    check_reverses(definition, [*definition.delays, *definition.clocks, *trees.keys(*formulas)])
    return Model(definition)


def definition_of(model: Model) -> Definition:
    """All that the model says."""
    if not isinstance(model, Model):
        raise ValueError(
            f"Expected a Model, not a {type(model).__name__}. Get one from sbml_ssa.load(...)."
        )
    return model._definition
