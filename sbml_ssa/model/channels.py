"""Reactions as one-way channels, whose laws give firings per time from counts.

The work is done once for each shape of law and pattern of arguments, not once for each reaction.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import sympy

from sbml_ssa.model.elements import Definition, Reaction, id_of
from sbml_ssa.model.expressions import algebra, trees
from sbml_ssa.model.expressions.algebra import ZERO
from sbml_ssa.model.expressions.hoisting import constant_values, hoisted
from sbml_ssa.model.expressions.operations import Expr, number, symbol, ungrouped
from sbml_ssa.model.expressions.shapes import Argument, Shaped, placeholder, shaped
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.model.memo import per_definition
from sbml_ssa.model.roles import (
    Change,
    as_expression,
    changes_of,
    in_variables,
    reaction_change,
    roles_of,
)
from sbml_ssa.model.signs import CONSTANT_SIGNS, Sign, may_be_negative, sign_codes, variable_signs
from sbml_ssa.model.splitting import difference

Kind = Literal["whole", "split", "signed"]


class Channel(NamedTuple):
    """A reaction, or one direction of it."""

    id: str
    reaction: str
    direction: int
    #: "split": one part of a difference. "signed": the law while it has this direction's sign.
    kind: Kind
    #: Never negative, and not guarded. Rules that vary are put in.
    law: Shaped


class _Use(NamedTuple):
    """What one argument of a law is. A constant has no sign here, because its value is data."""

    sign: Sign | None = None
    counted: bool = False
    species: bool = False
    reactant: bool = False
    product: bool = False


_CONSTANT = _Use()


def channels_of(definition: Definition) -> tuple[Channel, ...]:
    """The channels at scale 1."""
    return channels_at(definition, 1.0)


@per_definition
def channels_at(definition: Definition, scale: float) -> tuple[Channel, ...]:
    """The channels, in the order of their reactions."""
    values = initial_values(definition)
    found: dict[str, list[Channel]] = {key: [] for key in definition.reactions}
    for (shape, uses, splits), members in _families(definition, values).items():
        parts = _parts(shape, uses, splits, scale != 1, definition.combinatorial)
        arguments = [(*args, scale) if scale != 1 else args for args in members.values()]
        doubts = zip(*(_doubts(part, uses, arguments, values) for part in parts), strict=True)
        for key, args, doubt in zip(members, arguments, doubts, strict=True):
            kind, forward, reverse = _one_way(parts, doubt)
            found[key].append(Channel(key, key, 1, kind, Shaped(forward, args)))
            if reverse is not None:
                found[key].append(Channel(f"{key}.reverse", key, -1, kind, Shaped(reverse, args)))
    return tuple(channel for channels in found.values() for channel in channels)


def variable_law(definition: Definition, reaction: Reaction) -> Shaped:
    """A kinetic law with the rates of reactions, and the rules that vary, put in."""
    ruled, reactions = roles_of(definition).ruled, definition.reactions
    if any(argument in ruled or argument in reactions for argument in reaction._rate.arguments):
        return shaped(in_variables(definition, reaction.law))
    return reaction._rate


def _families(
    definition: Definition, values: Mapping[str, float]
) -> dict[tuple[Expr, tuple[_Use, ...], bool], dict[str, tuple[Argument, ...]]]:
    """The arguments of each reaction, grouped by shape, use of arguments, and wish to split."""
    uses: dict[Argument, _Use] = dict.fromkeys(definition.species, _Use(species=True))
    for key, sign in variable_signs(definition, values).items():
        uses[key] = _Use(sign, species=id_of(key) in definition.species)
    fractional = fractional_species(definition)
    for key in roles_of(definition).counts:
        uses[key] = _Use(Sign.PLUS if key in fractional else Sign.WHOLE, True, True)

    families: dict = defaultdict(dict)
    for key, reaction in definition.reactions.items():
        shape, arguments = variable_law(definition, reaction)
        splits = definition.split == "all" or (
            definition.split == "declared" and reaction.reversible
        )
        pattern = [uses.get(argument, _CONSTANT) for argument in arguments]
        if splits or definition.combinatorial:
            pattern = _with_sides(pattern, arguments, reaction)
        families[shape, tuple(pattern), splits][key] = arguments
    return families


def _with_sides(uses: list[_Use], arguments: Sequence[Argument], reaction: Reaction) -> list[_Use]:
    reactants, products = dict(reaction.reactants), dict(reaction.products)
    return [
        _Use(use.sign, use.counted, True, key in reactants, key in products) if use.species else use
        for use, key in zip(uses, arguments, strict=True)
    ]


@per_definition
def fractional_species(definition: Definition) -> frozenset[str]:
    """The species that some reaction may change by a fraction."""
    varying, values = roles_of(definition).varying, initial_values(definition)

    def whole(amount: Expr) -> bool:
        keys = trees.keys(in_variables(definition, amount))
        return varying.isdisjoint(keys) and float(trees.evaluate(amount, values)).is_integer()

    return frozenset(
        species
        for change in changes_of(definition).values()
        for species, amount in change.items()
        if not (whole(amount) if isinstance(amount, Expr) else float(amount).is_integer())
    )


@lru_cache(maxsize=4096)
def _parts(
    shape: Expr, uses: tuple[_Use, ...], splits: bool, scaled: bool, combinatorial: bool
) -> tuple[Expr, ...]:
    """The law, or its two parts, in counts. The scale Ω is one more argument."""

    def having(*flags: str) -> set[Expr]:
        return {placeholder(i) for i, u in enumerate(uses) if any(getattr(u, f) for f in flags)}

    split = difference(shape, having("species"), having("reactant", "product")) if splits else None
    parts = list(split or [shape])
    counts = having("counted")
    if scaled:
        omega = placeholder(len(uses))
        amounts = {count.name: count / omega for count in counts}
        parts = [algebra.product(omega, trees.substitute(part, amounts)) for part in parts]
    if combinatorial:
        sides = zip(parts, (having("reactant"), having("product")), strict=False)
        parts = [_falling(part, counts, taken) for part, taken in sides]
    return tuple(parts)


def _falling(law: Expr, counts: set[Expr], taken: set[Expr]) -> Expr:
    """A mass-action law with n**k of its reactants as n*(n-1)*...*(n-k+1)."""
    factors = []
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(law))
    for factor in sympy.Mul.make_args(sympy.Mul(*(ungrouped(base) ** n for base, n in powers))):
        base, exponent = factor.as_base_exp()
        if base in counts and exponent.is_Integer and exponent > 0:
            factors += [base - k for k in range(exponent)] if base in taken else [factor]
        elif counts.isdisjoint(trees.nodes(factor)):
            factors.append(factor)
        else:
            return law
    return algebra.product(*factors)


def _doubts(
    part: Expr,
    uses: tuple[_Use, ...],
    members: list[tuple[Argument, ...]],
    values: Mapping[str, float],
) -> list[bool]:
    """For each member, whether the part may be negative."""
    shape, sources = hoisted(part, (*(use.sign is not None for use in uses), False), True)
    constants = [source for source in sources if not isinstance(source, int)]
    columns = [sign_codes(constant_values(c, members, values)[:, 0]) for c in constants]

    @lru_cache
    def doubt(codes: tuple[int, ...]) -> bool:
        signs = (CONSTANT_SIGNS[code] for code in codes)
        known = (uses[s].sign if isinstance(s, int) else next(signs) for s in sources)
        return may_be_negative(shape, tuple(known))

    rows = np.array(columns, dtype=int).reshape(len(constants), len(members)).T
    return [doubt(tuple(row)) for row in rows.tolist()]


@lru_cache(maxsize=4096)
def _one_way(parts: tuple[Expr, ...], doubts: tuple[bool, ...]) -> tuple[Kind, Expr, Expr | None]:
    """The forward and reverse laws. A part that is negative counts for the other direction."""
    pairs = [
        (algebra.apply("maximum", part, ZERO), algebra.apply("maximum", algebra.negate(part), ZERO))
        if doubt
        else (part, ZERO)
        for part, doubt in zip(parts, doubts, strict=True)
    ]
    if len(parts) == 1:
        return ("signed", *pairs[0]) if doubts[0] else ("whole", parts[0], None)
    (forward, also_reverse), (reverse, also_forward) = pairs
    return "split", algebra.add(forward, also_forward), algebra.add(reverse, also_reverse)


def net_change(definition: Definition, channel: Channel) -> Change:
    """What one firing of the channel adds to each count."""
    if channel.direction == 1:
        return changes_of(definition)[channel.reaction]
    return reaction_change(definition, definition.reactions[channel.reaction], -1)


@per_definition
def _laws_by_channel(definition: Definition, scale: float) -> dict[str, Shaped]:
    return {channel.id: channel.law for channel in channels_at(definition, scale)}


def channel_propensity(definition: Definition, channel: Channel, scale: float) -> Expr:
    """The channel's propensity in counts: zero where a firing would make a count negative."""
    law = inlined(definition, _laws_by_channel(definition, scale)[channel.id].expression())
    amounts = {k: algebra.divide(symbol(k), number(scale)) for k in roles_of(definition).counts}
    for species, amount in net_change(definition, channel).items():
        if isinstance(amount, Expr) or amount < 0:
            change = trees.substitute(inlined(definition, as_expression(amount)), amounts)
            short = algebra.apply("less", algebra.add(symbol(species), change), ZERO)
            law = algebra.apply("choose", short, ZERO, law)
    return law


@per_definition
def looks_reversible(definition: Definition) -> list[str]:
    """The reactions that are declared irreversible, but subtract a term in their products."""
    found = []
    for channel in channels_of(definition):
        reaction = definition.reactions[channel.reaction]
        if channel.kind == "signed" and channel.direction == 1 and not reaction.reversible:
            shape, arguments = variable_law(definition, reaction)
            taken = {key for key, _ in reaction.reactants}
            made = {key for key, _ in reaction.products} - taken
            marks = (frozenset(placeholder(i) for i, a in enumerate(arguments) if a in keys)
                     for keys in (definition.species, taken, made))  # fmt: skip
            if _subtracts_products(shape, *marks):
                found.append(reaction.id)
    return found


@lru_cache(maxsize=4096)
def _subtracts_products(
    shape: Expr, species: frozenset[Expr], taken: frozenset[Expr], made: frozenset[Expr]
) -> bool:
    parts = difference(shape, species, taken | made)
    return parts is not None and not made.isdisjoint(trees.nodes(parts[1]))
