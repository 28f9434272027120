"""A SED-ML document, whose elements are read as they are needed.

A fault in one element then fails only what depends on it. The XML is read directly, because
libSEDML reads `<value>1,5</value>` as 1, and loses the namespaces that an element declares for its
XPath.
"""

import math
import re
import warnings
from dataclasses import dataclass, field

from sbml_ssa.errors import ModelError, ModelWarning, UnsupportedError
from sbml_ssa.sedml.archive import Archive, Element, tag_of
from sbml_ssa.sedml.vocabulary import COMMENTARY, COMMON_ATTRIBUTES, PARTS

_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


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
        counts = {
            self.count(name) for name in ("numberOfPoints", "numberOfSteps") if self.get(name)
        }
        if len(counts) > 1:
            raise self.error("its numberOfPoints and numberOfSteps differ, but mean the same")
        return counts.pop() if counts else self.count("numberOfSteps")

    def flag(self, attribute: str) -> bool:
        """The truth of an attribute, which is false if it is not there."""
        if self.get(attribute) not in ("", "true", "false", "1", "0"):
            raise self.error(f"{attribute} must be true or false, not {self.get(attribute)!r}")
        return self.get(attribute) in ("true", "1")

    def children(self) -> list["Node"]:
        """The elements inside, apart from notes and annotations."""
        inside = self.element.iterchildren("{*}*")
        return [Node(each, self.document) for each in inside if tag_of(each) not in COMMENTARY]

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
        return self.document.checked(self.document.members[kind][name])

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
        for node in (self.root, *self.root.children()):
            _check_parts(node)
        for parameter in self.root.listed("AlgorithmParameters"):
            _check_tree(parameter)
        self.members = {
            kind: by_id(self.root.listed(kind))
            for kind in ("Models", "Simulations", "Tasks", "DataGenerators", "Outputs")
        }
        self._checked: set[Node] = set()

    def checked(self, member: Node) -> Node:
        """The member of a list, unless it has a part that would be passed over in silence."""
        if member not in self._checked:
            _check_tree(member)
            self._checked.add(member)
        return member


def by_id(nodes: list[Node]) -> dict[str, Node]:
    """The nodes by their ids, which must differ."""
    found: dict[str, Node] = {}
    for node in nodes:
        if not _ID.fullmatch(node.id):  # an output's id becomes the name of a file
            raise node.error("an id may hold only letters, digits and _, and starts with no digit")
        if found.setdefault(node.id, node) != node:
            raise node.error(f"its id is also that of {found[node.id]}")
    return found


def _check_tree(node: Node) -> None:
    if node.tag in PARTS:
        _check_parts(node)
        for child in node.children():
            _check_tree(child)


def _check_parts(node: Node) -> None:
    attributes, children, members = map(str.split, PARTS[node.tag])
    for name in node.element.attrib:
        if name not in (*attributes, *COMMON_ATTRIBUTES) and not name.startswith("{"):
            raise node.error(f"the attribute {name!r} is not part of a {node.tag} that can be run")
    tags = [child.tag for child in node.children()]
    for tag in dict.fromkeys(tags):
        if tag not in (*children, *members):
            raise node.error(f"the element {tag!r} is not part of a {node.tag} that can be run")
        if tag in children and not tag.startswith("listOf") and tags.count(tag) > 1:
            raise node.error(f"it has more than one <{tag}>")
