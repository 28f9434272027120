"""Changing a document until it says what an edited model says."""

import math
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.exporter.elements import FORMULAS, SIDES, Elements, attribute_text
from sbml_ssa.exporter.tree import Tree, child, items, kind
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.operations import TIME_KEY, Expr, is_number, number, symbol
from sbml_ssa.expr.shapes import shaped
from sbml_ssa.model.elements import Definition, Event, Reaction, Side, id_of
from sbml_ssa.model.initial import inlined

#: The attributes by which packages point at an element, and the pointers that are nothing without.
_POINTERS = ("reaction", "speciesReference", "originOfText", "reference", "idRef", "metaidRef")
_ONLY_POINTERS = ("member", "fluxObjective", "fluxBound")


def patch(
    tree: Tree, present: Definition, wanted: Definition, generated: Iterable[str]
) -> dict[str, str]:
    """Edit the tree, which says `present`. `generated` are the ids that a change of level made.

    It returns the new ids of the local parameters that have become global.
    """
    changes = _Patch(tree, present, wanted, set(generated))
    changes.apply()
    return changes.promoted


def _same(first: Any, second: Any) -> bool:
    """Whether formulas are equal, but for the digits that libSBML drops in a change of level."""
    if first == second or not (isinstance(first, Expr) and isinstance(second, Expr)):
        return bool(first == second)
    (shape, arguments), (other_shape, others) = shaped(first), shaped(second)
    return shape == other_shape and all(
        a == b if isinstance(a, str) or isinstance(b, str) else math.isclose(a, b, rel_tol=1e-14)
        for a, b in zip(arguments, others, strict=True)
    )


def _expression(amount: float | Expr) -> Expr:
    return amount if isinstance(amount, Expr) else number(amount)


class _Patch(Elements):
    def __init__(
        self, tree: Tree, present: Definition, wanted: Definition, generated: set[str]
    ) -> None:
        super().__init__(tree, present, wanted)
        self.generated = generated
        #: The ids and metaids of what has been removed.
        self.removed: set[str | None] = set()

    def apply(self) -> None:
        present, wanted = self.present, self.wanted
        self._values()
        changed = [each for key, each in wanted.reactions.items() if self._differs(each)]
        for key in present.reactions.keys() - wanted.reactions.keys():
            self._remove("listOfReactions", key)
        for reaction in changed:
            self._reaction(reaction)
        for reaction in changed:  # once all local parameters are there
            self._law(reaction)
        for key in wanted.reactions if self.tree.root.get("level") == "3" else ():
            self._uncover_species(key)
        for table in FORMULAS:
            self._formulas(table)
        self._events()
        self._hold_idle()
        self._constraints()
        self._forget()

    def _values(self) -> None:
        for key, compartment in self.wanted.compartments.items():
            element = self.declared("listOfCompartments", "compartment", key, constant="true")
            self.set_value(element, "size", compartment.size, self.present.compartments.get(key))
        for key, parameter in self.wanted.parameters.items():
            element = self.declared("listOfParameters", "parameter", key, constant="true")
            self.set_value(element, "value", parameter.value, self.present.parameters.get(key))
        for key, parameter in self.wanted.inner_parameters.items():
            if key in self.elements:
                attribute = "value" if "." in key else "stoichiometry"
                before = self.present.inner_parameters.get(key)
                self.set_value(self.elements[key], attribute, parameter.value, before, "value")
        for key, species in self.wanted.species.items():
            element = self.declared(
                "listOfSpecies",
                "species",
                key,
                compartment=species.compartment,
                hasOnlySubstanceUnits=attribute_text(species.has_only_substance_units),
                boundaryCondition="false",
                constant="false",
            )
            if (old := self.present.species.get(key)) is None:
                self._copy_units(element, species.units)
            self.set_value(element, "initialAmount", species.initial_amount, old)
            self.set_value(element, "initialConcentration", species.initial_concentration, old)
            if species.fixed != (old is not None and old.fixed):
                element.attrib |= {
                    "boundaryCondition": attribute_text(species.fixed),
                    "constant": "false",
                }

    def _copy_units(self, element: Element, label: str) -> None:
        """Give a new species the unit of substance that others have under this label."""
        alike = (key for key, each in self.present.species.items() if each.units == label)
        if units := next((self.elements[key].get("substanceUnits") for key in alike), None):
            element.set("substanceUnits", units)

    def _remove(self, name: str, key: str) -> None:
        element = self.elements[key]
        for inner in self.parts(key) if name == "listOfReactions" else ():
            self._release(inner)
        self.removed.update(each.get(it) for each in element.iter() for it in ("id", "metaid"))
        self.tree.remove(self.model, name, self.elements.pop(key))

    def _release(self, key: str) -> None:
        """Let go of a part of a reaction. One that the model still has becomes a parameter."""
        element = self.elements.pop(key)
        self.generated.discard(key)
        if key in self.wanted.inner_parameters and "." not in key:
            self.parameter(key, self.wanted.inner_parameters[key].value)
        else:
            self.removed.add(element.get("id") if "." not in key else None)

    def _differs(self, reaction: Reaction) -> bool:
        old = self.present.reactions.get(reaction.id)
        if old is None or old.reversible != reaction.reversible:
            return True
        return not (self._same_sides(old, reaction) and self._same_law(old, reaction))

    def _same_law(self, old: Reaction, new: Reaction) -> bool:
        return old._rate == new._rate or _same(old.law, new.law)

    def _same_sides(self, old: Reaction, new: Reaction) -> bool:
        def is_same(before: float | Expr, after: float | Expr) -> bool:
            if before == after:
                return True
            return _same(
                inlined(self.present, _expression(before)), inlined(self.wanted, _expression(after))
            )

        pairs = [(dict(getattr(old, side)), dict(getattr(new, side))) for side in SIDES.values()]
        return all(
            before.keys() == after.keys() and all(is_same(before[k], after[k]) for k in after)
            for before, after in pairs
        )

    def _reaction(self, reaction: Reaction) -> None:
        element = self.declared("listOfReactions", "reaction", reaction.id)
        element.set("reversible", attribute_text(reaction.reversible))
        old = self.present.reactions.get(reaction.id)
        if old is None or not self._same_sides(old, reaction):
            for key in [key for key in self.parts(reaction.id) if "." not in key]:
                self._release(key)
            for name, side in SIDES.items():
                self.tree.drop(element, child(element, name))
                self._side(element, name, getattr(reaction, side))
        law = self.tree.part(element, "kineticLaw")
        for key, local in self.parts(reaction.id).items():
            if "." in key and key not in self.wanted.inner_parameters:
                self.tree.remove(law, "listOfLocalParameters", local)

    def _side(self, reaction: Element, name: str, side: Side) -> None:
        for species, amount in side:
            element, formula = self.elements[species], _expression(amount)
            if self.wanted.species[species].fixed:
                element.set("boundaryCondition", "true")
            if factor := element.get("conversionFactor") or self.model.get("conversionFactor"):
                formula = algebra.product(formula, symbol(factor) ** -1)
            reference = self.tree.add(reaction, name, "speciesReference", species=species)
            if is_number(formula):
                reference.attrib |= {
                    "stoichiometry": attribute_text(float(formula)),
                    "constant": "true",
                }
                continue
            key = self.fresh_id(f"{reaction.get('id')}_{species}")
            reference.attrib |= {"id": key, "constant": "true"}
            self.elements[key] = reference
            table = "rules" if self._varies(formula) else "initial_assignments"
            self.add_formula(table, key, formula)

    def _varies(self, formula: Expr) -> bool:
        varying = {TIME_KEY, *self.wanted.species, *targets_of(self.wanted)}
        return not varying.isdisjoint(trees.keys(inlined(self.wanted, formula)))

    def _law(self, reaction: Reaction) -> None:
        element, old = self.elements[reaction.id], self.present.reactions.get(reaction.id)
        law = self.tree.part(element, "kineticLaw")
        if old is None or not self._same_law(old, reaction):
            for key in trees.keys(self.as_read(reaction.law)):
                if f"{reaction.id}.{key}" in self.parts(reaction.id):  # which would hide it
                    self.promote(f"{reaction.id}.{key}")
            self.tree.put(law, self.math(reaction.law, reaction=reaction.id))
            for modifier in items(element, "listOfModifiers"):
                if modifier.get("species") not in reaction._rate.arguments:
                    self.removed.add(modifier.get("id"))
                    self.tree.remove(element, "listOfModifiers", modifier)
        named = _species_of(element)
        for key in map(id_of, reaction._rate.keys()):
            if key in self.wanted.species and key not in named:
                self.tree.add(element, "listOfModifiers", "modifierSpeciesReference", species=key)

    def _uncover_species(self, reaction: str) -> None:
        """In Level 3 no local parameter may have the id of one of its reaction's species."""
        for key in _species_of(self.elements[reaction]):
            if (local := f"{reaction}.{key}") in self.parts(reaction):
                self.promote(local)

    def _formulas(self, table: str) -> None:
        present, wanted = getattr(self.present, table), getattr(self.wanted, table)
        name, member, attribute = FORMULAS[table]
        stale = {
            id_of(key)
            for key, formula in present.items()
            if key not in self.generated and not _same(formula, wanted.get(key))
        }
        kept = self.wanted.solved if table == "rules" else ()  # their algebraic rules stay
        fresh = [k for k in wanted if k not in kept and (id_of(k) in stale or k not in present)]
        stale.update(map(id_of, fresh))
        for element in items(self.model, name):
            if kind(element) == member and element.get(attribute) in stale:
                self.tree.remove(self.model, name, element)
        for key in fresh:
            self.add_formula(table, key, wanted[key])

    def _events(self) -> None:
        present, wanted = self.present.events, self.wanted.events
        stale = [k for k, old in present.items() if k not in wanted or not _alike(old, wanted[k])]
        fresh = [key for key in wanted if key in stale or key not in present]
        for key in present if stale or fresh else ():  # so that those without an id keep theirs
            self.elements[key].set("id", key)
        for key in stale:
            if key not in wanted:
                self._remove("listOfEvents", key)
        for key in fresh:
            self._event(wanted[key])

    def _hold_idle(self) -> None:
        """Declare constant what nothing changes any more, or an algebraic rule might take it."""
        idle = targets_of(self.present) - targets_of(self.wanted) if self.wanted.solved else ()
        for key in idle:
            if key in self.wanted.parameters or key in self.wanted.compartments:
                self.elements[key].set("constant", "true")

    def _event(self, event: Event) -> None:
        element = self.declared("listOfEvents", "event", event.id)
        element.set("useValuesFromTriggerTime", attribute_text(event.use_values_from_trigger_time))
        trigger = self.tree.part(element, "trigger")
        trigger.set("initialValue", attribute_text(event.initial_value))
        trigger.set("persistent", attribute_text(event.persistent))
        self.tree.put(trigger, self.math(event.trigger, is_condition=True))
        for name in ("priority", "delay", "listOfEventAssignments"):
            self.tree.drop(element, child(element, name))
        for name, formula in (("priority", event.priority), ("delay", event.delay)):
            if formula is not None:
                self.tree.put(self.tree.part(element, name), self.math(formula))
        for key, value in event.assignments:
            target, formula = self.assigned(key, value, True)
            assignment = self.tree.add(
                element, "listOfEventAssignments", "eventAssignment", variable=target
            )
            self.tree.put(assignment, self.math(formula))

    def _constraints(self) -> None:
        elements = [
            e for e in items(self.model, "listOfConstraints") if len(child(e, "math") or ())
        ]
        present, wanted = self.present.constraints, self.wanted.constraints
        if len(present) != len(wanted):
            raise UnsupportedError("a model whose constraints were removed cannot be written")
        for element, old, new in zip(elements, present, wanted, strict=True):
            if not _same(old.condition, new.condition):
                self.tree.put(element, self.math(new.condition, is_condition=True))

    def _forget(self) -> None:
        """Take out what packages say of removed elements."""
        gone = self.removed - {None} - self.elements.keys()
        for parent, element in list(self.tree.walk()) if gone else ():
            for attribute, value in list(element.attrib.items()):
                if attribute.rpartition(":")[2] in _POINTERS and value in gone:
                    del element.attrib[attribute]
                    if kind(element) in _ONLY_POINTERS:
                        self.tree.drop(parent, element)


def _species_of(reaction: Element) -> list[str]:
    lists = (*SIDES, "listOfModifiers")
    return [each.attrib["species"] for name in lists for each in items(reaction, name)]


def targets_of(definition: Definition) -> set[str]:
    """The ids that rules and events set."""
    assigned = (key for event in definition.events.values() for key, _ in event.assignments)
    return set(map(id_of, (*definition.rules, *definition.rate_rules, *assigned)))


def _alike(old: Event, new: Event) -> bool:
    def parts(event: Event) -> list[Any]:
        flags = event.initial_value, event.persistent, event.use_values_from_trigger_time
        assignments = (part for pair in event.assignments for part in pair)
        return [flags, event.trigger, event.delay, event.priority, *assignments]

    return len(parts(old)) == len(parts(new)) and all(map(_same, parts(old), parts(new)))
