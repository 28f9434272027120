"""The values of a parameter between which runs are compared."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbml_ssa.execution.plan import Floats
from sbml_ssa.expr import trees
from sbml_ssa.lowering.jumps import constant_stoichiometries
from sbml_ssa.lowering.molecules import for_scale
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.edits import with_settings
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.initial import initial_values

#: Rounding may change the step of an initial count by this share.
_ROUNDING = 0.01
#: If it does, the step is tried at these multiples.
_STRETCHES = np.linspace(1, 2.5, 76)
#: From this scale on, the fraction of a molecule that a stoichiometry leaves over does not matter.
_FINE_SCALE = 100
#: The steps that are tried for a parameter that is zero, and so has no size of its own.
_TRIED = 10.0 ** np.arange(-15, 10)


class Difference(NamedTuple):
    """A term of the derivative: `weight` times the difference in outcome between two values."""

    lower: float
    upper: float
    weight: float


def value_of(definition: Definition, key: str) -> float:
    """The initial value of what `with_values` would set."""
    values, id = initial_values(definition), id_of(key)
    return float(
        values[id] if id == key else values[id] / values[definition.species[id].compartment]
    )


def central(value: float, step: float) -> list[Difference]:
    """Its error is of second order in the step."""
    return [Difference(value - step, value + step, 0.5 / step)]


def one_sided(value: float, step: float) -> list[Difference]:
    """Its error is of second order in the step, which may be negative."""
    return [
        Difference(value, value + step, 2 / step),
        Difference(value, value + 2 * step, -0.5 / step),
    ]


def from_zero(share: float, effect: Callable[[float], float]) -> list[Difference]:
    """A one-sided formula, with a step whose `effect` is about the share."""
    step = 1.0
    for tried in _TRIED.tolist():
        if (found := effect(tried)) >= share:
            step = tried * max(share / found, 0.1)
            break
    return one_sided(0.0, step)


def in_molecules(
    definition: Definition, key: str, share: float, scale: float | str | None
) -> tuple[list[Difference], list[str]] | None:
    """A step by whole molecules, and its warnings, if the key sets a count or a stoichiometry."""
    is_coarse = resolve_scale(for_scale(definition, scale), scale) < _FINE_SCALE
    amounts = constant_stoichiometries(definition, False) if is_coarse else ()
    whole = [it for it in amounts if trees.evaluate(it, initial_values(definition)) % 1 == 0]

    def counts(setting: float) -> Floats:
        model = for_scale(with_settings(definition, {key: setting}), scale)
        values = initial_values(model)
        molecules = resolve_scale(model, scale)
        initial = [values[it] * molecules for it in roles_of(model).counts]
        return np.array([*initial, *(trees.evaluate(it, values) for it in whole)], float)

    value = value_of(definition, key)
    wanted, start = share * abs(value), counts(value)
    slopes = np.abs(counts(value + (wanted or 1.0)) - start) / (wanted or 1.0)
    if not (slopes := slopes[slopes * (wanted or 1.0) > 1e-9]).size:
        return None
    least = max(round(wanted * slopes.min()), 1)
    steps = np.arange(least, min(2 * least, least + 100) + 1) / slopes.min()
    changes = np.outer(steps, slopes)
    errors = (np.abs(changes - changes.round()) / changes).max(axis=1)
    step = float(steps[np.argmin(np.maximum(errors, _ROUNDING))])

    def is_possible(setting: float) -> bool:
        is_size = key in definition.compartments
        return (setting > 0 or not is_size) and bool((counts(setting) > -1e-6).all())

    def ends(step: float) -> list[float]:
        return [it if is_possible(it) else value for it in (value - step, value + step)]

    def rounding(step: float) -> float:
        """By what share rounding alters the change of a count, which may not be linear."""
        low, high = map(counts, ends(step))
        errors = np.abs(high.round() - low.round() - (high - low)) / np.abs(high - low).clip(1e-9)
        return float(np.nan_to_num(errors).max())

    if errors.min() <= _ROUNDING < rounding(step):
        step = min((step * _STRETCHES).tolist(), key=lambda it: max(rounding(it), _ROUNDING))
    lower, upper = ends(step)
    if lower == upper:
        raise ValueError(f"{key} cannot be changed by a molecule without making a count negative.")
    notes = []
    if rounding(step) > _ROUNDING or (
        id_of(key) not in definition.species and step > 5 * wanted > 0
    ):
        notes.append(
            f"{key} sets initial counts or stoichiometries, which are whole. So its derivative is"
            f" only a rough one, from the difference between {lower:g} and {upper:g}."
        )
    return [Difference(lower, upper, 1 / (upper - lower))], notes
