"""A model whose declared units no single scale can follow, rewritten in molecules.

One scale says both how many molecules a unit of each species holds, and how many firings a unit
of each law makes. A file may declare another number for each species and each reaction.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import Expr, number, symbol
from sbml_ssa.expr.shapes import shaped
from sbml_ssa.lowering.roles import as_expression, changes_of, roles_of
from sbml_ssa.messages import listed, listed_has
from sbml_ssa.model.elements import Definition, Event, Reaction, Side, Species, id_of
from sbml_ssa.model.initial import initial_values, inlined
from sbml_ssa.model.memo import per_definition

_NOISE = 1e-9
#: How far a file's own value of Avogadro's number, such as 6e23, may be from the true one.
_AVOGADRO_TOLERANCE = 5e-3
#: A firing that changes a count by less than this shows that the units are not meant.
_LEAST_CHANGE = 1e-3
_ADVICE = "Correct the units, or give the molecules per unit as a number."


@dataclass(frozen=True)
class Conversion:
    """The molecules in one unit of each counted species, and the firings in one of each law."""

    factors: Mapping[str, float]

    def read(self, expression: Expr) -> Expr:
        """The same value, from molecules and firings."""
        keys = (key for key in trees.keys(expression) if key in self.factors)
        return trees.substitute(
            expression, {k: algebra.divide(symbol(k), number(self.factors[k])) for k in keys}
        )

    def factor(self, key: str) -> float:
        """What the value of an id or `[id]` is multiplied by."""
        return self.factors.get(id_of(key), 1.0)

    def written(self, key: str, expression: Expr) -> Expr:
        """The formula that sets a key, converted on both sides."""
        return algebra.product(number(self.factor(key)), self.read(expression))


@per_definition
def conversion_of(definition: Definition) -> Conversion | None:
    """What `scale="units"` converts, or None if one scale says it all or a unit is missing."""
    roles = roles_of(definition)
    changed = (*roles.counts, *roles.uncounted)
    declared = {key: definition.species[key].molecules_per_unit for key in changed}
    factors = {key: _rounded(unit) for key, unit in declared.items() if unit is not None}
    extents = {_rounded(each.extent) for each in definition.reactions.values() if each.extent}
    if len(factors) < len(declared) or len(extents.union(factors.values())) <= 1:
        return None
    for key, change in changes_of(definition).items():
        if change:
            factors[key] = _extent(definition.reactions[key], {s: factors[s] for s in change})
    corrected = _own_avogadro(definition, factors)
    return Conversion({key: corrected.get(unit, unit) for key, unit in factors.items()})


def for_scale(definition: Definition, scale: float | str | None) -> Definition:
    """The model that runs: in molecules, at scale 1, if `scale="units"` needs that."""
    is_declared = isinstance(scale, str) and scale == "units"
    return _in_molecules(definition) if is_declared and conversion_of(definition) else definition


def declared_units(definition: Definition) -> dict[str, float]:
    """The molecules in one unit of each species that declares one, under `scale="units"`."""
    conversion = conversion_of(definition)
    return {
        key: conversion.factors[key] if conversion and key in conversion.factors else _rounded(unit)
        for key, species in definition.species.items()
        if (unit := species.molecules_per_unit) is not None
    }


def _rounded(unit: float) -> float:
    return float(f"{unit:.15g}")


def _extent(reaction: Reaction, units: Mapping[str, float]) -> float:
    if reaction.extent is not None:
        return _rounded(reaction.extent)
    if len(set(units.values())) > 1:
        raise ModelError(
            f"species {listed(list(units))} declare different units of substance, and no extent "
            f"units and conversion factors say how reaction {reaction.id} changes them. {_ADVICE}"
        )
    return next(iter(units.values()))


def _at_start(definition: Definition, amount: float | Expr) -> float:
    expression = inlined(definition, as_expression(amount))
    return float(trees.evaluate(expression, initial_values(definition)))


def _own_avogadro(definition: Definition, factors: Mapping[str, float]) -> dict[float, float]:
    """Units in moles, each with what it holds by the value in the file's conversion factors."""
    corrected: dict[float, float] = {}
    for key, change in changes_of(definition).items():
        for species, amount in change.items():
            unit, extent = factors[species], factors[key]
            step = abs(_at_start(definition, amount)) * unit / extent
            if unit == extent or not 0 < step < math.inf:
                continue
            if step < _LEAST_CHANGE:
                raise ModelError(
                    f"by the declared units, one firing of reaction {key} changes {species} by "
                    f"{step:g} molecules. {_ADVICE}"
                )
            excess = step / max(round(step), 1)
            if _NOISE < abs(excess - 1) < _AVOGADRO_TOLERANCE:
                if not math.log10(extent).is_integer():
                    corrected.setdefault(extent, extent * excess)
                elif not math.log10(unit).is_integer():
                    corrected.setdefault(unit, unit / excess)
    return corrected


@per_definition
def _in_molecules(definition: Definition) -> Definition:
    conversion = conversion_of(definition)
    assert conversion is not None
    if definition.clocks:
        raise UnsupportedError(
            f"{listed_has(definition.clocks)} a clock, which has no meaning at any scale "
            "but 1. Leave scale out."
        )

    def formulas(given: Mapping[str, Expr]) -> dict[str, Expr]:
        return {key: conversion.written(key, formula) for key, formula in given.items()}

    return replace(
        definition,
        species={key: _species(each, conversion) for key, each in definition.species.items()},
        reactions={
            key: _reaction(definition, each, conversion)
            for key, each in definition.reactions.items()
        },
        events={key: _event(each, conversion) for key, each in definition.events.items()},
        initial_assignments=formulas(definition.initial_assignments),
        rules=formulas(definition.rules),
        rate_rules=formulas(definition.rate_rules),
        constraints=tuple(
            replace(each, condition=conversion.read(each.condition))
            for each in definition.constraints
        ),
    )


def _species(species: Species, conversion: Conversion) -> Species:
    if species.id not in conversion.factors:
        return species
    amount, concentration = (
        None if value is None else value * conversion.factor(species.id)
        for value in (species.initial_amount, species.initial_concentration)
    )
    return replace(
        species, initial_amount=amount, initial_concentration=concentration, molecules_per_unit=1.0
    )


def _reaction(definition: Definition, reaction: Reaction, conversion: Conversion) -> Reaction:
    def step(species: str, amount: float | Expr) -> float | Expr:
        ratio = conversion.factor(species) / conversion.factor(reaction.id)
        formula = conversion.read(as_expression(amount))
        if ratio == 1 or species not in conversion.factors:
            return formula if isinstance(amount, Expr) else amount
        # The nearest double to a quotient of units is not exact, and a step must stay whole.
        scaled = algebra.product(number(ratio), formula)
        nearest = algebra.apply("floor", algebra.add(scaled, number(0.5)))
        start = _at_start(definition, amount) * ratio
        if not isinstance(amount, Expr):
            return float(nearest) if math.isclose(start, float(nearest), rel_tol=_NOISE) else start
        gap = algebra.apply("fabs", algebra.subtract(scaled, nearest))
        is_whole = algebra.apply("less", gap, algebra.product(number(_NOISE), nearest))
        return algebra.apply("choose", is_whole, nearest, scaled)

    def side(given: Side) -> Side:
        return tuple((species, step(species, amount)) for species, amount in given)

    return replace(
        reaction,
        _rate=shaped(conversion.written(reaction.id, reaction.law)),
        reactants=side(reaction.reactants),
        products=side(reaction.products),
        extent=None,
    )


def _event(event: Event, conversion: Conversion) -> Event:
    return replace(
        event,
        trigger=conversion.read(event.trigger),
        assignments=tuple((k, conversion.written(k, value)) for k, value in event.assignments),
        delay=None if event.delay is None else conversion.read(event.delay),
        priority=None if event.priority is None else conversion.read(event.priority),
    )
