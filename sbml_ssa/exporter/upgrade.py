"""A document in Level 3 Version 2, with what libSBML's conversion leaves invalid put right."""

from collections import defaultdict
from collections.abc import Collection
from xml.etree.ElementTree import Element

from sbml_ssa.exporter.tree import Tree, items, kind
from sbml_ssa.importer.conversion import in_latest_level

#: The namespace for what stood in an annotation without one.
_LOOSE = "urn:sbml-ssa:loose"


def upgraded(text: str, solved: Collection[str]) -> Tree:
    """`solved` has the ids that algebraic rules change, which from Level 1 would be constant."""
    tree = Tree(in_latest_level(text))
    for name in ("listOfCompartments", "listOfSpecies", "listOfParameters"):
        for element in items(tree.model, name):
            if element.get("id") in solved:
                element.set("constant", "false")
    declared = {
        owner.get("metaid"): {k: v for k, v in annotation.items() if k.startswith("xmlns:")}
        for owner, annotation in _annotations(Tree(text))
    }
    for owner, annotation in _annotations(tree):
        if "metaid" in owner.attrib:  # libSBML rebuilds one that has RDF, and drops its namespaces
            annotation.attrib = declared.get(owner.get("metaid"), {}) | annotation.attrib
        for element in filter(kind, annotation):  # and its check looks for them on the elements
            if (name := f"xmlns:{element.tag.partition(':')[0]}") in annotation.attrib:
                element.attrib.setdefault(name, annotation.attrib[name])
        _gather(annotation)
        _wrap_loose_parts(annotation)
    return tree


def _annotations(tree: Tree) -> list[tuple[Element, Element]]:
    """Each annotation, after the element that it is about."""
    owners = (tree.root, tree.model, *(element for _, element in tree.walk()))
    return [(owner, each) for owner in owners for each in owner if kind(each) == "annotation"]


def _gather(annotation: Element) -> None:
    """Only early levels allow two elements of one namespace, so wrap them as CellDesigner does."""
    groups: dict[tuple[str, str | None], list[Element]] = defaultdict(list)
    for element in filter(kind, annotation):
        prefix = element.tag.removesuffix(kind(element))
        groups[prefix, element.get(f"xmlns:{prefix}".rstrip(":"))].append(element)
    for (prefix, address), members in groups.items():
        if members[1:] and (prefix or address):
            declared = {f"xmlns:{prefix}".rstrip(":"): address} if address else {}
            annotation.append(wrapper := Element(f"{prefix}extension", declared))
            for element in members:
                annotation.remove(element)
                wrapper.append(element)


def _wrap_loose_parts(annotation: Element) -> None:
    """Nor do later ones allow text, or an element with no namespace of its own."""
    texts = [annotation.text, *(each.tail for each in annotation)]
    words = " ".join(text.strip() for text in texts if text and text.strip())
    loose = [it for it in filter(kind, annotation) if ":" not in it.tag and not it.get("xmlns")]
    if words or loose:
        annotation.text = None
        for element in list(annotation):
            element.tail = None
            if element in loose:
                annotation.remove(element)
        annotation.append(wrapper := Element("loose", xmlns=_LOOSE))
        wrapper.text = words
        wrapper.extend(loose)
