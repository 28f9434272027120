"""The elements of a document by the keys of a model, and formulas in the ids of that document."""

import re
from itertools import count
from typing import Any
from xml.etree.ElementTree import Element

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.exporter.mathml import function_of, math_of
from sbml_ssa.exporter.tree import Tree, child, items, kind
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.lookup import Table
from sbml_ssa.expr.operations import Expr, symbol
from sbml_ssa.importer.extensions import NAMESPACE
from sbml_ssa.model.elements import Definition, concentration_key, id_of

_DISTRIB = "http://www.sbml.org/sbml/level3/version1/distrib/version1"
SIDES = {"listOfReactants": "reactants", "listOfProducts": "products"}
#: Each table of formulas: its list, its members, and their attribute for the target.
FORMULAS = {
    "initial_assignments": ("listOfInitialAssignments", "initialAssignment", "symbol"),
    "rules": ("listOfRules", "assignmentRule", "variable"),
    "rate_rules": ("listOfRules", "rateRule", "variable"),
}


def attribute_text(value: float | bool) -> str:
    """A number with all its digits, or a flag."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(float(value)).removesuffix(".0").replace("inf", "INF").replace("nan", "NaN")


class Elements:
    """A tree that says `present`, and is to say `wanted`."""

    def __init__(self, tree: Tree, present: Definition, wanted: Definition) -> None:
        self.tree, self.model, self.present, self.wanted = tree, tree.model, present, wanted
        #: The elements by key, which for a local parameter is as in `R1.k`.
        self.elements: dict[str, Element] = {}
        for name in ("listOfCompartments", "listOfSpecies", "listOfParameters", "listOfReactions"):
            self.elements |= {each.attrib["id"]: each for each in items(self.model, name)}
        for key in present.reactions:
            self.elements |= self.parts(key)
        self.elements |= zip(present.events, items(self.model, "listOfEvents"), strict=True)
        self.taken = {each.get("id") for _, each in tree.walk()} | {self.model.get("id")}
        self.taken.update(wanted.species, wanted.parameters, wanted.reactions, wanted.events)
        #: The ids of local parameters that had to become global.
        self.promoted: dict[str, str] = {}

    def declared(self, name: str, member: str, key: str, **attributes: str) -> Element:
        """The element of a key, which is added to its list if it is new."""
        if key not in self.elements:
            self.elements[key] = self.tree.add(self.model, name, member, id=key, **attributes)
        return self.elements[key]

    def set_value(
        self, element: Element, attribute: str, value: float | None, old: Any, field: str = ""
    ) -> None:
        """Write a number that differs from the field of the old element's data."""
        field = field or re.sub("[A-Z]", lambda letter: f"_{letter[0].lower()}", attribute)
        if value == getattr(old, field, None):
            return
        if value is None:
            element.attrib.pop(attribute, None)
        else:
            element.set(attribute, attribute_text(value))

    def parts(self, reaction: str) -> dict[str, Element]:
        """A reaction's local parameters, and its species references that have an id."""
        element = self.elements[reaction]
        law = child(element, "kineticLaw")
        local = [*items(law, "listOfParameters"), *items(law, "listOfLocalParameters")]
        references = [each for side in SIDES for each in items(element, side) if each.get("id")]
        return {
            **{f"{reaction}.{each.get('id')}": each for each in local},
            **{each.attrib["id"]: each for each in references},
        }

    def parameter(self, key: str, value: float | None) -> Element:
        """A global parameter that stands for something else."""
        element = self.declared("listOfParameters", "parameter", key, constant="true")
        self.set_value(element, "value", value, None)
        if key in self.wanted.rules or key in self.wanted.rate_rules:
            element.set("constant", "false")
        return element

    def add_formula(self, table: str, key: str, formula: Expr) -> None:
        """Add an initial assignment or a rule."""
        name, member, attribute = FORMULAS[table]
        target, formula = self.assigned(key, formula, table != "initial_assignments")
        if table != "initial_assignments" and id_of(key) in self.wanted.species:
            self.elements[target].set("boundaryCondition", "true")
        self.tree.put(
            self.tree.add(self.model, name, member, **{attribute: target}), self.math(formula)
        )

    def assigned(self, key: str, formula: Expr, changes: bool) -> tuple[str, Expr]:
        """The id of a target, and the formula for what that id stands for in SBML."""
        target = self._id(id_of(key))
        if changes:
            self.elements[target].set("constant", "false")
        species = self.wanted.species.get(target)
        if species is not None and species.has_only_substance_units == (key != target):
            power = 1 if species.has_only_substance_units else -1
            formula = algebra.product(formula, symbol(species.compartment) ** power)
        return target, formula

    def math(self, formula: Expr, is_condition: bool = False, reaction: str = "") -> Element:
        """A formula's MathML. In a `reaction` its own local parameters need no promotion."""

        def id_for(key: str | Table) -> str:
            if isinstance(key, Table):
                return self._function(key)
            owner, _, name = key.rpartition(".")
            is_own = owner == reaction and key in self.elements
            return name if is_own else self._id(key)

        if trees.has_draw(formula) and _DISTRIB not in self.tree.root.attrib.values():
            self.tree.root.attrib |= {"xmlns:distrib": _DISTRIB, "distrib:required": "true"}
        return math_of(self.as_read(formula), id_for, is_condition)

    def as_read(self, formula: Expr) -> Expr:
        """The formula in symbols that mean what they do in SBML, which may be concentrations."""
        meanings = {}
        for key in trees.keys(formula):
            if (species := self.wanted.species.get(id_of(key))) is not None:
                power = (key != concentration_key(species.id)) - species.has_only_substance_units
                size = symbol(species.compartment) ** power
                meanings[key] = algebra.product(symbol(species.id), size)
        return trees.substitute(formula, meanings)

    def _id(self, key: str) -> str:
        if key not in self.elements and key not in self.wanted.inner_parameters:
            raise UnsupportedError(f"SBML has no way to say {key}")
        return self.promote(key) if "." in key else key

    def promote(self, key: str) -> str:
        """The id of a local parameter, which becomes a global one so that all may use it."""
        if key not in self.promoted:
            reaction, _, name = key.rpartition(".")
            new = self.promoted[key] = self.fresh_id(f"{reaction}_{name}")
            parameter = self.parameter(new, self.wanted.inner_parameters[key].value)
            if (local := self.elements.pop(key, None)) is not None:
                parameter.attrib = {**local.attrib, **parameter.attrib}
                parameter.extend(local)
                law = self.tree.part(self.elements[reaction], "kineticLaw")
                self.tree.remove(law, "listOfLocalParameters", local)
                for _, each in self.tree.walk(law):
                    if kind(each) == "ci" and (each.text or "").strip() == name:
                        each.text = new
        return self.promoted[key]

    def _function(self, table: Table) -> str:
        key = self.fresh_id("table")
        function = self.tree.add(
            self.model, "listOfFunctionDefinitions", "functionDefinition", id=key
        )
        self.tree.append(self.tree.part(function, "annotation"), Element("table", xmlns=NAMESPACE))
        self.tree.put(function, function_of(table))
        return key

    def fresh_id(self, stem: str) -> str:
        """An id that nothing has."""
        names = (stem if index == 1 else f"{stem}_{index}" for index in count(1))
        self.taken.add(name := next(name for name in names if name not in self.taken))
        return name
