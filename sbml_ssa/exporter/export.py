"""A model's SBML: its own document, with the edits made in it."""

import json
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.exporter.patch import patch, targets_of
from sbml_ssa.exporter.plain import Plain
from sbml_ssa.exporter.tree import Tree, child, items, kind
from sbml_ssa.exporter.upgrade import upgraded
from sbml_ssa.importer import markup
from sbml_ssa.importer.extensions import NAMESPACE
from sbml_ssa.importer.load import as_written
from sbml_ssa.importer.places import inside
from sbml_ssa.model.elements import Definition

_TABLES = ("compartments", "species", "parameters", "inner_parameters")
_FORMULAS = ("reactions", "events", "initial_assignments", "rules", "rate_rules")


def sbml_of(definition: Definition) -> tuple[str, list[str]]:
    """The text, and a warning for each thing that other tools will not find in it."""
    with inside("the model cannot be written as SBML"):
        plain = Plain(definition)
        text, notes = _edited(definition, plain)
    if plain.unsaid:
        notes.append(
            f"SBML cannot say {', or '.join(plain.unsaid)}. That is in an annotation which "
            "sbml_ssa.load reads back, and other tools will ignore it."
        )
    return text, notes


def _edited(definition: Definition, plain: Plain) -> tuple[str, list[str]]:
    text, notes = definition.source, list[str]()
    if not (definition.edits or plain.additions or NAMESPACE in text):
        return text, notes
    try:
        markup.check_xml(text, "sbml")
    except ModelError:
        text = markup.screened(text)
        notes.append("The file's notes or annotations are not valid XML, and are left out.")
    tree, wanted = Tree(text), plain.definition
    original = present = as_written(text)
    level = tree.root.get("level"), tree.root.get("version")
    if level != ("3", "2") and (level[0] == "1" or not _only_values_differ(original, wanted)):
        tree = upgraded(text, original.solved)
        present = as_written(tree.text())
    if _drop_varying_factors(tree, wanted):
        present = as_written(tree.text())
    generated = present.inner_parameters.keys() - original.inner_parameters.keys()
    plain.rename_drawn(patch(tree, present, wanted, generated))
    _annotate(tree, plain.additions)
    if set(as_written(text := tree.text()).solved) != set(wanted.solved):
        raise UnsupportedError("after the edits, its algebraic rules would fix other quantities")
    return text, notes


def _drop_varying_factors(tree: Tree, wanted: Definition) -> bool:
    """A conversion factor must be constant, so one that is not goes into the stoichiometries."""
    targets, owners = targets_of(wanted), (tree.model, *items(tree.model, "listOfSpecies"))
    found = [element for element in owners if element.get("conversionFactor") in targets]
    for element in found:
        del element.attrib["conversionFactor"]
    return bool(found)


def _only_values_differ(original: Definition, wanted: Definition) -> bool:
    """Whether nothing is added, so that the document can keep its level."""
    return (
        all(getattr(wanted, table).keys() <= getattr(original, table).keys() for table in _TABLES)
        and all(
            getattr(original, table).get(key) == part
            for table in _FORMULAS
            for key, part in getattr(wanted, table).items()
        )
        and wanted.constraints == original.constraints
    )


def _annotate(tree: Tree, additions: Mapping[str, Any]) -> None:
    annotation = child(tree.model, "annotation")
    for element in [] if annotation is None else list(annotation):
        if kind(element) == "additions" and NAMESPACE in element.attrib.values():
            tree.drop(annotation, element)
    if additions:
        element = Element("additions", xmlns=NAMESPACE)
        element.text = json.dumps(additions, allow_nan=False)
        tree.append(tree.part(tree.model, "annotation"), element)
