"""How many molecules a unit of substance holds in a stochastic task."""

import warnings

import numpy as np

from sbml_ssa.api.model import Model
from sbml_ssa.api.simulate import simulate
from sbml_ssa.errors import SSAError
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.plans import TimeCourse
from sbml_ssa.sedml.state import State

#: A number, `"units"` for the declared units, or None where amounts are molecules.
Scale = float | str | None

#: Counts past this take too many firings, so units that give them were not meant as counts.
_PRACTICAL_COUNT = 1e9


class Scales:
    """Chooses each model's scale once in a task, so that its repeats have the same noise."""

    def __init__(self) -> None:
        self._chosen: dict[Node, Scale] = {}

    def of(self, course: TimeCourse, state: State) -> Scale:
        """The scale for a time course from this state."""
        model, definition = course.model, state.definition
        if model in self._chosen:
            return self._chosen[model]
        per_unit = _declared(definition)
        if set(per_unit.values()) == {1} or not roles_of(definition).counts:
            return None
        if not per_unit:
            self._molecules(model, "it declares no unit of substance that counts them")
            return None
        start = course.initial_time
        largest = _largest_count(state.starting_at(start), per_unit, course.end - start)
        if largest > _PRACTICAL_COUNT:
            self._molecules(model, f"its declared units would give {largest:.2g} of them")
            return None
        if largest:  # a repeat in which nothing is ever present says nothing of the others
            self._chosen[model] = "units"
            model.warn(
                "its declared units give the numbers of molecules, "
                f"{max(per_unit.values()):.6g} for each unit of substance"
            )
        return "units"

    def _molecules(self, model: Node, reason: str) -> None:
        self._chosen[model] = None
        model.warn(f"its amounts are taken as numbers of molecules, because {reason}")


def particles_per_unit(definition: Definition, species: str, scale: Scale) -> float | None:
    """The particles in one unit of a species' amount, or None if nothing says."""
    if isinstance(scale, str):
        return definition.species[species].molecules_per_unit
    return scale or 1.0


def _declared(definition: Definition) -> dict[str, float]:
    """The molecules in a unit of each counted species, or nothing if the units do not say."""
    try:
        scale = resolve_scale(definition, "units")
    except SSAError:
        return {}
    counts = roles_of(definition).counts
    return {key: definition.species[key].molecules_per_unit or scale for key in counts}


def _largest_count(definition: Definition, per_unit: dict[str, float], duration: float) -> float:
    """The largest count at the start and, unless that settles it, along the ODE."""
    start = initial_values(definition)
    largest = float(np.fmax.reduce([0.0, *(start[key] * n for key, n in per_unit.items())]))
    if largest > _PRACTICAL_COUNT or not duration:
        return largest
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are of a run that the user did not ask for
            ode = simulate(Model(definition), duration, method="ode", seed=0, progress=False)
    except SSAError:  # the stochastic run may still work, and reports its own faults
        return largest
    return max(largest, *(float(ode[key].max()) * n for key, n in per_unit.items()))
