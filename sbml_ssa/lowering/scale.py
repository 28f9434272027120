"""From a model's amounts to whole numbers of molecules."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from statistics import median

import numpy as np

from sbml_ssa.errors import ModelError
from sbml_ssa.lowering.molecules import conversion_of
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.seeds import first_gains, lost_seeds
from sbml_ssa.messages import continuous_call
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.model.memo import per_definition

#: Whole numbers are exact in a double up to here.
LARGEST_COUNT = 2.0**53
_TYPICAL_COUNT = 100
#: Declared units are practical if a typical species has the first count, and none over the second.
_PRACTICAL_COUNTS = (5, 1e8)
#: A seed gets this many molecules, unless the commonest species would then have over the second.
_SEED_COUNT, _MOST_FOR_A_SEED = 3, 1e10
#: Below this share of the largest, an amount in the ODE's course is the integrator's error.
_RESIDUE_OF_ODE = 1e-12
#: A solver of steady states may leave an amount this far below zero.
_RESIDUE = 1e-4
#: If more species than this round to nothing, only a scale can be what is missing.
_MOST_UNCOUNTED = 6


class NeedsScale(ModelError):
    """A species would round to no molecules, and the user gave no scale."""

    def __init__(self, problem: str, advice: str = "", species: Sequence[str] = ()) -> None:
        message = problem
        if advice:
            message += f" Say how many molecules one unit holds, such as {advice}."
        if 0 < len(species) <= _MOST_UNCOUNTED:
            call = continuous_call(species)
            message += f" For what is no number of molecules, such as a fraction, use {call}."
        super().__init__(message)
        self.problem, self.species = problem, species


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
    is_needed = looks_like_concentrations(definition)
    return f"scale={_keeping_seeds(definition, _amounts(definition)) if is_needed else 1:g}"


def scale_argument(definition: Definition, scale: float) -> str:
    """A scale as a user would give it."""
    return 'scale="units"' if scale != 1 and scale == _units(definition) else f"scale={scale:g}"


def _units(definition: Definition) -> float | None:
    try:
        return _declared_scale(definition)
    except ModelError:
        return None


def suggest_scale(
    definition: Definition, peaks: Mapping[str, float] | None = None, t_end: float = 1.0
) -> float | None:
    """A scale that gives practical numbers of molecules, or None if the amounts are counts.

    It is what the file declares, if that is practical. Otherwise it is a power of ten that gives a
    typical species about 100 molecules, and below 1 only if the amounts are too large to count.
    `peaks` are the greatest amounts in the ODE's course. Without them only the start is known.
    """
    amounts = _amounts(definition)
    if max(amounts, default=0) > LARGEST_COUNT:
        return _smaller(max(amounts))
    if not looks_like_concentrations(definition):
        return None
    if not (peaks or amounts):  # all start at zero, so go by their first rates
        peaks = {
            key: min(rate * t_end, _first_size(definition, key))
            for key, rate in first_gains(definition).items()
        }
    return scale_for(definition, peaks)


def scale_for(definition: Definition, peaks: Mapping[str, float] | None) -> float:
    """A practical scale for species that reach these amounts, or stay near their first ones."""
    sizes = _sizes(definition, peaks)
    if (declared := _units(definition)) and declared != 1 and sizes:
        least, most = _PRACTICAL_COUNTS
        is_practical = least <= median(sizes) * declared and max(sizes) * declared <= most
        if is_practical and not lost_seeds(definition, declared):
            return declared
    return _keeping_seeds(definition, sizes)


def _first_size(definition: Definition, species: str) -> float:
    """One unit of the species' concentration, as an amount. A rate times a span may be far more."""
    size = initial_values(definition)[definition.species[species].compartment]
    return size if size > 0 else 1.0


def _sizes(definition: Definition, peaks: Mapping[str, float] | None) -> list[float]:
    sizes = [peak for peak in (peaks or {}).values() if 0 < peak < math.inf]
    least = _RESIDUE_OF_ODE * max(sizes, default=0)
    return [size for size in sizes if size > least] or _amounts(definition)


@per_definition
def _amounts(definition: Definition) -> list[float]:
    values = initial_values(definition)
    return [values[key] for key in roles_of(definition).counts if 0 < values[key] < math.inf]


def _keeping_seeds(definition: Definition, sizes: list[float]) -> float:
    """A power of ten for these sizes, raised until no seed is lost."""
    if not sizes:
        return float(_TYPICAL_COUNT)
    scale = _covering(sizes, _amounts(definition))
    while seeds := lost_seeds(definition, scale):
        needed = scale_with(definition, seeds)
        if needed * max(sizes) > _MOST_FOR_A_SEED:
            break
        scale = needed
    return scale


def scale_with(definition: Definition, seeds: list[str]) -> float:
    """A power of ten that gives the largest of these seeds a few molecules."""
    return _power_of_ten(_SEED_COUNT / max(initial_values(definition)[key] for key in seeds))


@per_definition
def looks_like_concentrations(definition: Definition) -> bool:
    """Whether the amounts seem not to be molecules: fractions, or a few units of concentration."""
    amounts = _amounts(definition)
    if not amounts:
        return _in_concentrations(definition)
    is_whole = _is_whole(np.array(amounts)).all() and not _in_concentrations(definition)
    is_count = min(amounts) >= 0.5 and (is_whole or median(amounts) >= _TYPICAL_COUNT)
    return not is_count and max(amounts) <= LARGEST_COUNT


def _in_concentrations(definition: Definition) -> bool:
    """Whether the file gives concentrations, and does not say that they are of molecules."""
    species = [definition.species[key] for key in roles_of(definition).counts]
    in_molecules = all(s.has_only_substance_units or s.molecules_per_unit == 1 for s in species)
    return not in_molecules and any(s.initial_concentration is not None for s in species)


def _smaller(largest: float) -> float:
    return float(f"1e{math.floor(6 - math.log10(largest))}")


def _power_of_ten(least: float) -> float:
    return float(f"1e{min(math.ceil(math.log10(least) - 1e-9), 300)}") if least < 1e300 else 1e300


def _covering(sizes: list[float], starts: list[float]) -> float:
    """A power of ten for species that reach these sizes from these positive amounts."""
    scale = _power_of_ten(_TYPICAL_COUNT / median(sizes))
    # The rarest species gets a molecule too, unless that costs over 100 times more firings.
    rarest = _power_of_ten(1 / min(starts or sizes))
    scale = max(scale, rarest) if rarest < 101 * scale else scale
    return max(1.0, min(scale, _power_of_ten(1e12 / max(sizes))))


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

    def those(faults: np.ndarray) -> list[str]:
        return [keys[row] for row in np.flatnonzero(faults.any(axis=1))]

    def uncounted(faults: np.ndarray) -> str:
        return continuous_call(those(faults))

    with np.errstate(all="ignore"):
        exact = amounts * scale
        counts = np.floor(exact + 0.5 * (exact < 2**52)) + 0.0
        refuse(~np.isfinite(amounts), "which is not a number of molecules. Set its value.")
        largest = np.abs(amounts).max(axis=0, initial=0.0)
        is_noise = np.abs(amounts) <= 1e-12 * largest  # as in total - free - bound
        is_residue = (amounts > -_RESIDUE) & ((counts == 0) | (amounts > -1e-6 * largest))
        if (negative := (amounts < 0) & ~(is_noise | is_residue)).any():
            refuse(
                negative,
                "but a count cannot be negative. If it is no number of molecules, as a voltage is"
                f' not, use {uncounted(negative)}. Or set its value, or use method="ode".',
            )
        if (counts > LARGEST_COUNT).any():
            smaller = _smaller(amounts.max())
            cures = f"scale={smaller:g}, or {uncounted(counts > LARGEST_COUNT)}"
            refuse(counts > LARGEST_COUNT, f"which is over 2^53 molecules. Try {cures}.")
        lost = (counts == 0) & (amounts > 0)
        if not given and lost.any():
            row, point = np.argwhere(lost)[0]
            column = list(amounts[amounts[:, point] > 0, point])
            is_own = column == _amounts(definition)  # and not another point of a scan
            suggested = (is_own and suggest_scale(definition)) or _covering(column, column)
            raise NeedsScale(
                f"species {keys[row]} starts at {amounts[row, point]:g}, which rounds to no "
                "molecules, so the model is probably in concentrations.",
                scale_argument(definition, suggested),
                those(lost),
            )
        rounded = ~np.where(amounts < 0, is_noise, _is_whole(exact)).all(axis=1)
    return np.maximum(counts, 0.0), [keys[row] for row in np.flatnonzero(rounded)]
