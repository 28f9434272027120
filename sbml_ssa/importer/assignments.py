"""What sets which quantity: rules, initial assignments and event assignments, as trees."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer.places import inside
from sbml_ssa.importer.scope import unknown
from sbml_ssa.importer.syntax import Tree, formula_of


@dataclass(frozen=True)
class Assignments:
    """Unresolved formulas by the id that they set. `events` is by event first."""

    initial: dict[str, Tree]
    rules: dict[str, Tree]
    rates: dict[str, Tree]
    events: dict[str, dict[str, Tree]]

    def unset(self, values: Mapping[str, float | None]) -> list[str]:
        """The ids that neither their own value nor a formula sets at time 0."""
        missing = (key for key, value in values.items() if value is None)
        return [key for key in missing if key not in self.initial and key not in self.rules]


def assignments_of(
    model: libsbml.Model, events: Mapping[str, libsbml.Event], targets: Collection[str]
) -> Assignments:
    """The model's assignments. `targets` are the ids that may be set."""
    rules = list(model.getListOfRules())
    by_event = {}
    for key, event in events.items():
        with inside(f"event {key}"):
            by_event[key] = _by_target(event.getListOfEventAssignments(), "assignment", targets)
    result = Assignments(
        _by_target(model.getListOfInitialAssignments(), "initial assignment", targets),
        _by_target((rule for rule in rules if rule.isAssignment()), "assignment rule", targets),
        _by_target((rule for rule in rules if rule.isRate()), "rate rule", targets),
        by_event,
    )
    _check_rules_stand_alone(result)
    return result


def lines_without_formula(model: libsbml.Model) -> list[str]:
    """Where a formula is missing, in the levels of SBML that do not allow it."""
    if (model.getLevel(), model.getVersion()) >= (3, 2):
        return []
    elements = [*model.getListOfInitialAssignments(), *model.getListOfRules()]
    lines = [event.getLine() for event in model.getListOfEvents() if not event.isSetTrigger()]
    for event in model.getListOfEvents():
        elements += [event.getTrigger(), event.getDelay(), event.getPriority()]
        elements += event.getListOfEventAssignments()
    lines += [each.getLine() for each in elements if each is not None and not each.isSetMath()]
    return [str(line) for line in sorted(lines)]


def _by_target(
    elements: Iterable[libsbml.SBase], kind: str, targets: Collection[str]
) -> dict[str, Tree]:
    """The formulas. An element without one has no effect, as Level 3 Version 2 says."""
    formulas: dict[str, Tree] = {}
    for element in elements:
        is_initial = isinstance(element, libsbml.InitialAssignment)
        key = element.getSymbol() if is_initial else element.getVariable()
        with inside(f"the {kind} for {key}"):
            formula = formula_of(element)
            if formula is None:
                continue
            if key not in targets:
                raise unknown(key, list(targets), "quantity")
            if key in formulas:
                raise ModelError("there are two of them. Keep one")
            formulas[key] = formula
    return formulas


def _check_rules_stand_alone(assignments: Assignments) -> None:
    others = {
        "an initial assignment": assignments.initial,
        "a rate rule": assignments.rates,
        **{f"event {key}": formulas for key, formulas in assignments.events.items()},
    }
    for other, formulas in others.items():
        for key in formulas:
            if key in assignments.rules:
                raise ModelError(f"{key} is set by both an assignment rule and {other}. Keep one")
