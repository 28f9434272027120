"""What the variables of data generators ask a simulation to record."""

from typing import NamedTuple

from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.lowering.roles import varying_keys
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.models import Models, check_plain, model_of
from sbml_ssa.sedml.plans import Plan, TimeCourse
from sbml_ssa.sedml.targets import (
    AMOUNT,
    CONCENTRATION,
    PARTICLES,
    TIME,
    Target,
    find,
    form_of,
    id_of,
    key_of,
)


class Probe(NamedTuple):
    """An id, an `[id]` or `TIME_KEY`: over time, or with `initial` as it is at the start."""

    key: str
    #: The model that has it. While another is simulated, it keeps its last value.
    model: Node
    initial: bool = False
    particles: bool = False


def probes_of(variable: Node, plan: Plan, models: Models) -> dict[TimeCourse, Probe]:
    """What the variable is in each of the task's time courses."""
    check_plain(variable)
    chosen = model_of(variable)
    own = {c: _probe(variable, c, models) for c in plan.courses if chosen in (None, c.model)}
    if not own:
        raise variable.error(f"its task does not simulate {variable.get('modelReference')}")
    return dict.fromkeys(plan.courses, next(iter(own.values()))) | own


def _probe(variable: Node, course: TimeCourse, models: Models) -> Probe:
    form = form_of(variable)
    if not variable.get("target"):
        if form != TIME:
            raise variable.unsupported(form or "a variable with no target or symbol")
        return Probe(TIME_KEY, course.model)
    if variable.get("target").startswith("#"):
        raise variable.unsupported("a target that is not in a model")
    target = find(variable, models.source(course.model).xml)
    definition = models.state(course.model).loaded
    form = form or _assumed_form(target, course, definition)
    key = key_of(variable, target, definition, AMOUNT if form == PARTICLES else form)
    is_counted = course.algorithm.method != "ode"
    if form == PARTICLES and not is_counted and not definition.species[key].molecules_per_unit:
        raise variable.error(f"the model's units do not say how many particles {key} has")
    return Probe(key, course.model, target.attribute.startswith("initial"), form == PARTICLES)


def _assumed_form(target: Target, course: TimeCourse, definition: Definition) -> str:
    """`CONCENTRATION` where published archives mean that of a species that SBML counts.

    Before Version 4 a variable cannot ask for an amount or a concentration, and the reports in
    BioSimulators' archives hold concentrations for every ODE task.
    """
    species = definition.species.get(id_of(target.element))
    is_old = course.simulation.document.root.get("version") in ("1", "2", "3")
    if not (is_old and course.algorithm.method == "ode" and species and not target.attribute):
        return ""
    size = initial_values(definition)[species.compartment]
    is_unit = size == 1 and species.compartment not in varying_keys(definition)
    if not species.has_only_substance_units or not size > 0 or is_unit:
        return ""
    course.simulation.warn(
        "species with hasOnlySubstanceUnits are reported as concentrations, as is usual for an ODE "
        f'task before Version 4. For an amount, give the variable symbol="{AMOUNT}"'
    )
    return CONCENTRATION
