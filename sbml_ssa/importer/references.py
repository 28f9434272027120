"""What the annotations of a model's elements refer to, such as a protein's entry in UniProt."""

from urllib.parse import unquote
from xml.etree import ElementTree

_RESOURCE = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}resource"
_KINDS = ("species", "parameter", "localParameter", "compartment", "reaction", "event")


def references_of(source: str) -> dict[str, list[str]]:
    """The addresses and the SBO term of each element of a text that `load` has read, by id."""
    found: dict[str, list[str]] = {}

    def visit(parent: ElementTree.Element, prefix: str) -> None:
        for element in parent:
            kind, id = _tag(element), prefix + element.get("id", "")
            if kind in _KINDS:
                found[id] = _references(element)
            if kind in ("model", "kineticLaw", "reaction") or kind.startswith("listOf"):
                visit(element, f"{id}." if kind == "reaction" else prefix)

    if source:
        visit(ElementTree.fromstring(source), "")
    return found


def _references(element: ElementTree.Element) -> list[str]:
    parts = (part for child in element if _tag(child) == "annotation" for part in child.iter())
    every = [*(unquote(part.get(_RESOURCE, "")) for part in parts), element.get("sboTerm", "")]
    return list(dict.fromkeys(filter(None, every)))


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
