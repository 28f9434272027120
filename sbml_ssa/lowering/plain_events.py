"""Events that repeat, have hysteresis or count their executions, as ordinary SBML events.

What they must remember goes into helper variables, which start at zero.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ONE, ZERO, apply
from sbml_ssa.expr.operations import TIME, Expr, name_of, number, symbol, ungrouped
from sbml_ssa.expr.ties import RELATIONS
from sbml_ssa.lowering.events import held_key
from sbml_ssa.lowering.roles import in_variables, roles_of
from sbml_ssa.model.elements import ALL_EVENTS, Definition, Event, firings_key

#: A helper event runs before the model's own, so that it sees each state that they see.
_FIRST = number(1e300)


def plain_events(
    definition: Definition, read: Collection[str] = ()
) -> tuple[dict[str, Event], list[str]]:
    """The events by id, and the keys of their helpers. `read` has keys that are observed."""
    read = {*read, *trees.keys(*formulas_of(definition.events.values()))}
    events, helpers = dict[str, Event](), list[str]()
    for event in definition.events.values():
        if event.every is not None or firings_key(event.id) in read:
            executions = symbol(firings_key(event.id))
            event = _assigning(event, executions, algebra.add(executions, ONE))
            helpers.append(executions.name)
        if event.every is not None:
            event = _repeating(event, event.every)
            helpers.append(_first_key(event))
        elif fraction := hysteresis_of(definition, event):
            event, *latch = _latched(event, in_variables(definition, event.trigger), fraction)
            events |= {each.id: each for each in latch}
            helpers.append(_latch_key(event))
        events[event.id] = event
    ordered = sorted(definition.events.values(), key=_turn)
    return {it.id: events[it.id] for it in ordered} | events, helpers


def _turn(event: Event) -> tuple[bool, bool]:
    """At one instant, repeats and then divisions come last, and read what the others have left."""
    return event.keep is not None, event.every is not None


def delayed_counters(definition: Definition) -> list[str]:
    """Kept even if nothing reads them, so that a pending execution suits any later stage."""
    return [firings_key(it.id) for it in definition.events.values() if it.delay is not None]


def memory_of(event: Event) -> tuple[str, ...]:
    """The keys of all that an event may remember: its trigger, its helpers, and theirs."""
    triggers = (held_key(event.id + helper) for helper in ("", ".disarm", ".rearm"))
    return *triggers, firings_key(event.id), _first_key(event), _latch_key(event)


def formulas_of(events: Collection[Event]) -> list[Expr]:
    """The triggers of the events, and the values that they assign."""
    return [it for event in events for it in (event.trigger, *dict(event.assignments).values())]


def hysteresis_of(definition: Definition, event: Event) -> float:
    """The fraction that applies to an event, which is 0 if it stays literal."""
    if event.id in definition.hysteresis or not definition.hysteresis:
        return definition.hysteresis.get(event.id, 0.0)
    roles = roles_of(definition)
    keys = trees.keys(in_variables(definition, event.trigger))
    is_on_counts = not {*roles.counts, *roles.uncounted}.isdisjoint(keys)
    return definition.hysteresis.get(ALL_EVENTS, 0.0) if is_on_counts else 0.0


def _first_key(event: Event) -> str:
    return f"#first {event.id}"


def _latch_key(event: Event) -> str:
    return f"#latch {event.id}"


def _assigning(event: Event, target: Expr, value: Expr) -> Event:
    return replace(event, assignments=(*event.assignments, (target.name, value)))


def _repeating(event: Event, period: float) -> Event:
    """Each time is counted from the first, so no rounding adds up. A strict trigger stays so."""
    executions, first = symbol(firings_key(event.id)), symbol(_first_key(event))
    due = algebra.add(first, algebra.product(executions, number(period)))
    is_due = apply("less" if name_of(event.trigger) == "less" else "less_equal", due, TIME)
    trigger = apply("choose", executions, is_due, event.trigger)
    return _assigning(
        replace(event, trigger=trigger), first, apply("choose", executions, first, TIME)
    )


def _latched(event: Event, trigger: Expr, fraction: float) -> tuple[Event, Event, Event]:
    """A Schmitt trigger: the event, and the two that set and clear its latch."""
    latch = symbol(_latch_key(event))
    holds = relaxed(trigger, lambda it, _: algebra.product(number(fraction), largest_term(it)))

    def helper(name: str, *conditions: Expr, value: Expr) -> Event:
        assignments = ((latch.name, value),)
        when = apply("both", *conditions)
        return Event(f"{event.id}.{name}", when, assignments, priority=_FIRST, initial_value=False)

    return (
        replace(event, trigger=apply("either", trigger, apply("both", latch, holds))),
        helper("disarm", apply("negation", latch), trigger, value=ONE),
        helper("rearm", latch, apply("negation", holds), value=ZERO),
    )


def relaxed(condition: Expr, margin_of: Callable[[Expr, int], Expr], sign: int = 1) -> Expr:
    """The condition with each comparison eased by a margin, or tightened if `sign` is -1.

    `margin_of` is given the comparison and its sign. A comparison with time is left as it is.
    """
    name, args = name_of(condition), condition.args
    if name in ("both", "either"):
        return apply(name, *(relaxed(arg, margin_of, sign) for arg in args))
    if name == "negation":
        return apply(name, relaxed(args[0], margin_of, -sign))
    if name not in RELATIONS or TIME in trees.nodes(condition):
        return condition
    if (margin := margin_of(condition, sign)) == ZERO:
        return condition
    if name != "equal":
        return apply(name, args[0], algebra.add(args[1], algebra.product(number(sign), margin)))
    gap = apply("fabs", algebra.subtract(*args))
    return apply("less_equal", gap, margin) if sign > 0 else condition


def terms_of(comparison: Expr) -> list[Expr]:
    """The terms on both sides of a comparison."""
    return [term for side in comparison.args for term in sympy.Add.make_args(ungrouped(side))]


def largest_term(comparison: Expr) -> Expr:
    """The size of a comparison."""
    return algebra.FUNCTIONS["max"][0](*(apply("fabs", term) for term in terms_of(comparison)))
