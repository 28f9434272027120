"""A SED-ML document, whose elements are read as they are needed.

A fault in one element then fails only what depends on it. libSEDML checks the document against the
standard, but values come from the XML: libSEDML reads `<value>1,5</value>` as 1, and loses the
namespaces that an element declares for its XPath.
"""

import math
import re
import warnings
from dataclasses import dataclass, field

import libsedml

from sbml_ssa.errors import ModelError, ModelWarning, UnsupportedError
from sbml_ssa.sedml.archive import Archive, Element, tag_of, text_of

_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_COMMENTARY = ("notes", "annotation")
# Both names for the number of steps are read, whatever the version.
_UNKNOWN_PART = re.compile(
    r"(Element|Attribute) '(?!numberOf(Steps|Points)')[^']*' is not part of the definition of.*"
)


@dataclass(frozen=True)
class Node:
    """An element of a document. What it raises or warns of says where the element is."""

    element: Element
    document: "Document" = field(compare=False)

    @property
    def tag(self) -> str:
        return tag_of(self.element)

    @property
    def id(self) -> str:
        return self.text("id")

    def __str__(self) -> str:
        return " ".join(
            filter(None, (self.tag, self.get("id"), f"(line {self.element.sourceline})"))
        )

    def get(self, attribute: str) -> str:
        """The text of an attribute, which is empty if it is not there."""
        return self.element.get(attribute, "").strip()

    def text(self, attribute: str) -> str:
        """The text of an attribute that must be there."""
        if not self.get(attribute):
            raise self.error(f"it needs the attribute {attribute}")
        return self.get(attribute)

    def number(self, attribute: str) -> float:
        """The finite number in an attribute."""
        return self.as_number(self.text(attribute), attribute)

    def as_number(self, text: str | None, what: str) -> float:
        """The finite number in some text that belongs to this element."""
        text = (text or "").strip()
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.error(f"{what} must be a number such as 1.5 or 2e-3, not {text!r}")
        return float(text)

    def count(self, attribute: str) -> int:
        """The whole number in an attribute, which is not negative."""
        value = self.number(attribute)
        if value < 0 or not value.is_integer():
            raise self.error(f"{attribute} must be a whole number from 0 up, not {value:g}")
        return int(value)

    def steps(self) -> int:
        """The number of intervals, which before Version 4 was called a number of points."""
        return self.count("numberOfPoints" if self.get("numberOfPoints") else "numberOfSteps")

    def flag(self, attribute: str) -> bool:
        """The truth of an attribute, which is false if it is not there."""
        if self.get(attribute) not in ("", "true", "false", "1", "0"):
            raise self.error(f"{attribute} must be true or false, not {self.get(attribute)!r}")
        return self.get(attribute) in ("true", "1")

    def children(self) -> list["Node"]:
        """The elements inside, apart from notes and annotations."""
        inside = self.element.iterchildren("{*}*")
        return [Node(each, self.document) for each in inside if tag_of(each) not in _COMMENTARY]

    def child(self, tag: str) -> "Node | None":
        """The first element inside with this name."""
        return next((child for child in self.children() if child.tag == tag), None)

    def listed(self, kind: str) -> list["Node"]:
        """The members of a list inside: `"Tasks"` gives those of `<listOfTasks>`."""
        lists = (child for child in self.children() if child.tag == f"listOf{kind}")
        return [member for each in lists for member in each.children()]

    def referred(self, attribute: str, kind: str) -> "Node":
        """The member of one of the document's lists that an attribute names."""
        name = self.text(attribute)
        if name not in self.document.members[kind]:
            raise self.error(f"its {attribute} is {name!r}, which is not in listOf{kind}")
        return self.document.members[kind][name]

    def error(self, problem: str) -> ModelError:
        """The error for a fault here."""
        return ModelError(f"{self}: {problem}")

    def unsupported(self, what: str = "it") -> UnsupportedError:
        """The error for something here that is valid SED-ML."""
        return UnsupportedError(f"{self}: {what} is not supported")

    def warn(self, remark: str) -> None:
        """Tell the user of a choice that was made here."""
        warnings.warn(f"{self}: {remark}", ModelWarning, stacklevel=2)


class Document:
    """A SED-ML file of an archive, and the members of its lists by id."""

    def __init__(self, archive: Archive, location: str) -> None:
        self.archive, self.location = archive, location
        self.root = Node(archive.xml(location, "sedML"), self)
        _check(self.root.element)
        self.members = {
            kind: _by_id(self.root.listed(kind))
            for kind in ("Models", "Simulations", "Tasks", "DataGenerators", "Outputs")
        }


def _by_id(nodes: list[Node]) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for node in nodes:
        if not _ID.fullmatch(node.id):  # an output's id becomes the name of a file
            raise node.error("an id may hold only letters, digits and _, and starts with no digit")
        if found.setdefault(node.id, node) != node:
            raise node.error(f"its id is also that of {found[node.id]}")
    return found


def _check(root: Element) -> None:
    """Refuse a document with parts that would otherwise be passed over in silence."""
    checked = libsedml.readSedMLFromString(text_of(root))
    for error in map(checked.getError, range(checked.getNumErrors())):
        if unknown := _UNKNOWN_PART.search(error.getMessage()):
            raise ModelError(f"line {error.getLine()}: {unknown[0].rstrip('. ')}")
