"""What the variables of data generators ask a simulation to record."""

from typing import NamedTuple

from sbml_ssa.model.operations import TIME_KEY
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.models import Models, model_of
from sbml_ssa.sedml.plans import Plan
from sbml_ssa.sedml.targets import AMOUNT, PARTICLES, TIME, find, form_of, key_of


class Probe(NamedTuple):
    """An id, an `[id]` or `TIME_KEY`: over time, or with `initial` as it is at the start."""

    key: str
    initial: bool = False
    factor: float = 1


def probes_of(variable: Node, plan: Plan, models: Models) -> dict[Node, Probe]:
    """What the variable is in each of the task's models that it applies to."""
    for attribute in ("dimensionTerm", "symbol2", "target2"):
        if variable.get(attribute):
            raise variable.unsupported(attribute)
    chosen = model_of(variable)
    if chosen is not None and chosen not in plan.models:
        raise variable.error(f"its task does not simulate its model, {chosen.id}")
    return {
        model: _probe(variable, model, models) for model in plan.models if chosen in (None, model)
    }


def _probe(variable: Node, model: Node, models: Models) -> Probe:
    form = form_of(variable)
    if not variable.get("target"):
        if form != TIME:
            raise variable.unsupported(form or "a variable with no target or symbol")
        return Probe(TIME_KEY)
    if variable.get("target").startswith("#"):
        raise variable.unsupported("a target that is not in a model")
    target, definition = find(variable, models.source(model).xml), models.state(model).loaded
    key = key_of(variable, target, definition, AMOUNT if form == PARTICLES else form)
    factor = definition.species[key].molecules_per_unit if form == PARTICLES else 1
    if factor is None:
        raise variable.error(f"the model's units do not say how many particles {key} has")
    return Probe(key, target.attribute.startswith("initial"), factor)
