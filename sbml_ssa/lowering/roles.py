"""What can change in a run, and by which means. All else is a constant."""

from collections.abc import Mapping
from dataclasses import dataclass

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, number, symbol
from sbml_ssa.lowering.lags import Lag, Lags
from sbml_ssa.model.elements import Definition, Reaction, concentration_key, id_of
from sbml_ssa.model.initial import initial_formulas, ordered
from sbml_ssa.model.memo import per_structure
from sbml_ssa.model.past import past_readers, reads_past, with_rates

Change = dict[str, float | Expr]


@dataclass(frozen=True)
class Roles:
    """The keys of a model's variables. No key has two roles."""

    #: Species that reactions or divisions change, in whole molecules.
    counts: tuple[str, ...]
    #: Such species that the user has made continuous. They are the first of `continuous`.
    uncounted: tuple[str, ...]
    #: Those, and the targets of rate rules. A concentration's amount is among the `ruled`.
    continuous: tuple[str, ...]
    #: What only events change, and what is drawn at random when a run starts.
    discrete: tuple[str, ...]
    #: Assignment rules that vary, in terms of time, constants and the variables above.
    ruled: Mapping[str, Expr]
    #: What calls of SBML's `delay` read, inner ones first.
    lagged: Mapping[str, Lag]
    #: All of these, and time.
    varying: frozenset[str]
    #: What rewrites those calls, if the model has any.
    lags: Lags | None


def reaction_change(definition: Definition, reaction: Reaction, direction: int = 1) -> Change:
    """What one firing adds to each species that it changes."""
    change: Change = {}
    for side, sign in ((reaction.reactants, -direction), (reaction.products, direction)):
        for species, amount in side:
            before = change.get(species, 0.0)
            if isinstance(amount, Expr) or isinstance(before, Expr):
                term = algebra.product(number(sign), as_expression(amount))
                change[species] = algebra.add(as_expression(before), term)
            else:
                change[species] = before + sign * amount
    return {
        species: amount
        for species, amount in change.items()
        if amount != 0 and not definition.species[species].fixed
    }


def as_expression(amount: float | Expr) -> Expr:
    """A stoichiometry as an expression."""
    return amount if isinstance(amount, Expr) else number(amount)


@per_structure
def changes_of(definition: Definition) -> dict[str, Change]:
    """`reaction_change` of every reaction."""
    return {key: reaction_change(definition, r) for key, r in definition.reactions.items()}


@per_structure
def roles_of(definition: Definition) -> Roles:
    """Sort the model's variables by what changes them."""
    changed = {species for change in changes_of(definition).values() for species in change}
    for channel, delay in definition.delays.items():
        if delay.consume == "all":  # which holds catalysts too
            reaction = definition.reactions[channel.removesuffix(".reverse")]
            changed |= {key for key, _ in reaction.reactants if not definition.species[key].fixed}
    for event in definition.events.values():
        if event.keep is not None:
            changed |= {key for key, _ in event.assignments}
    rules = dict(definition.rules)
    for key, species in definition.species.items():
        is_clamped = key in definition.clamped and species.initial_concentration is not None
        if is_clamped or concentration_key(key) in definition.rate_rules:
            rules[key] = algebra.product(
                *map(symbol, (concentration_key(key), species.compartment))
            )
    taken = {*rules, *definition.rate_rules}
    free = [key for key in definition.species if key in changed and key not in taken]
    counts = tuple(key for key in free if key not in definition.continuous)
    uncounted = tuple(key for key in free if key in definition.continuous)
    continuous = (*uncounted, *definition.rate_rules)
    taken.update(free)
    assigned = (id_of(key) for e in definition.events.values() for key, _ in e.assignments)
    candidates = dict.fromkeys([*assigned, *random_keys(definition)])
    discrete = tuple(k for k in candidates if k not in taken and k not in definition.reactions)

    varying = {TIME_KEY, *counts, *continuous, *discrete}
    ruled: dict[str, Expr] = {}
    lags = Lags(definition, rules) if past_readers(definition) else None
    for key, formula in ordered(definition, rules, [*rules, *initial_formulas(definition)]).items():
        if varying.intersection(trees.keys(formula)) or (lags and reads_past(formula)):
            formula = trees.substitute(formula, ruled)
            ruled[key] = lags.resolved(formula) if lags else formula
            varying.add(key)
    readers = (_put_in(definition, it, ruled, lags) for it in past_readers(definition))
    lagged = lags.read_by(readers) if lags else {}
    varying.update(lagged)
    return Roles(counts, uncounted, continuous, discrete, ruled, lagged, frozenset(varying), lags)


def flowing_reactions(definition: Definition) -> frozenset[str]:
    """The reactions that change continuous species and no others, and so make no jumps."""
    changes = changes_of(definition).items() if definition.continuous else ()
    return frozenset(key for key, it in changes if it and definition.continuous.issuperset(it))


@per_structure
def random_keys(definition: Definition) -> list[str]:
    """The keys whose value at time 0 depends on a draw."""
    random: dict[str, None] = {}
    for key, formula in initial_formulas(definition).items():
        if trees.has_draw(formula) or any(read in random for read in trees.keys(formula)):
            random[key] = None
    return list(random)


def in_variables(definition: Definition, expression: Expr) -> Expr:
    """The expression with the rates of reactions, the rules that vary and lagged values put in."""
    roles = roles_of(definition)
    return _put_in(definition, expression, roles.ruled, roles.lags)


def _put_in(
    definition: Definition, expression: Expr, ruled: Mapping[str, Expr], lags: Lags | None
) -> Expr:
    rates = {
        key: trees.substitute(definition.reactions[key].law, ruled)
        for key in trees.keys(expression)
        if key in definition.reactions
    }
    expression = trees.substitute(expression, {**ruled, **rates} if rates else ruled)
    return with_rates(lags.resolved(expression)) if lags else expression


def varying_keys(definition: Definition) -> list[str]:
    """The ids of the species, compartments and parameters that can vary in or between runs."""
    varying = roles_of(definition).varying
    groups = (definition.species, definition.compartments, definition.parameters)
    return [
        key for group in (*groups, definition.inner_parameters) for key in group if key in varying
    ]
