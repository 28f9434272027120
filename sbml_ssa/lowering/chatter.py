"""Events that fire once in the differential equations, but again and again in a noisy run.

A count that passes a threshold crosses it many times, however large the scale is.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, name_of, symbol
from sbml_ssa.lowering.channels import channels_of
from sbml_ssa.lowering.plain_events import hysteresis_of
from sbml_ssa.lowering.roles import changes_of, in_variables, roles_of
from sbml_ssa.lowering.seeds import makers_of, rate_at, start_of, steps_of
from sbml_ssa.model.elements import Definition, Event, id_of
from sbml_ssa.model.memo import per_definition

COMPARISONS = ("less", "less_equal", "equal")
_PROBES = 32


@per_definition
def repeated_by_noise(definition: Definition) -> list[str]:
    """The events that counts can trigger again at once, with an effect each time."""
    return [event.id for event in definition.events.values() if _is_repeated(definition, event)]


def _is_repeated(definition: Definition, event: Event) -> bool:
    trigger = in_variables(definition, event.trigger)
    counts = set(roles_of(definition).counts)
    if event.every is not None or hysteresis_of(definition, event):
        return False
    if counts.isdisjoint(trees.keys(trigger)) or not _has_effect_again(definition, event):
        return False
    if event.delay is not None and event.persistent:  # it is triggered again while it waits
        changes = {}
    else:
        changes = {id_of(key): _amount(definition, key, new) for key, new in event.assignments}
    if any(_is_spent(definition, part, changes) for part in _conjuncts(trigger)):
        return False
    return any(
        _wavers(definition, node, changes)
        for node in trees.nodes(trigger)
        if name_of(node) in COMPARISONS and not counts.isdisjoint(trees.keys(node))
    )


def _amount(definition: Definition, key: str, value: Expr) -> Expr:
    if key != id_of(key):
        value = algebra.product(value, symbol(definition.species[id_of(key)].compartment))
    return in_variables(definition, value)


def _has_effect_again(definition: Definition, event: Event) -> bool:
    """False for a switch: constants for what nothing but events on the same variables changes."""
    roles = roles_of(definition)

    def reads(formula: Expr) -> frozenset[str]:
        return roles.varying.intersection(trees.keys(in_variables(definition, formula)))

    targets = {id_of(key) for key, _ in event.assignments}
    own = reads(event.trigger) - targets
    return (
        not targets.issubset(roles.discrete)
        or any(reads(value) or trees.has_draw(value) for _, value in event.assignments)
        or any(
            reads(other.trigger) - targets != own
            for other in definition.events.values()
            if not targets.isdisjoint(id_of(key) for key, _ in other.assignments)
        )
    )


def _conjuncts(trigger: Expr) -> Iterator[Expr]:
    stack = [trigger]
    while stack:
        node = stack.pop()
        if name_of(node) == "both":
            stack += node.args
        else:
            yield node


def _is_spent(definition: Definition, condition: Expr, changes: Mapping[str, Expr]) -> bool:
    """Whether a condition on no count holds for an instant, or until the first execution."""
    keys = trees.keys(condition)
    if not set(roles_of(definition).counts).isdisjoint(keys):
        return False
    if name_of(condition) == "equal" and TIME_KEY in keys:
        return True
    if changes.keys().isdisjoint(keys):
        return False
    return not trees.evaluate(trees.substitute(condition, changes), start_of(definition))


def _wavers(definition: Definition, comparison: Expr, changes: Mapping[str, Expr]) -> bool:
    """Whether firings move a comparison both ways, and the event leaves it at its threshold."""
    roles, start = roles_of(definition), start_of(definition)
    margin = algebra.subtract(*reversed(comparison.args))
    after = trees.substitute(margin, changes)
    random = np.random.default_rng(0)
    state: dict[str, Any] = {key: start.get(key, 0.0) for key in trees.keys(margin, after)}
    for key in (key for key in state if key in roles.varying):
        size = abs(state[key]) if abs(state[key]) > 0 else 1.0
        state[key] = size * 10 ** random.uniform(-4, 4, _PROBES)
    before = trees.evaluate(margin, state)
    moved = trees.evaluate(after, state) - before
    if np.any(np.isnan(moved) & ~np.isnan(before)) or np.any(moved < 0):
        return False  # a reset
    if name_of(comparison) == "equal" and np.any(moved != 0):
        return False
    read = [key for key in trees.keys(margin) if key in roles.counts]
    step = 1e-3 * np.min([state[key] for key in read], axis=0)
    directions = set()
    for steps in _moves(definition, read):
        nudged = state | {
            key: state[key] + step * each for key, each in zip(read, steps, strict=True)
        }
        change = trees.evaluate(margin, nudged) - before
        directions.update(np.sign(change[np.abs(change) > 1e-12 * np.abs(before)]).tolist())
    return len(directions) > 1 and not _is_extinction(definition, comparison, read)


def _moves(definition: Definition, counts: list[str]) -> set[tuple[float, ...]]:
    """The ways in which one firing changes these counts."""
    changes = changes_of(definition)
    touching = (
        c for c in channels_of(definition) if not changes[c.reaction].keys().isdisjoint(counts)
    )
    every = (steps_of(definition, channel) for channel in touching)
    return {tuple(steps.get(key, 0.0) for key in counts) for steps in every}


def _is_extinction(definition: Definition, comparison: Expr, counts: list[str]) -> bool:
    """Whether the comparison asks if some counts are zero, and they then stay so."""
    makers, start = makers_of(definition), start_of(definition)
    gone = start | {key: start[key] or 1.0 for key in makers} | dict.fromkeys(counts, 0.0)
    if any(
        trees.evaluate(comparison, gone | {key: 1.0}) == trees.evaluate(comparison, gone)
        for key in counts
    ):
        return False
    is_at_zero = all(trees.evaluate(side, gone) in (0, 1) for side in comparison.args)
    return is_at_zero and not any(
        rate_at(c, gone) > 0 for key in counts for c, _ in makers.get(key, ())
    )
