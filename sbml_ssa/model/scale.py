"""From a model's amounts to whole numbers of molecules."""

import math
from collections.abc import Mapping
from numbers import Real
from statistics import median

import numpy as np

from sbml_ssa.errors import ModelError
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.model.memo import per_definition
from sbml_ssa.model.molecules import conversion_of
from sbml_ssa.model.roles import roles_of

#: Whole numbers are exact in a double up to here.
LARGEST_COUNT = 2.0**53
_TYPICAL_COUNT = 100


def resolve_scale(definition: Definition, scale: float | str | None) -> float:
    """The molecules per unit of substance that the argument `scale` asks for."""
    if scale is None:
        return 1.0
    if isinstance(scale, str) and scale == "units":
        return _declared_scale(definition)
    if isinstance(scale, bool) or not isinstance(scale, Real) or not 0 < float(scale) < math.inf:
        raise ValueError(f'scale must be a positive number or "units", not {scale!r}')
    return float(scale)


def _declared_scale(definition: Definition) -> float:
    by_scale: dict[float, str] = {}
    for key in roles_of(definition).counts:
        molecules = definition.species[key].molecules_per_unit
        if molecules is None:
            raise ModelError(
                f"species {key} declares no unit of substance that counts molecules. Give the "
                f"molecules per unit as a number, such as {_advice(definition)}."
            )
        by_scale.setdefault(float(f"{molecules:.15g}"), key)
    if conversion_of(definition) is not None:  # a caller that can follow them uses `for_scale`
        raise ModelError(
            "the species and reactions declare different units of substance, which one scale "
            "cannot follow. Give the molecules per unit as a number, such as "
            f"{_advice(definition)}."
        )
    return next(iter(by_scale), 1.0)


def _advice(definition: Definition) -> str:
    return f"scale={suggest_scale(definition) or 1:g}"


def _amounts(definition: Definition, values: Mapping[str, float]) -> list[float]:
    return [values[key] for key in roles_of(definition).counts if 0 < values[key] < math.inf]


@per_definition
def suggest_scale(definition: Definition) -> float | None:
    """A power of ten that gives a typical species about 100 molecules, or None for counts.

    It is below 1 only if the amounts are too large to count.
    """
    amounts = _amounts(definition, initial_values(definition))
    if max(amounts, default=0) > LARGEST_COUNT:
        return _smaller(max(amounts))
    if not amounts:
        return float(_TYPICAL_COUNT) if _in_concentrations(definition) else None
    is_whole = _is_whole(np.array(amounts)).all() and not _in_concentrations(definition)
    if min(amounts) >= 0.5 and (is_whole or median(amounts) >= _TYPICAL_COUNT):
        return None
    return _covering(amounts)


def _in_concentrations(definition: Definition) -> bool:
    """Whether the file gives concentrations, and does not say that they are of molecules."""
    species = [definition.species[key] for key in roles_of(definition).counts]
    in_molecules = all(s.has_only_substance_units or s.molecules_per_unit == 1 for s in species)
    return not in_molecules and any(s.initial_concentration is not None for s in species)


def _smaller(largest: float) -> float:
    return float(f"1e{math.floor(6 - math.log10(largest))}")


def _covering(amounts: list[float]) -> float:
    typical = math.ceil(math.log10(_TYPICAL_COUNT) - math.log10(median(amounts)) - 1e-9)
    smallest = math.ceil(-math.log10(min(amounts)) - 1e-9)
    # The rarest species gets a molecule too, unless that costs over 100 times more firings.
    exponent = max(typical, smallest) if smallest <= typical + 2 else typical
    return float(f"1e{max(0, min(exponent, math.floor(13 - math.log10(max(amounts))), 300))}")


def _is_whole(counts: np.ndarray) -> np.ndarray:
    """Whether each count is a whole number but for rounding noise."""
    return np.abs(counts - np.rint(counts)) <= 1e-9 * np.abs(counts)


def initial_counts(
    definition: Definition, amounts: np.ndarray, scale: float, given: bool
) -> tuple[np.ndarray, list[str]]:
    """Round amounts (counts, points) to molecules, and name the species that this changes.

    `given` says whether the user chose the scale.
    """
    keys = roles_of(definition).counts

    def refuse(faults: np.ndarray, problem: str) -> None:
        if faults.any():
            row, point = np.argwhere(faults)[0]
            raise ModelError(f"species {keys[row]} starts at {amounts[row, point]:g}, {problem}")

    with np.errstate(all="ignore"):
        exact = amounts * scale
        counts = np.floor(exact + 0.5 * (exact < 2**52)) + 0.0
        refuse(~np.isfinite(amounts), "which is not a number of molecules. Set its value.")
        noise = 1e-12 * np.abs(amounts).max(axis=0, initial=0.0)  # as in total - free - bound
        refuse(
            amounts < -noise, 'but a count cannot be negative. Set its value, or use method="ode".'
        )
        if (counts > LARGEST_COUNT).any():
            smaller = _smaller(amounts.max())
            refuse(counts > LARGEST_COUNT, f"which is over 2^53 molecules. Try scale={smaller:g}.")
        lost = (counts == 0) & (amounts > 0)
        if not given and lost.any():
            column = amounts[:, lost.any(axis=0).argmax()]
            suggested = _covering(list(column[column > 0]))
            refuse(
                lost,
                "which rounds to no molecules, so the model is probably in concentrations. Say how "
                f"many molecules one unit holds, such as scale={suggested:g}.",
            )
        rounded = ~(_is_whole(exact) | (amounts < 0)).all(axis=1)
    return np.maximum(counts, 0.0), [keys[row] for row in np.flatnonzero(rounded)]


def looks_like_concentrations(definition: Definition) -> bool:
    """Whether the amounts seem not to be molecules: fractions, or a few units of concentration."""
    return (suggest_scale(definition) or 1) > 1
