"""A model's channels as jumps: a law, a guard, and a change of the state vector."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import Expr, number, symbol
from sbml_ssa.expr.shapes import Shaped, position, shaped
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.lowering.channels import Channel, fractional_species, mean_change, net_change
from sbml_ssa.lowering.layout import NONE, UNIT, Formula
from sbml_ssa.lowering.originals import has_undefined_constant
from sbml_ssa.lowering.roles import Change, changes_of, in_variables, roles_of
from sbml_ssa.lowering.thinning import Envelope, Thinner
from sbml_ssa.lowering.writer import Purpose, Writer
from sbml_ssa.model.distributions import burst_table
from sbml_ssa.model.elements import Definition, firings_key
from sbml_ssa.model.initial import initial_values
from sbml_ssa.model.memo import per_definition, per_structure

#: Slots, each with an amount.
Amounts = tuple[tuple[int, float], ...]

#: A count within this many parts of a whole number of parts is rounded to it.
NEAR_A_PART = 1e-3
#: A molecule has at least this many parts, so that a decimal initial count is whole in them.
_FEWEST_PARTS, _MOST_PARTS = 10**6, 10**12


class Kind(IntEnum):
    """How a channel acts."""

    #: It fires, and its propensity changes only at jumps, events and switches.
    STEADY = 0
    #: It fires, and its propensity changes between them too.
    VARYING = 1
    #: It never fires. Its law times its change is a part of the derivatives.
    FLOW = 2


@dataclass(frozen=True)
class Burst:
    """A firing has `gains` a drawn number of times, where its change has them once."""

    gains: Amounts
    #: These are data, on which no code depends.
    sizes: np.ndarray = field(compare=False)
    chances: np.ndarray = field(compare=False)


class Jump(NamedTuple):
    """What a channel does."""

    channel: str
    #: The three slots whose product is a mass-action law, or else the index of the law's formula.
    factors: tuple[int, ...]
    law: int
    #: The least counts that a firing needs, unless the law is zero without them.
    guard: Amounts
    change: Amounts
    #: Slots, each with the formula of a stoichiometry that varies. Where such a change would make
    #: a count negative, the law gives minus its value.
    varying_change: tuple[tuple[int, int], ...] = ()
    #: The change that follows after the channel's delay.
    completion: Amounts | None = None
    kind: Kind = Kind.STEADY
    #: The slots that change by fractions, each with the parts in a molecule. Their counts are kept
    #: to whole parts, so that ten steps of 0.1 make 1.
    parts: Amounts = ()
    #: What a firing, and its completion, add to continuous species.
    steps: Amounts = ()
    late_steps: Amounts = ()
    #: With a delay, it comes at the completion.
    burst: Burst | None = None
    #: If it is thinned. It is then steady, and `law` is an upper bound on its own.
    envelope: Envelope | None = None


def backwards_key(channel: str) -> str:
    """The key of the slot that counts the firings of a law that has gone negative."""
    return f"#backwards {channel}"


def age_key(channel: str) -> str:
    """The key of the slot that holds the age of a channel's clock when a run starts or ends."""
    return f"#age {channel}"


def write_jump(
    writer: Writer, channel: Channel, values: Mapping[str, float], thinner: Thinner | None
) -> Jump:
    """Add a channel that fires. With a `thinner`, a law that varies is thinned if it can be."""
    definition, layout = writer.definition, writer.layout
    change, varying = _constant_and_varying(definition, net_change(definition, channel), values)
    law = shaped(_guarded(writer, channel.law.expression(), varying)) if varying else channel.law
    bounded = thinner.bounded(channel) if thinner and not varying else None
    factors, formula, varies = (
        ((), NONE, False) if bounded else _written_law(writer, law, "propensity")
    )
    if varying and channel.id in definition.bursts:
        raise UnsupportedError(f"{channel.id} has both a burst and a stoichiometry that varies.")
    burst = _burst(writer, channel, change) if channel.id in definition.bursts else None
    for key in varying.keys() - writer.counts:
        varying[key] = algebra.divide(varying[key], number(writer.scale))
    needs = {key: -amount for key, amount in change.items() if amount < 0}
    completion = None
    if channel.id in definition.delays:
        change, completion = _delayed(definition, channel, change, bool(varying), values)
        needs |= {key: -amount for key, amount in change.items() if amount < 0}
    steps: Amounts = ()
    late_steps: Amounts = ()
    if definition.continuous:
        needs = _counted_and_steps(writer, needs)[0]
        change, steps = _counted_and_steps(writer, change)
        if completion is not None:
            completion, late_steps = _counted_and_steps(writer, completion)
    fractional, in_parts = fractional_species(definition), []
    if fractional:
        parts = parts_of(definition)
        needs |= {key: needs[key] - 0.5 * NEAR_A_PART / parts[key] for key in needs if key in parts}
        in_parts = [(layout.slots[k], parts[k]) for k in change | (completion or {}) if k in parts]
    envelope = None
    if thinner and bounded:
        (formula, envelope), needs = thinner.write(channel, bounded, needs), {}
    guard = [
        (layout.slots[key], need)
        for key, need in needs.items()
        if need > 1 or layout.slots[key] not in factors or key in fractional
    ]
    changes = [(layout.slots[key], amount) for key, amount in change.items()]
    if firings_key(channel.id) in layout.slots:
        changes.append((layout.slots[firings_key(channel.id)], 1.0))
    if envelope:
        changes.append((envelope.counter, 1.0))
    if channel.kind == "signed" and channel.direction < 0:
        changes.append((layout.variable(backwards_key(channel.id)), 1.0))
    return Jump(
        channel.id,
        factors,
        formula,
        tuple(guard),
        tuple(changes),
        tuple((layout.slots[key], writer.formula(amount)) for key, amount in varying.items()),
        None if completion is None else tuple((layout.slots[k], v) for k, v in completion.items()),
        Kind.VARYING if varies else Kind.STEADY,
        tuple(in_parts),
        steps,
        late_steps,
        burst,
        envelope,
    )


def _counted_and_steps(
    writer: Writer, change: dict[str, float]
) -> tuple[dict[str, float], Amounts]:
    """The change of the counts, and that of continuous species, which are in their own units."""
    slots, counted = writer.layout.slots, {k: v for k, v in change.items() if k in writer.counts}
    return counted, tuple(
        (slots[k], v / writer.scale) for k, v in change.items() if k not in counted
    )


def _burst(writer: Writer, channel: Channel, change: dict[str, float]) -> Burst:
    gains, steps = _counted_and_steps(writer, {k: v for k, v in change.items() if v > 0})
    counted = ((writer.layout.slots[key], gain) for key, gain in gains.items())
    return Burst((*counted, *steps), *burst_table(writer.definition.bursts[channel.id]))


def write_flow(writer: Writer, channel: Channel, values: Mapping[str, float]) -> Jump:
    """Add a channel whose law, in the process's variables, is a part of some derivatives."""
    definition, slots = writer.definition, writer.layout.slots
    change, varying = _constant_and_varying(definition, mean_change(definition, channel), values)
    factors, formula, _ = _written_law(writer, channel.law, "derivative")
    return Jump(
        channel.id,
        factors,
        formula,
        (),
        tuple((slots[key], amount) for key, amount in change.items()),
        tuple((slots[key], writer.formula(amount)) for key, amount in varying.items()),
        kind=Kind.FLOW,
    )


def _written_law(
    writer: Writer, law: Shaped, purpose: Purpose
) -> tuple[tuple[int, ...], int, bool]:
    """A `Jump`'s `factors` and `law`, and whether they change between jumps."""
    formula = writer.law(law, purpose)
    factors = _mass_action(formula, writer)
    if factors and has_undefined_constant(writer, law):
        factors = ()
    index = NONE if factors else writer.layout.number(formula)
    return factors, index, not writer.flowing_slots.isdisjoint(formula.slots)


@per_definition
def parts_of(definition: Definition) -> dict[str, float]:
    """For each species whose changes are fixed fractions, a common denominator of them."""
    parts = dict.fromkeys(fractional_species(definition), _FEWEST_PARTS)
    for change in changes_of(definition).values() if parts else ():
        constant, varying = _constant_and_varying(definition, change, initial_values(definition))
        for key in parts.keys() & change.keys():
            parts[key] = math.lcm(parts[key], 0 if key in varying else _denominator(constant[key]))
    return {key: float(count) for key, count in parts.items() if 0 < count <= _MOST_PARTS}


def _denominator(amount: float) -> int:
    """That of the simple fraction which the amount is but for rounding, or else zero."""
    for most in (10**3, 10**6, 10**9) if math.isfinite(amount) else ():
        fraction = Fraction(amount).limit_denominator(most)
        if math.isclose(fraction, amount, rel_tol=ROUNDING):
            return fraction.denominator
    return 0


def _constant_and_varying(
    definition: Definition, change: Change, values: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, Expr]]:
    constant, varying = {}, {}
    for key, amount in change.items():
        if not isinstance(amount, Expr):
            constant[key] = amount
        elif is_constant(definition, amount):
            constant[key] = float(trees.evaluate(amount, values))
        else:
            varying[key] = amount
    return constant, varying


def is_constant(definition: Definition, expression: Expr) -> bool:
    """Whether the expression reads no variable."""
    return roles_of(definition).varying.isdisjoint(trees.keys(in_variables(definition, expression)))


@per_structure
def constant_stoichiometries(definition: Definition, with_net: bool = True) -> list[Expr]:
    """Those that are formulas and read no variable. Their values are part of a process."""
    sides = [it.reactants + it.products for it in definition.reactions.values()]
    sides += [tuple(it.items()) for it in changes_of(definition).values()] if with_net else []
    amounts = dict.fromkeys(it for side in sides for _, it in side if isinstance(it, Expr))
    return [amount for amount in amounts if is_constant(definition, amount)]


def _guarded(writer: Writer, law: Expr, varying: Mapping[str, Expr]) -> Expr:
    for key in filter(writer.counts.__contains__, varying):
        after = algebra.add(symbol(key), writer.in_counts(varying[key]))
        short = algebra.apply("less", after, algebra.ZERO)
        law = algebra.apply("choose", short, algebra.negate(algebra.apply("fabs", law)), law)
    return law


def _delayed(
    definition: Definition,
    channel: Channel,
    change: dict[str, float],
    varies: bool,
    values: Mapping[str, float],
) -> tuple[dict[str, float], dict[str, float]]:
    """The change when the channel fires, and the change when its delay is over."""
    consume = definition.delays[channel.id].consume
    taken = {key: -amount for key, amount in change.items() if amount < 0}
    if consume == "all":
        reaction = definition.reactions[channel.reaction]
        side = reaction.reactants if channel.direction > 0 else reaction.products
        free = {key: amount for key, amount in side if not definition.species[key].fixed}
        taken, held_varies = _constant_and_varying(definition, free, values)
        varies |= bool(held_varies)
    if varies:
        raise UnsupportedError(f"{channel.id} has both a delay and a stoichiometry that varies.")
    if consume == "none":
        return {}, change
    later = {key: change.get(key, 0.0) + taken.get(key, 0.0) for key in change | taken}
    return {key: -amount for key, amount in taken.items()}, {k: v for k, v in later.items() if v}


def _mass_action(formula: Formula, writer: Writer) -> tuple[int, ...]:
    """A law's constant and two counts, of which either may be the number 1. Or else nothing."""
    counts: list[int] = []
    others: list[int] = []
    for index in _monomial(formula.shape):
        slot = formula.slots[index]
        (counts if slot in writer.species_slots else others).append(slot)
    is_product = (counts or others) and len(counts) <= 2 and len(others) <= 1
    if not (is_product and writer.layout.constant_slots.issuperset(others)):
        return ()
    return (*(others or [UNIT]), *counts, UNIT, UNIT)[:3]


@lru_cache(maxsize=4096)
def _monomial(shape: Expr) -> tuple[int, ...]:
    """The arguments of which the shape is the product, if it is one."""
    indices: list[int] = []
    for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(shape)):
        if not (base.is_Symbol and exponent in (1, 2)):
            return ()
        indices += [position(base.name)] * int(exponent)
    return tuple(indices)
