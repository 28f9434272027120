"""The choices that turn a model's differential equations into a jump process, and set its noise."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy

from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr
from sbml_ssa.expr.shapes import placeholder, position
from sbml_ssa.lowering.channels import (
    Channel,
    base_and_exponent,
    channels_at,
    channels_of,
    doubts_of,
    fractional_species,
    net_change,
)
from sbml_ssa.lowering.chatter import repeated_by_noise
from sbml_ssa.lowering.plain_events import hysteresis_of
from sbml_ssa.lowering.roles import random_keys, roles_of
from sbml_ssa.lowering.scale import looks_like_concentrations
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.initial import initial_values

_PROBES = 32


@dataclass(frozen=True)
class Choice:
    """What was decided, and the ids that it touches. With none, it is about the whole model."""

    topic: str
    text: str
    ids: tuple[str, ...] = ()


def choices_of(
    definition: Definition, scale: float, given: bool, rounded: Sequence[str]
) -> list[Choice]:
    """Every choice that touches this model.

    `given` says whether the user chose the scale, and `rounded` lists the species whose initial
    counts it makes fractions.
    """
    channels = channels_at(definition, scale)
    candidates = [
        *_about_species(definition, rounded),
        *_about_directions(definition, channels),
        *_about_small_counts(definition, channels),
    ]
    return [
        _about_scale(definition, scale, given),
        *(Choice(topic, text, ids) for topic, text, found in candidates if (ids := tuple(found))),
        *(Choice("import", note) for note in definition.notes),
    ]


#: A topic, a text, and the ids that it touches, which may be none.
_Candidates = Iterator[tuple[str, str, Iterable[str]]]


def _about_scale(definition: Definition, scale: float, given: bool) -> Choice:
    molecules = "one molecule" if scale == 1 else f"{scale:g} molecules"
    text = f"One unit of substance is {molecules}, and each kinetic law is a propensity."
    declared = {definition.species[id].molecules_per_unit for id in roles_of(definition).counts}
    if any(size and not math.isclose(size, scale) for size in declared):
        text += " The units that the file declares are not used."
    if not given and looks_like_concentrations(definition):
        text += " The amounts look like concentrations, so this may give far too much noise."
    return Choice("scale", text)


def _about_species(definition: Definition, rounded: Sequence[str]) -> _Candidates:
    roles = roles_of(definition)
    yield "rounding", "Initial counts are rounded to whole molecules.", rounded
    fractional = fractional_species(definition)
    yield (
        "fractions",
        "A stoichiometry that is a fraction, or may become one, is applied as written.",
        (id for id in roles.counts if id in fractional),
    )
    events = definition.events.values()
    assigned = {id_of(key) for it in events if it.keep is None for key, _ in it.assignments}
    yield (
        "events",
        "A fraction of a molecule that an event assigns is rounded at random, without bias.",
        (id for id in roles.counts if id in assigned),
    )
    yield (
        "division",
        "A division keeps each molecule with chance one half, and halves all that is not counted.",
        (it.id for it in events if it.keep is not None),
    )
    yield "bursts", "A firing's gains are multiplied by a draw, at any scale.", definition.bursts
    yield (
        "hysteresis",
        "An event fires again only after its trigger has been false by a margin.",
        (it.id for it in events if it.every is None and hysteresis_of(definition, it)),
    )
    yield (
        "repeats",
        "Noise can carry a trigger back and forth over its threshold. Its event fires each time.",
        repeated_by_noise(definition),
    )
    yield (
        "rate rules",
        "Rate rules are integrated between firings, and add no noise of their own.",
        definition.rate_rules,
    )
    yield (
        "continuous",
        "A continuous species is not counted. A reaction among only such species adds no noise.",
        roles.uncounted,
    )
    yield "draws", "Initial values are drawn afresh for each run.", random_keys(definition)


def _about_directions(definition: Definition, channels: Sequence[Channel]) -> _Candidates:
    def reactions(kind: str) -> list[str]:
        return [each.id for each in channels if each.kind == kind and each.direction == 1]

    yield (
        "split",
        "A reversible law is split into forward and reverse channels, each with its own noise.",
        reactions("split"),
    )
    yield (
        "one way",
        "A law that is declared reversible but is never negative runs only forwards.",
        (id for id in reactions("whole") if definition.reactions[id].reversible),
    )
    yield (
        "net rate",
        "A law that may go negative runs backwards while it is. Only its net rate gives noise.",
        reactions("signed"),
    )
    doubts = doubts_of(definition)
    yield (
        "not split",
        "A law looks like forward minus reverse, but is declared irreversible and so is not split."
        ' With split="all" it has the noise of both directions.',
        doubts.irreversible,
    )
    yield (
        "no reverse",
        "A law that is declared reversible subtracts a term that is no rate of the reverse"
        ' reaction, and so is not split. With split="all" it is.',
        doubts.unsplit,
    )
    yield (
        "pool",
        "A law is split at a difference that may be what is left of a pool or a capacity. If it is,"
        " declare the reaction irreversible.",
        doubts.split,
    )


def _about_small_counts(definition: Definition, channels: Sequence[Channel]) -> _Candidates:
    yield (
        "guard",
        "A law may be positive with too few reactants left. The channel then cannot fire.",
        (channel.id for channel in channels if _needs_guard(definition, channel)),
    )
    if definition.combinatorial:
        text = "A mass-action power X^2 is read as n*(n-1) of the count."
        written = channels_of(replace(definition, combinatorial=False))
    else:
        text = "A mass-action power X^2 runs as written. With combinatorial=True it is n*(n-1)."
        written = channels_of(definition)
    yield "powers", text, (each.id for each in written if _has_power(definition, each))


def _needs_guard(definition: Definition, channel: Channel) -> bool:
    shape, arguments = channel.law
    for species, change in net_change(definition, channel).items():
        if isinstance(change, Expr):
            change = trees.evaluate(change, initial_values(definition))
        index = arguments.index(species) if species in arguments else None
        is_taken = -math.inf < change < 0 and species not in definition.continuous
        if is_taken and _may_be_positive(shape, index, math.ceil(-change) - 1):
            return True
    return False


@lru_cache(maxsize=4096)
def _may_be_positive(shape: Expr, index: int | None, count: int) -> bool:
    """Whether the law is positive at any of some points where one argument is `count` or less."""
    spread = np.random.default_rng(0)
    values = {key: 10 ** spread.uniform(-2, 2, _PROBES) for key in trees.keys(shape)}
    if index is not None:
        values[placeholder(index).name] = np.resize([0.0, count], _PROBES)
    return bool(np.any(trees.evaluate(shape, values) > 0))


def _has_power(definition: Definition, channel: Channel) -> bool:
    """Whether the law is mass action, with a whole power of a reactant."""
    shape, arguments = channel.law
    raised, entangled = _powers(shape)
    if not raised:
        return False
    reaction = definition.reactions[channel.reaction]
    taken = dict(reaction.reactants if channel.direction == 1 else reaction.products)
    counts = roles_of(definition).counts
    values = initial_values(definition)

    def is_order(exponent: Expr) -> bool:
        given = {key: arguments[position(key)] for key in trees.keys(exponent)}
        known = {key: values.get(a, 0.0) if isinstance(a, str) else a for key, a in given.items()}
        order = float(trees.evaluate(exponent, known))
        return order > 1 and order.is_integer()

    return not any(arguments[at] in counts for at in entangled) and any(
        arguments[at] in taken and arguments[at] in counts and is_order(exponent)
        for at, exponent in raised
    )


@lru_cache(maxsize=4096)
def _powers(shape: Expr) -> tuple[list[tuple[int, Expr]], list[int]]:
    """The arguments that are factors with an exponent, and those inside other factors."""
    raised, entangled = list[tuple[int, Expr]](), list[int]()
    for base, exponent in map(base_and_exponent, sympy.Mul.make_args(shape)):
        entangled += map(position, trees.keys(exponent))
        for part in sympy.Mul.make_args(base):
            if not part.is_Symbol or (
                exponent.is_Number and not (exponent.is_Integer and exponent > 0)
            ):
                entangled += map(position, trees.keys(part))
            elif exponent != 1:
                raised.append((position(part.name), exponent))
    return raised, entangled
