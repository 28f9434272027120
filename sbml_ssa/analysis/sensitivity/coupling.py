"""Two versions of a model as one reaction network, by the split coupling of Anderson (2012).

Each channel becomes three. With the propensities `a` and `b` in the two versions, one fires in both
at the rate `min(a, b)`, and the others fire in one version alone at what is left of its rate. So
each version keeps its own distribution, and two paths that have parted can meet again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sbml_ssa.execution.plan import Plan
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO
from sbml_ssa.expr.operations import OPERATIONS, TIME_KEY, Expr, is_number, name_of, number, symbol
from sbml_ssa.expr.shapes import shaped
from sbml_ssa.lowering.channels import channel_propensity, channels_of, net_change
from sbml_ssa.lowering.roles import as_expression, in_variables, random_keys, roles_of
from sbml_ssa.lowering.scale import initial_counts, resolve_scale
from sbml_ssa.model.elements import Compartment, Definition, Event, Parameter, Reaction, Species
from sbml_ssa.model.initial import initial_values, inlined

#: Three times as many still run in the vector lanes.
_MOST_CHANNELS = 40
_CELL = "cell"

Change = dict[str, float]


class _Unsuited(Exception):
    """The model has a part that the split coupling does not cover."""


def coupled(lower: Plan, upper: Plan) -> Plan | None:
    """One plan that observes all of the first plan and then all of the second, if there is one."""
    try:
        one, other = _Version(lower.as_it_runs(), "a"), _Version(upper.as_it_runs(), "b")
    except _Unsuited:
        return None
    reactions: dict[str, Reaction] = {}
    for key in one.channels | other.channels:
        (a, first), (b, second) = (it.channels.get(key, (ZERO, {})) for it in (one, other))
        parts = {
            f"{key} in both": (algebra.apply("minimum", a, b), first | second),
            f"{key} in a": (algebra.subtract(a, b), first),
            f"{key} in b": (algebra.subtract(b, a), second),
        }
        reactions |= {id: _reaction(id, *part) for id, part in parts.items()}
    definition = Definition(
        compartments={_CELL: Compartment(_CELL, size=1.0)},
        species=one.species | other.species,
        parameters=one.parameters | other.parameters,
        reactions=reactions,
        events=one.events | other.events,
        split="none",
    )
    observed = (*one.observed, *other.observed)
    return replace(lower, definition=definition, observed=observed, scale=1.0, method="direct")


def _reaction(id: str, law: Expr, change: Change) -> Reaction:
    taken = tuple((key, -amount) for key, amount in change.items() if amount < 0)
    given = tuple((key, amount) for key, amount in change.items() if amount > 0)
    return Reaction(id, shaped(algebra.apply("maximum", law, ZERO)), taken, given)


class _Version:
    """A plan's model in counts, with no rules, and with ids that start with a letter of its own."""

    def __init__(self, plan: Plan, letter: str) -> None:
        definition = self._definition = plan.definition
        if not _is_plain(plan):
            raise _Unsuited
        self._scale, self._roles = resolve_scale(definition, plan.scale), roles_of(definition)
        self._values, self._letter = initial_values(definition), letter
        counts = self._roles.counts
        self._ids = {key: f"{letter}{index}" for index, key in enumerate(counts)}
        amounts = np.array([self._values[key] for key in counts]).reshape(-1, 1)
        start = initial_counts(definition, amounts, self._scale, True)[0][:, 0].tolist()
        self.species = {
            id: Species(id, _CELL, initial_amount=count)
            for id, count in zip(self._ids.values(), start, strict=True)
        }
        self.parameters: dict[str, Parameter] = {}
        self.channels = dict(self._channels())
        self.events = {it.id: it for it in map(self._event, definition.events.values())}
        self.observed = [self._from_amounts(expression) for expression in plan.observed]

    def _channels(self) -> Iterator[tuple[str, tuple[Expr, Change]]]:
        for channel in channels_of(self._definition):
            law = channel_propensity(self._definition, channel, self._scale)
            if TIME_KEY in trees.keys(law):  # two equal rates would be a kink at every instant
                raise _Unsuited
            changes = net_change(self._definition, channel).items()
            change = {self._ids[key]: self._constant(as_expression(it)) for key, it in changes}
            yield channel.id, (self._renamed(law), change)

    def _event(self, event: Event) -> Event:
        settable = {*self._roles.counts, *self._definition.parameters}
        is_plain = event.keep is None and settable.issuperset(dict(event.assignments))
        if self._scale != 1 or not is_plain:
            raise _Unsuited
        return replace(
            event,
            id=f"{event.id} in {self._letter}",
            trigger=self._from_amounts(event.trigger),
            assignments=tuple((self._id(k), self._from_amounts(f)) for k, f in event.assignments),
            delay=None if event.delay is None else self._from_amounts(event.delay),
            priority=None if event.priority is None else self._from_amounts(event.priority),
        )

    def _constant(self, expression: Expr) -> float:
        if self._roles.varying.intersection(trees.keys(in_variables(self._definition, expression))):
            raise _Unsuited
        return float(trees.evaluate(expression, self._values))

    def _from_amounts(self, expression: Expr) -> Expr:
        plain = inlined(self._definition, in_variables(self._definition, expression))
        amounts = {k: algebra.divide(symbol(k), number(self._scale)) for k in self._roles.counts}
        return self._renamed(trees.substitute(plain, amounts))

    def _renamed(self, expression: Expr) -> Expr:
        if not all(map(_reads_only_the_present, trees.nodes(expression))):
            raise _Unsuited
        keys = [key for key in trees.keys(expression) if key != TIME_KEY]
        return trees.substitute(expression, {key: symbol(self._id(key)) for key in keys})

    def _id(self, key: str) -> str:
        if key not in self._ids:
            if key not in self._values or key.startswith("firings("):
                raise _Unsuited
            id = self._ids[key] = f"{self._letter}{len(self._ids)}"
            self.parameters[id] = Parameter(id, value=self._values[key])
        return self._ids[key]


def _is_plain(plan: Plan) -> bool:
    """Whether a few channels and events on counts are all, from the model's start to the end."""
    it = plan.definition
    has_more = it.delays or it.clocks or it.bursts or it.hysteresis or it.drawn or random_keys(it)
    is_part = plan.until is not None or plan.continuation or plan.initial_time
    is_small = 0 < len(channels_of(it)) <= _MOST_CHANNELS
    return is_small and not (has_more or is_part or roles_of(it).continuous or roles_of(it).lagged)


def _reads_only_the_present(node: Expr) -> bool:
    is_arithmetic = node.is_Add or node.is_Mul or node.is_Pow or name_of(node) in OPERATIONS
    return bool(is_arithmetic or node.is_Symbol or is_number(node))
