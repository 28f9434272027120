"""Refusing a model that cannot go on from a result. Each check raises a `ValueError`."""

from collections.abc import Collection
from typing import Any

from sbml_ssa.execution.stages.values import has, variables_of
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr, Past
from sbml_ssa.lowering.history import level_cause, path_cause
from sbml_ssa.lowering.lags import STARTED_KEY
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.messages import listed
from sbml_ssa.model.distributions import record_of
from sbml_ssa.model.edits import inputs_of
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.initial import initial_formulas, ordered
from sbml_ssa.model.past import in_time, past_readers
from sbml_ssa.results.record import EndStates
from sbml_ssa.runtime.log import CAUSE, VALUES


def check_variables(old: Definition, new: Definition) -> None:
    """Both models must have the same variables, but for species that `with_reaction` adds."""
    added = {id for it in new.edits if it["edit"] == "with_reaction" for id in it["new"]}
    for one, other, which in ((old, new, "the result"), (new, old, "the model")):
        missing = [key for key in one.species if key not in other.species and key not in added]
        missing += [id_of(key) for key in one.rate_rules if not has(other, key)]
        if missing:
            raise _mismatch(f"only {which} has {listed(dict.fromkeys(missing))}")
    inputs = inputs_of(old) if old.rules else frozenset()
    variables = map(id_of, variables_of(new))
    if ruled := [key for key in variables if key in old.rules and key not in inputs]:
        raise _mismatch(f"a rule gave {listed(ruled)} in the result, and none does in the model")
    integrated = {id_of(key): key for key in new.rate_rules}
    if other_form := [id_of(k) for k in old.rate_rules if integrated.get(id_of(k), id_of(k)) != k]:
        raise _mismatch(
            f"{listed(other_form)} is a concentration in one, and an amount in the other"
        )


def check_delays(
    old: Definition, new: Definition, in_flight: Collection[str], changed: set[str]
) -> None:
    """The firings in flight must complete as they would have. `changed` has the new values."""
    for key in in_flight:
        start = f"Delayed firings of {key} are in flight in this result"
        id, consume = key.removesuffix(".reverse"), old.delays[key].consume
        if _effect(new, key, id) != _effect(old, key, id):
            raise ValueError(
                f"{start}, so the model must keep that reaction, any burst, and a delay with"
                f" consume={consume!r}. To stop it, set its rate to zero."
            )
        reactants, products = dict(new.reactions[id].reactants), dict(new.reactions[id].products)
        amounts = (it for it in (*reactants.values(), *products.values()) if isinstance(it, Expr))
        if read := changed.intersection(trees.keys(*amounts)):
            raise ValueError(
                f"{start}, so its stoichiometry {listed(sorted(read))} cannot change. Change it"
                " before the first stage."
            )
        held = [it for it in reactants if it in products and consume == "all"]
        if freed := [it for it in held if old.species[it].fixed and not new.species[it].fixed]:
            raise ValueError(
                f"{start}, and would give back {listed(freed)}, which they never took. Keep it as"
                " an input."
            )


def check_histories(
    old: Definition, new: Definition, states: EndStates, stored: Collection[str]
) -> None:
    """What SBML's `delay` reads must be stored, or follow from that as it did before."""
    read = dict.fromkeys(source for source, _ in roles_of(new).lagged.values())
    missing = [k for k in read if level_cause(k) not in stored and path_cause(k) not in stored]
    if missing:
        names = listed(key for key in missing if key != STARTED_KEY) or "the start"
        raise _mismatch(f"delay reads the past of {names}, of which the result has no history")
    formulas = _formulas_under_delay(new)
    before = ordered(old, old.rules, formulas)
    rewritten = [key for key, formula in formulas.items() if before.get(key) != formula]
    rewritten += [
        k for k in _formulas_under_delay(old) if k in old.reactions and k not in new.reactions
    ]
    if read and _reaches_before_start(states):
        earlier, timed = (in_time(initial_formulas(it)) for it in (old, new))
        rewritten += [key for key in read if earlier.get(key) != timed.get(key)]
        rewritten += [] if rewritten or STARTED_KEY in read else ["the time before the start"]
    if rewritten:
        raise ValueError(
            f"The model cannot go on from this result: delay reads the past of {listed(rewritten)}"
            " from a formula, and this model would rewrite that past. Keep the formula, and use"
            " with_event to change values."
        )


def _reaches_before_start(states: EndStates) -> bool:
    """Whether `delay` may still read initial assignments at times before the first stage."""
    if (cause := level_cause(STARTED_KEY)) not in states.causes:
        return False
    rows = states.pending[states.pending[:, CAUSE] == states.causes.index(cause)]
    return not rows[:, VALUES].all()


def _formulas_under_delay(definition: Definition) -> dict[str, Expr]:
    """The rules and laws that `delay` evaluates at an earlier time."""
    calls = (it for it in trees.nodes(*past_readers(definition)) if isinstance(it, Past))
    return ordered(definition, definition.rules, trees.keys(*(call.args[0] for call in calls)))


def _effect(definition: Definition, channel: str, reaction: str) -> tuple[Any, ...] | None:
    """What decides the change that completes a channel's delay."""
    if channel not in definition.delays or reaction not in definition.reactions:
        return None
    sides = definition.reactions[reaction]
    burst = record_of(definition.bursts[channel]) if channel in definition.bursts else None
    return definition.delays[channel].consume, sides.reactants, sides.products, burst


def _mismatch(problem: str) -> ValueError:
    return ValueError(
        f"The model cannot go on from this result, because their variables do not match: {problem}."
        " Start from result.model, and make such an edit before the first stage."
    )
