"""The parts of a model, as frozen data.

In every expression here a species' symbol is its amount, in the model's own units; where SBML
means a concentration, the expression divides by the compartment. A reaction's id stands for its
rate. Function definitions and `rateOf` are already put in, and assignment rules are not.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.shapes import Shaped

Split = Literal["declared", "all", "none"]
Consume = Literal["net", "all", "none"]
ALL_EVENTS = ""


def concentration_key(species: str) -> str:
    """The target of a rate rule or an event that sets a concentration, not an amount."""
    return f"[{species}]"


def id_of(key: str) -> str:
    """The id in a key, without the brackets of a concentration."""
    return key.removeprefix("[").removesuffix("]")


def firings_key(channel: str) -> str:
    """The key of the symbol that counts a channel's firings."""
    return f"firings({channel})"


@dataclass(frozen=True, slots=True)
class Compartment:
    """A compartment. `size` is None if only an assignment or a rule gives it."""

    id: str
    name: str = ""
    size: float | None = None
    units: str = ""


@dataclass(frozen=True, slots=True)
class Species:
    """A species, with at most one of its two initial values.

    `fixed` says that reactions do not change it: it is constant or a boundary condition.
    `molecules_per_unit` is what its declared substance unit holds, if that is known.
    """

    id: str
    compartment: str
    name: str = ""
    initial_amount: float | None = None
    initial_concentration: float | None = None
    has_only_substance_units: bool = True
    fixed: bool = False
    units: str = ""
    molecules_per_unit: float | None = None


@dataclass(frozen=True, slots=True)
class Parameter:
    """A parameter. `value` is None if only an assignment or a rule gives it."""

    id: str
    name: str = ""
    value: float | None = None
    units: str = ""


#: Species and how much of each one firing takes or gives, with conversion factors multiplied in.
#: A species is there once, and fixed species are included.
Side = tuple[tuple[str, float | Expr], ...]


@dataclass(frozen=True, slots=True)
class Reaction:
    """A reaction, with its kinetic law in amount per time.

    `extent` is the firings in one unit of the law, where the file declares a unit that need not be
    that of the species.
    """

    id: str
    _rate: Shaped
    reactants: Side = ()
    products: Side = ()
    reversible: bool = False
    name: str = ""
    extent: float | None = None

    @property
    def law(self) -> Expr:
        """The kinetic law as a sympy expression, in which a species' symbol is its amount."""
        return self._rate.expression()


@dataclass(frozen=True, slots=True)
class Event:
    """An SBML event. An assignment's target is an id or a `concentration_key`."""

    id: str
    trigger: Expr
    assignments: tuple[tuple[str, Expr], ...]
    delay: Expr | None = None
    priority: Expr | None = None
    initial_value: bool = True
    persistent: bool = True
    use_values_from_trigger_time: bool = True
    name: str = ""
    #: The period at which it repeats after it has first fired.
    every: float | None = None
    #: For a division, the ids that it leaves alone. Its assignments halve all the rest.
    keep: frozenset[str] | None = None


@dataclass(frozen=True, slots=True)
class Constraint:
    """A condition that should hold at all times. `name` is its id, or else says where it is."""

    name: str
    condition: Expr
    message: str = ""


@dataclass(frozen=True, slots=True)
class Delay:
    """The time from a firing to its completion: a number or a frozen scipy distribution."""

    duration: Any
    consume: Consume = "net"


@dataclass(frozen=True, slots=True)
class Clock:
    """A frozen scipy distribution whose hazard multiplies a channel's law."""

    distribution: Any
    memory: bool = False
    age: float = 0.0


@dataclass(eq=False)
class Family:
    """What the definitions share that differ only in values."""

    #: The member that is compiled for all.
    representative: "Definition | None" = None
    #: The families in which some values are given in another way, as by a number for a formula.
    branches: dict[frozenset[Any], "Family"] = field(default_factory=dict)
    derived: dict[Any, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Definition:
    """All that a model says. Mappings are by id, in file order, and are never changed."""

    id: str = ""
    name: str = ""
    compartments: Mapping[str, Compartment] = field(default_factory=dict)
    species: Mapping[str, Species] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    #: Local parameters, as `R1.k`, and the ids of species references.
    inner_parameters: Mapping[str, Parameter] = field(default_factory=dict)
    reactions: Mapping[str, Reaction] = field(default_factory=dict)
    events: Mapping[str, Event] = field(default_factory=dict)
    #: Initial assignments and assignment rules. For a species they give the amount.
    initial_assignments: Mapping[str, Expr] = field(default_factory=dict)
    rules: Mapping[str, Expr] = field(default_factory=dict)
    #: Time derivatives, by id or `concentration_key`.
    rate_rules: Mapping[str, Expr] = field(default_factory=dict)
    #: For each algebraic rule, the id among `rules` for which it was solved.
    solved: tuple[str, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    #: The user's additions, by channel.
    delays: Mapping[str, Delay] = field(default_factory=dict)
    clocks: Mapping[str, Clock] = field(default_factory=dict)
    #: The frozen scipy distributions that multiply the net gains of channels.
    bursts: Mapping[str, Any] = field(default_factory=dict)
    #: The species that are not counted, although reactions may change them.
    continuous: frozenset[str] = frozenset()
    #: What is held at its initial value. For a species that may be a concentration.
    clamped: frozenset[str] = frozenset()
    #: By how much a trigger must be false before its event can fire again, by id or `ALL_EVENTS`.
    hysteresis: Mapping[str, float] = field(default_factory=dict)
    split: Split = "declared"
    combinatorial: bool = False
    time_units: str = ""
    #: What the importer assumed, one sentence for each cause. A run warns of them.
    notes: tuple[str, ...] = ()
    #: The SBML text that `load` reads back to this model before its `edits`, and its file's name.
    source: str = field(default="", repr=False)
    origin: str = ""
    #: Gives the `source` that a checkpoint of format version 1 has hashed, where that differs.
    former_source: Callable[[], str] | None = field(default=None, repr=False)
    #: The `with_...` calls made since loading, as data that JSON can hold.
    edits: tuple[Mapping[str, Any], ...] = ()
    #: The scipy distribution from which each run draws a value, by id or `[id]`. The element itself
    #: holds the median.
    drawn: Mapping[str, Any] = field(default_factory=dict)
    #: When the initial values hold.
    initial_time: float = 0.0
    #: `dataclasses.replace` starts these three anew, and only `edits.with_settings` hands them on:
    #: the family, the ids whose values may differ within it, and what `memo` has remembered.
    family: Family = field(default_factory=Family, init=False, repr=False)
    changed: frozenset[str] = field(default=frozenset(), init=False, repr=False)
    derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "family": Family(), "changed": frozenset(), "derived": {}}
