"""The rules, initial assignments, events and laws of a model, as expressions."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.expr.algebra import ZERO, product
from sbml_ssa.expr.operations import Expr, is_number, number
from sbml_ssa.importer.algebraic import Equation
from sbml_ssa.importer.expressions import Shapes, expression
from sbml_ssa.importer.levels import OwnUnits
from sbml_ssa.importer.markup import plain_text
from sbml_ssa.importer.places import inside
from sbml_ssa.importer.quantities import name_of
from sbml_ssa.importer.reactions import Scheme
from sbml_ssa.importer.scope import Bound, Scope
from sbml_ssa.importer.syntax import Tree, formula_of
from sbml_ssa.model.elements import Constraint, Event, Reaction, Side, Species, concentration_key


@dataclass(frozen=True)
class Formulas:
    """Turns the formulas of one model into expressions in amounts."""

    scope: Scope
    species: Mapping[str, Species]
    own_units: OwnUnits
    shapes: Shapes = field(default_factory=Shapes)

    def amounts(
        self, formulas: Mapping[str, Tree], kind: str, *, may_draw: bool = False
    ) -> dict[str, Expr]:
        """Assignments, in which the value for a species is made its amount."""
        result = {}
        for key, tree in formulas.items():
            if self._is_concentration(key):
                tree = ("times", tree, self.species[key].compartment)
            result[key] = self._expression(tree, f"the {kind} for {key}", may_draw)
        return result

    def changes(
        self, formulas: Mapping[str, Tree], kind: str, *, may_draw: bool = False
    ) -> dict[str, Expr]:
        """Rate rules or event assignments, by id or by `concentration_key`."""
        return {
            concentration_key(key) if self._is_concentration(key) else key: self._expression(
                tree, f"the {kind} for {key}", may_draw
            )
            for key, tree in formulas.items()
        }

    def reaction(self, scheme: Scheme) -> Reaction:
        """The reaction."""
        with inside(f"reaction {scheme.id}"):
            if scheme.law is None:
                raise ModelError("it has no kinetic law, so its rate is unknown. Give it one")
            local = {name: Bound(value.id) for name, value in scheme.local_parameters.items()}
            return Reaction(
                scheme.id,
                self.shapes.shaped(self.scope.resolve(scheme.law, local)),
                self._side(scheme.reactants),
                self._side(scheme.products),
                scheme.reversible,
                scheme.name,
                scheme.extent,
            )

    def event(self, key: str, element: libsbml.Event, assignments: Mapping[str, Tree]) -> Event:
        """The event. One whose trigger has no formula never fires."""
        trigger = element.getTrigger()
        with inside(f"event {key}"):
            condition = self._optional(trigger, "the trigger", may_draw=False)
            delay = self._optional(element.getDelay(), "the delay", may_draw=True)
            if (
                delay is not None
                and (unit := self.own_units.duration(element, f"event {key}")) != 1
            ):
                delay = product(number(unit), delay)
            return Event(
                id=key,
                trigger=ZERO if condition is None else condition,
                assignments=tuple(self.changes(assignments, "assignment", may_draw=True).items()),
                delay=delay,
                priority=self._optional(element.getPriority(), "the priority", may_draw=True),
                initial_value=trigger is None or trigger.getInitialValue(),
                persistent=trigger is None or trigger.getPersistent(),
                use_values_from_trigger_time=element.getUseValuesFromTriggerTime(),
                name=name_of(element),
            )

    def equations(self, model: libsbml.Model) -> list[Equation]:
        """The algebraic rules. One without a formula has no effect."""
        found = []
        for rule in filter(libsbml.Rule.isAlgebraic, model.getListOfRules()):
            place = f"the algebraic rule at line {rule.getLine()}"
            with inside(place):
                tree = formula_of(rule)
            if tree is not None:
                residual = self._expression(tree, place, may_draw=False)
                found.append(Equation(rule.getLine(), residual, _names(tree)))
        return found

    def constraints(self, model: libsbml.Model) -> tuple[Constraint, ...]:
        """The constraints. One without a formula has no effect."""
        found = []
        for element in model.getListOfConstraints():
            place = f"the constraint at line {element.getLine()}"
            if (condition := self._optional(element, place, may_draw=False)) is not None:
                name = element.getIdAttribute() or f"at line {element.getLine()}"
                found.append(Constraint(name, condition, plain_text(element.getMessageString())))
        return tuple(found)

    def _is_concentration(self, key: str) -> bool:
        return key in self.species and not self.species[key].has_only_substance_units

    def _expression(self, tree: Tree, place: str, may_draw: bool) -> Expr:
        with inside(place):
            return expression(self.scope.resolve(tree, may_draw=may_draw))

    def _optional(self, element: libsbml.SBase | None, place: str, may_draw: bool) -> Expr | None:
        with inside(place):
            tree = formula_of(element)
        return None if tree is None else self._expression(tree, place, may_draw)

    def _side(self, side: Mapping[str, Tree]) -> Side:
        return tuple([(key, self._stoichiometry(key, tree)) for key, tree in side.items()])

    def _stoichiometry(self, species: str, tree: Tree) -> float | Expr:
        if isinstance(tree, float):
            return tree
        value = self._expression(tree, f"the stoichiometry of {species}", may_draw=False)
        return float(value) if is_number(value) else value


def _names(tree: Tree) -> set[str]:
    if isinstance(tree, tuple):
        return set().union(*map(_names, tree[1:]))
    return {tree} if isinstance(tree, str) else set()


def event_ids(events: Iterable[libsbml.Event], taken: Collection[str]) -> list[str]:
    """The id of each event. One that has none is `event_1`, `event_2` and so on."""
    free = (key for number in count(1) if (key := f"event_{number}") not in taken)
    return [event.getId() or next(free) for event in events]
