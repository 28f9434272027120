"""How many molecules a unit of substance holds in a stochastic task."""

import warnings
from collections.abc import Sequence

import numpy as np

from sbml_ssa.api.model import Model
from sbml_ssa.api.simulate import simulate
from sbml_ssa.errors import SSAError
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.plans import Course
from sbml_ssa.sedml.state import State

#: A number, `"units"` for the declared units, or None where amounts are molecules.
Scale = float | str | None

_ANNOTATION = "{*}annotation/{urn:sbml-ssa}scale"
#: Counts past this take too many firings, so units that give them were not meant as counts.
_PRACTICAL_COUNT = 1e9


class Scales:
    """The scales in one task. A model's is chosen once, so that its repeats have the same noise."""

    def __init__(self, given: Scale, courses: Sequence[Course]) -> None:
        """`given` is the user's scale, which wins over the file's."""
        self._given, self._courses = given, courses
        self._chosen: dict[Node, Scale] = {}
        self._latest: dict[Node, Scale] = {}

    def of(self, course: Course, state: State) -> Scale:
        """The scale for a simulation from this state. An ODE has one only for particle numbers."""
        asked = self._given or _annotated(course)
        if not course.algorithm.is_stochastic:
            self._latest[course.model] = asked or "units"
            return None
        scale = self._latest[course.model] = asked or self._choose(course, state)
        return scale

    def particles_per_unit(self, model: Node, state: State, species: str) -> float:
        """For a species' amount, as the model's last simulation counted it or its first will."""
        for course in self._courses:
            if course.model == model and model not in self._latest:
                self.of(course, state)
        scale = self._latest.get(model, "units")
        if not isinstance(scale, str):
            return scale or 1.0
        if (declared := state.loaded.species[species].molecules_per_unit) is None:
            raise model.error(f"its units do not say how many particles {species} has")
        return declared

    def _choose(self, course: Course, state: State) -> Scale:
        model, definition = course.model, state.definition
        if model in self._chosen:
            return self._chosen[model]
        per_unit = _declared(definition)
        if set(per_unit.values()) == {1} or not roles_of(definition).counts:
            return None
        if not per_unit:
            self._molecules(model, "it declares no unit of substance that counts them")
            return None
        start, times = course.span(state.time)
        largest = _largest_count(definition, per_unit, start, times[-1])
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
        model.warn(
            f"its amounts are taken as numbers of molecules, because {reason}. "
            "To count them otherwise, give --scale"
        )


def _annotated(course: Course) -> Scale:
    for owner in (course.task, course.simulation, course.model, course.task.document.root):
        if (element := owner.element.find(_ANNOTATION)) is not None:
            if (text := (element.text or "").strip()) == "units":
                return text
            if (scale := owner.as_number(text, "its scale")) <= 0:
                raise owner.error("its scale must be positive")
            return scale
    return None


def _declared(definition: Definition) -> dict[str, float]:
    """The molecules in a unit of each counted species, or nothing if the units do not say."""
    try:
        scale = resolve_scale(definition, "units")
    except SSAError:
        return {}
    counts = roles_of(definition).counts
    return {key: definition.species[key].molecules_per_unit or scale for key in counts}


def _largest_count(
    definition: Definition, per_unit: dict[str, float], start: float, end: float
) -> float:
    """The largest count at the start and, unless that settles it, along the ODE."""
    first = initial_values(definition)
    largest = float(np.fmax.reduce([0.0, *(first[key] * n for key, n in per_unit.items())]))
    if largest > _PRACTICAL_COUNT or start == end:
        return largest
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are of a run that the user did not ask for
            ode = simulate(
                Model(definition), end, start=start, method="ode", seed=0, progress=False
            )
    except SSAError:  # the stochastic run may still work, and reports its own faults
        return largest
    return max(largest, *(float(ode[key].max()) * n for key, n in per_unit.items()))
