"""Reactions as one-way channels, whose laws give firings per time from counts.

The work is done once for each shape of law and pattern of arguments, not once for each reaction.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import sympy

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO
from sbml_ssa.expr.hoisting import constant_values, hoisted
from sbml_ssa.expr.operations import (
    Expr,
    is_number,
    name_of,
    number,
    symbol,
    ungrouped,
)
from sbml_ssa.expr.shapes import Argument, Shaped, placeholder, shaped
from sbml_ssa.lowering.roles import (
    Change,
    as_expression,
    changes_of,
    flowing_reactions,
    in_variables,
    reaction_change,
    roles_of,
)
from sbml_ssa.lowering.signs import (
    CONSTANT_SIGNS,
    Sign,
    cancels_to_positive,
    may_be_negative,
    sign_codes,
    sign_of,
    variable_signs,
)
from sbml_ssa.lowering.splitting import Difference, Sides, difference
from sbml_ssa.model.distributions import mean_burst
from sbml_ssa.model.elements import Definition, Reaction, Split, id_of
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.model.memo import per_definition
from sbml_ssa.model.past import reads_past

Kind = Literal["whole", "split", "signed"]
#: What is known of a law's sign. "rounded": only rounding error can make it negative.
_Bound = Literal["positive", "rounded", "unknown"]

#: The highest power that `combinatorial` reads as a falling product, if a parameter gives it.
_HIGHEST_ORDER = 10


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
    #: The sign of what a firing adds to it.
    change: int = 0


class _Family(NamedTuple):
    """What reactions have in common whose laws are read alike, whatever their values."""

    shape: Expr
    uses: tuple[_Use, ...]
    split: Split
    #: Whether it changes no count upwards. Only a law that may be split needs to know.
    is_outflow: bool = False

    def having(self, flag: str) -> frozenset[Expr]:
        return frozenset(placeholder(i) for i, use in enumerate(self.uses) if getattr(use, flag))

    def difference(self, lenient: bool = False) -> Difference | None:
        lost, gained = (
            frozenset(placeholder(i) for i, use in enumerate(self.uses) if use.change == sign)
            for sign in (-1, 1)
        )
        taken = self.having("reactant") - self.having("product")
        sides = Sides(self.having("species"), lost, gained, taken, self.is_outflow)
        return difference(self.shape, sides, lenient)


_CONSTANT = _Use()


def channels_of(definition: Definition) -> tuple[Channel, ...]:
    """The channels at scale 1."""
    return channels_at(definition, 1.0)


@per_definition
def channels_at(definition: Definition, scale: float) -> tuple[Channel, ...]:
    """The channels that jump, in the order of their reactions."""
    flowing, every = flowing_reactions(definition), directions_at(definition, scale)
    return tuple(it for it in every if it.reaction not in flowing) if flowing else every


@per_definition
def directions_at(definition: Definition, scale: float) -> tuple[Channel, ...]:
    """The channels, with those of the reactions that flow."""
    values = initial_values(definition)
    found: dict[str, list[Channel]] = {key: [] for key in definition.reactions}
    for family, members in _families(definition, values).items():
        parts = _parts(family, scale != 1, definition.combinatorial)
        arguments = [(*args, scale) if scale != 1 else args for args in members.values()]
        bounds = zip(*(_bounds(p, family.uses, arguments, values) for p in parts), strict=True)
        for key, args, bound in zip(members, arguments, bounds, strict=True):
            kind, forward, reverse = _one_way(parts, bound)
            found[key].append(Channel(key, key, 1, kind, Shaped(forward, args)))
            if reverse is not None:
                found[key].append(Channel(f"{key}.reverse", key, -1, kind, Shaped(reverse, args)))
    return tuple(channel for channels in found.values() for channel in channels)


@per_definition
def smooth_directions(definition: Definition) -> tuple[Channel, ...]:
    """The directions of the reactions, with their laws in amounts and no falling products."""
    plain = replace(definition, combinatorial=False) if definition.combinatorial else definition
    return directions_at(plain, 1.0)


def variable_law(definition: Definition, reaction: Reaction) -> Shaped:
    """A kinetic law with the rates of reactions, and the rules that vary, put in."""
    roles, reactions, (shape, arguments) = (
        roles_of(definition),
        definition.reactions,
        reaction._rate,
    )
    ruled = roles.ruled
    if any(it in ruled or it in reactions for it in arguments) or (
        roles.lags and reads_past(shape)
    ):
        return shaped(in_variables(definition, reaction.law))
    return reaction._rate


def _families(
    definition: Definition, values: Mapping[str, float]
) -> dict[_Family, dict[str, tuple[Argument, ...]]]:
    """The arguments of each reaction, grouped by shape, use of arguments, and wish to split."""
    uses: dict[Argument, _Use] = dict.fromkeys(definition.species, _Use(species=True))
    for key, sign in variable_signs(definition, values).items():
        uses[key] = _Use(sign, species=_quantity(definition, key) in definition.species)
    fractional = fractional_species(definition)
    for key in roles_of(definition).counts:
        uses[key] = _Use(Sign.PLUS if key in fractional else Sign.WHOLE, True, True)

    families: dict = defaultdict(dict)
    for key, reaction in definition.reactions.items():
        shape, arguments = variable_law(definition, reaction)
        pattern = tuple(uses.get(argument, _CONSTANT) for argument in arguments)
        split = definition.split if definition.split == "all" or reaction.reversible else "none"
        if definition.combinatorial or (split != "none" and _has_sum(shape)):
            family = _with_sides(definition, reaction, _Family(shape, pattern, split), arguments)
        else:
            family = _Family(shape, pattern, "none")
        families[family][key] = arguments
    return families


def _quantity(definition: Definition, argument: Argument) -> str:
    """The id of which an argument is the amount, the concentration or the past."""
    lagged = roles_of(definition).lagged.get(key := str(argument))
    return id_of(lagged.source if lagged else key)


@lru_cache(maxsize=4096)
def _has_sum(shape: Expr) -> bool:
    return any(node.is_Add for node in trees.nodes(shape))


def _with_sides(
    definition: Definition, reaction: Reaction, family: _Family, arguments: Sequence[Argument]
) -> _Family:
    """The family, with what each species is to the reaction."""
    reactants, products = dict(reaction.reactants), dict(reaction.products)

    def change(key: str) -> int:
        taken, given = reactants.get(key, 0.0), products.get(key, 0.0)
        if isinstance(taken, Expr) or isinstance(given, Expr):
            return (key in products) - (key in reactants)
        return (given > taken) - (given < taken)

    def placed(use: _Use, key: str) -> _Use:
        return _Use(use.sign, use.counted, True, key in reactants, key in products, change(key))

    pairs = zip(family.uses, arguments, strict=True)
    uses = tuple(
        placed(use, _quantity(definition, key)) if use.species else use for use, key in pairs
    )
    gains = any(change(key) > 0 and not definition.species[key].fixed for key in products)
    return _Family(family.shape, uses, family.split, not gains)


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
        if species not in definition.continuous
        if not (whole(amount) if isinstance(amount, Expr) else float(amount).is_integer())
    )


@lru_cache(maxsize=4096)
def _parts(family: _Family, scaled: bool, combinatorial: bool) -> tuple[Expr, ...]:
    """The law, or its two parts, in counts. The scale Ω is one more argument."""
    split = None if family.split == "none" else family.difference(family.split == "all")
    parts = list(split[:2] if split else [family.shape])
    counts = family.having("counted")
    if scaled:
        omega = placeholder(len(family.uses))
        amounts = {count.name: count / omega for count in counts}
        parts = [algebra.product(omega, trees.substitute(part, amounts)) for part in parts]
    if combinatorial:
        sides = zip(parts, map(family.having, ("reactant", "product")), strict=False)
        parts = [_falling(part, counts, taken) for part, taken in sides]
    return tuple(parts)


def _falling(law: Expr, counts: frozenset[Expr], taken: frozenset[Expr]) -> Expr:
    """A mass-action law with n**k of its reactants as n*(n-1)*...*(n-k+1)."""
    exponents: dict[Expr, Expr] = defaultdict(lambda: ZERO)
    for whole, exponent in map(base_and_exponent, sympy.Mul.make_args(law)):
        for base, inner in (part.as_base_exp() for part in sympy.Mul.make_args(whole)):
            exponents[base] += inner * exponent
    factors = []
    for base, exponent in exponents.items():
        factor = algebra.power(base, exponent)
        if counts.isdisjoint(trees.nodes(factor)):
            factors.append(factor)
        elif base not in counts or not counts.isdisjoint(trees.nodes(exponent)):
            return law
        elif not exponent.is_Number:
            factors.append(_falling_of_order(base, exponent) if base in taken else factor)
        elif exponent.is_Integer and exponent > 0:
            factors += [base - k for k in range(exponent)] if base in taken else [factor]
        else:
            return law
    return algebra.product(*factors)


def base_and_exponent(factor: Expr) -> tuple[Expr, Expr]:
    """A factor as a power, however that is held."""
    is_power = name_of(factor) == "power" and not is_number(factor.args[1])
    base, exponent = factor.args if is_power else factor.as_base_exp()
    return ungrouped(base), exponent


def _falling_of_order(count: Expr, order: Expr) -> Expr:
    """The falling product if the order, which is data, is a whole number. Or else the power."""
    result, falling = algebra.power(count, order), count
    for k in range(1, _HIGHEST_ORDER):
        falling = algebra.product(falling, algebra.apply("maximum", count - k, ZERO))
        is_order = algebra.apply("equal", order, number(k + 1))
        result = algebra.apply("choose", is_order, falling, result)
    return result


def _bounds(
    part: Expr,
    uses: tuple[_Use, ...],
    members: list[tuple[Argument, ...]],
    values: Mapping[str, float],
) -> list[_Bound]:
    """For each member, what the signs of its constants show of the sign of the part."""
    shape, sources = hoisted(part, (*(use.sign is not None for use in uses), False), True)
    constants = [source for source in sources if not isinstance(source, int)]
    columns = [sign_codes(constant_values(c, members, values)[:, 0]) for c in constants]

    @lru_cache
    def doubt(codes: tuple[int, ...]) -> bool:
        signs = (CONSTANT_SIGNS[code] for code in codes)
        known = (uses[s].sign if isinstance(s, int) else next(signs) for s in sources)
        return may_be_negative(shape, tuple(known))

    def cancels(arguments: tuple[Argument, ...]) -> bool:
        signs = (
            use.sign or sign_of(values[a] if isinstance(a, str) else a)
            for use, a in zip((*uses, _CONSTANT), arguments, strict=False)
        )
        written = enumerate(arguments[: len(uses)])  # and not the scale
        literals = {placeholder(i).name: number(a) for i, a in written if not isinstance(a, str)}
        return cancels_to_positive(trees.substitute(part, literals), tuple(signs))

    rows = np.array(columns, dtype=int).reshape(len(constants), len(members)).T
    return [
        "positive" if not doubt(tuple(row)) else "rounded" if cancels(arguments) else "unknown"
        for row, arguments in zip(rows.tolist(), members, strict=True)
    ]


@lru_cache(maxsize=4096)
def _one_way(parts: tuple[Expr, ...], bounds: tuple[_Bound, ...]) -> tuple[Kind, Expr, Expr | None]:
    """The forward and reverse laws. A part that is negative counts for the other direction."""
    pairs = [
        (
            part if bound == "positive" else algebra.apply("maximum", part, ZERO),
            algebra.apply("maximum", algebra.negate(part), ZERO) if bound == "unknown" else ZERO,
        )
        for part, bound in zip(parts, bounds, strict=True)
    ]
    if len(parts) == 1:
        return ("signed", *pairs[0]) if bounds[0] == "unknown" else ("whole", pairs[0][0], None)
    (forward, also_reverse), (reverse, also_forward) = pairs
    return "split", algebra.add(forward, also_forward), algebra.add(reverse, also_reverse)


def net_change(definition: Definition, channel: Channel) -> Change:
    """What one firing of the channel adds to each count."""
    if channel.direction == 1:
        return changes_of(definition)[channel.reaction]
    return reaction_change(definition, definition.reactions[channel.reaction], -1)


def mean_change(definition: Definition, channel: Channel) -> Change:
    """The same, with the gains multiplied by the mean of the channel's burst."""
    change = net_change(definition, channel)
    if channel.id not in definition.bursts:
        return change
    mean = mean_burst(definition.bursts[channel.id])

    def averaged(amount: float | Expr) -> float | Expr:
        if not isinstance(amount, Expr):
            return amount * mean if amount > 0 else amount
        gain = algebra.apply("maximum", amount, ZERO)
        return algebra.add(amount, algebra.product(number(mean - 1), gain))

    return {species: averaged(amount) for species, amount in change.items()}


@per_definition
def _laws_by_channel(definition: Definition, scale: float) -> dict[str, Shaped]:
    return {channel.id: channel.law for channel in channels_at(definition, scale)}


def channel_propensity(definition: Definition, channel: Channel, scale: float) -> Expr:
    """The channel's propensity in counts: zero where a firing would make a count negative."""
    law = inlined(definition, _laws_by_channel(definition, scale)[channel.id].expression())
    amounts = {k: algebra.divide(symbol(k), number(scale)) for k in roles_of(definition).counts}
    for species, amount in net_change(definition, channel).items():
        if (isinstance(amount, Expr) or amount < 0) and species not in definition.continuous:
            change = trees.substitute(inlined(definition, as_expression(amount)), amounts)
            short = algebra.apply("less", algebra.add(symbol(species), change), ZERO)
            law = algebra.apply("choose", short, ZERO, law)
    return law


class Doubts(NamedTuple):
    """The reactions whose laws may have been meant otherwise than they are read."""

    #: Declared irreversible, but the law subtracts a reverse rate in the products.
    irreversible: list[str]
    #: Declared reversible, and the law can be negative, but what it subtracts is no reverse rate.
    unsplit: list[str]
    #: Split, although the difference may be what is left of a pool or a capacity.
    split: list[str]


@per_definition
def doubts_of(definition: Definition) -> Doubts:
    """The reactions of which a user should check the direction."""
    doubts = Doubts([], [], [])
    species = {True: _Use(species=True), False: _CONSTANT}
    for channel in channels_of(definition):
        if channel.kind == "whole" or channel.direction < 0 or definition.split == "all":
            continue
        reaction = definition.reactions[channel.reaction]
        shape, arguments = law = variable_law(definition, reaction)
        uses = tuple(species[_quantity(definition, key) in definition.species] for key in arguments)
        family = _with_sides(definition, reaction, _Family(shape, uses, "declared"), arguments)
        found = family.difference()
        if channel.kind == "split":
            doubts.split.extend([reaction.id] if found and found.doubtful else [])
        elif not reaction.reversible:
            made = family.having("product") - family.having("reactant")
            if found and not made.isdisjoint(trees.nodes(found.reverse)):
                doubts.irreversible.append(reaction.id)
        elif definition.split == "declared" and family.difference(lenient=True):
            doubts.unsplit.extend([reaction.id] if _goes_negative(definition, law) else [])
    return doubts


def _goes_negative(definition: Definition, law: Shaped) -> bool:
    """Whether the law is negative at any of some states, with the model's own constants."""
    values, varying = initial_values(definition), roles_of(definition).varying
    random = np.random.default_rng(0)

    def tried(argument: Argument) -> float | np.ndarray:
        if not isinstance(argument, str):
            return argument
        start = values.get(argument, 0.0)
        if argument not in varying:
            return start
        size = start if abs(start) > 0 else 1.0
        return size * random.choice([0, 1e-6, 1e-3, 0.1, 1, 10, 1e3, 1e6], 256)

    states = {placeholder(index).name: tried(a) for index, a in enumerate(law.arguments)}
    rates = np.nan_to_num(trees.evaluate(law.shape, states), posinf=0.0, neginf=0.0)
    return bool(np.any(rates < -1e-6 * np.median(np.abs(rates))))


def check_reverses(definition: Definition, keys: Iterable[str]) -> None:
    """Raise a ValueError if a channel's id, or a count of its firings, names a missing reverse."""
    for key in keys:
        channel = key.removeprefix("firings(").removesuffix(")")
        reaction = channel.removesuffix(".reverse")
        is_reverse = reaction != channel and reaction in definition.reactions
        if is_reverse and all(known.id != channel for known in directions_at(definition, 1.0)):
            raise ValueError(f"There is no channel {channel}: {reaction} only runs forwards.")
