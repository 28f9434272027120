"""What only the early levels of SBML say: ids such as `Pi`, and units that convert values."""

import re
from collections import defaultdict

import libsbml

from sbml_ssa.importer.syntax import Tree, children
from sbml_ssa.importer.units import Units
from sbml_ssa.model.names import listed

#: What libSBML reads as a constant in a formula of Level 1, where none of these is reserved.
_CONSTANT = re.compile(r"(?<![\w.])(pi|true|false|exponentiale|inf|nan)(?![\w.])", re.IGNORECASE)
_DISGUISE = "sbml_ssa_id_"
#: Attributes that convert values, and the last level and version that has each.
_CONVERTING = {
    ("kineticLaw", "timeUnits"): (2, 1),
    ("kineticLaw", "substanceUnits"): (2, 1),
    ("event", "timeUnits"): (2, 2),
    ("species", "spatialSizeUnits"): (2, 2),
}


def restore_ids(model: libsbml.Model) -> None:
    """In the formulas of a Level 1 model, make each name that the model declares mean that id."""
    lists = (model.getListOfCompartments(), model.getListOfSpecies(), model.getListOfParameters())
    ids = {each.getId() for elements in lists for each in elements}
    for rule in model.getListOfRules():
        _restore(rule, ids)
    for reaction in model.getListOfReactions():
        if (law := reaction.getKineticLaw()) is not None:
            _restore(law, ids.union(each.getId() for each in law.getListOfParameters()))


def _restore(element: libsbml.Rule | libsbml.KineticLaw, ids: set[str]) -> None:
    formula = element.getFormula()
    disguised = _CONSTANT.sub(lambda name: _DISGUISE * (name[0] in ids) + name[0], formula)
    math = libsbml.parseFormula(disguised) if disguised != formula else None
    if math is None:
        return
    nodes = [math]
    for node in nodes:
        nodes += children(node)
        if node.isName():
            node.setName(node.getName().removeprefix(_DISGUISE))
    element.setMath(math)


def misplaced_units(text: str, model: libsbml.Model) -> list[str]:
    """A sentence for each converting attribute in a level that no longer has it."""
    level = model.getLevel(), model.getVersion()
    return [
        f"The attribute {attribute} of a <{tag}> is not part of Level {level[0]} Version "
        f"{level[1]}, and is ignored."
        for (tag, attribute), last in _CONVERTING.items()
        if level > last
        and attribute in text
        and re.search(rf"<{tag}\s[^<>]*\b{attribute}\s*=", text)
    ]


class OwnUnits:
    """Converts a law or a delay from the units that it declares to those of the model."""

    def __init__(self, model: libsbml.Model, units: Units) -> None:
        self._model, self._units = model, units
        self._unconverted: dict[str, list[str]] = defaultdict(list)
        #: The species whose concentrations are per another size than their compartment's unit.
        self.resized = [each.getId() for each in model.getListOfSpecies() if self._is_resized(each)]

    def notes(self) -> list[str]:
        """A sentence for each attribute that was not followed."""
        notes = [
            f"The {attribute} of {listed(places)} cannot be converted to the model's units, and "
            "are ignored."
            for attribute, places in self._unconverted.items()
        ]
        if self.resized:
            notes.append(
                f"The spatialSizeUnits of species {listed(self.resized)} are not the units of the "
                "compartment, and are ignored: an amount is the concentration times the size."
            )
        return notes

    def duration(self, element: libsbml.KineticLaw | libsbml.Event, place: str) -> float:
        """The length of the element's unit of time, in the model's."""
        if not element.isSetTimeUnits():
            return 1.0
        ratio = self._units.ratio(element.getTimeUnits(), "time")
        if ratio is None:
            self._unconverted["timeUnits"].append(place)
        return ratio or 1.0

    def yields(self, law: libsbml.KineticLaw, species: list[str], place: str) -> dict[str, float]:
        """The law's unit of substance in that of each species, if it declares one."""
        if not law.isSetSubstanceUnits():
            return {}
        ratios = {}
        for key in species:
            own = self._model.getSpecies(key).getSubstanceUnits() or "substance"
            ratio = self._units.ratio(law.getSubstanceUnits(), own)
            # Half a conversion would be worse than none.
            if ratio is None or key in self.resized:
                self._unconverted["substanceUnits"].append(place)
                return {}
            ratios[key] = ratio
        return ratios

    def _is_resized(self, species: libsbml.Species) -> bool:
        if not species.isSetSpatialSizeUnits():
            return False
        compartment = self._model.getCompartment(species.getCompartment())
        own = self._units.of_size(compartment) if compartment is not None else ""
        declared = species.getSpatialSizeUnits()
        return declared != own and self._units.ratio(declared, own) != 1


def scaled(tree: Tree, factor: float) -> Tree:
    """The tree times a number."""
    if factor == 1:
        return tree
    return tree * factor if isinstance(tree, float) else ("times", factor, tree)
