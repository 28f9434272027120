"""A SED-ML document, whose elements are read as they are needed.

A fault in one element then fails only what depends on it. The XML is read directly, because
libSEDML reads `<value>1,5</value>` as 1, and loses the namespaces that an element declares for its
XPath.
"""

import math
import re
import secrets
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from sbml_ssa.errors import ModelError, ModelWarning, UnsupportedError
from sbml_ssa.sedml.archive import Archive, Element, Folder, tag_of
from sbml_ssa.sedml.vocabulary import COMMENTARY, COMMON_ATTRIBUTES, PARTS

_FILE_NAME = re.compile(r"\w[\w.-]*", re.ASCII)
_SEED = re.compile(r".*KISAO[:_]0*488", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LISTS = ("Models", "Simulations", "Tasks", "DataGenerators", "Outputs", "Styles")

#: Gives the generator of random numbers for a formula, so that only one that draws needs a seed.
Random = Callable[[], np.random.Generator]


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

    def choice(self, attribute: str, allowed: tuple[str, ...]) -> str:
        """The word in an attribute, which is the first of those allowed if it is not there."""
        if (word := self.get(attribute) or allowed[0]) not in allowed:
            raise self.error(f"{attribute} must be one of {', '.join(allowed)}, not {word!r}")
        return word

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
        return self.document.member(self, self.text(attribute), kind)

    def random(self) -> Random:
        """Random numbers that depend only on the document's seed and on this element's place."""
        place = zlib.crc32(self.element.getroottree().getpath(self.element).encode())
        return cache(lambda: np.random.default_rng([self.document.seed, place]))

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

    def __init__(self, archive: Archive, location: str, supplied: Mapping[str, Path]) -> None:
        """`supplied` has the user's files, by the id or the source of a model or of data."""
        self.archive, self.location, self._supplied = archive, location, supplied
        self.root = Node(archive.xml(location, "sedML"), self)
        for node in (self.root, *self.root.children()):
            _check_parts(node)
        for parameter in self.root.listed("AlgorithmParameters"):
            _check_tree(parameter)
        lists = {kind: self.root.listed(kind) for kind in _LISTS}
        descriptions = self.root.listed("DataDescriptions")
        lists["DataSources"] = [each for d in descriptions for each in d.listed("DataSources")]
        _check_file_names(lists["Outputs"])
        self.members: dict[str, dict[str, Node]] = {}
        #: For a member, another that has its id but differs.
        self._rivals: dict[Node, Node] = {}
        for kind, nodes in lists.items():
            self.members[kind], rivals = _by_id(nodes)
            self._rivals |= rivals
        self._checked: set[Node] = set()

    def member(self, user: Node, id: str, kind: str) -> Node:
        """The member of a list that another element refers to."""
        if id not in self.members[kind]:
            raise user.error(f"it refers to {id!r}, which is not in listOf{kind}")
        return self.checked(self.members[kind][id])

    def file_of(self, owner: Node) -> tuple[Archive, str]:
        """Where the `source` of a model or a data description is."""
        source = owner.text("source")
        if path := self._supplied.get(owner.id) or self._supplied.get(source):
            folder = Folder(path)
            return folder, folder.name
        try:
            return self.archive, self.archive.locate(source, self.location)
        except ModelError as error:
            advice = f"Get the file, and name it with --file {owner.id}=PATH"
            raise type(error)(f"{owner}: {error}. {advice}") from None

    def file_names(self) -> set[str]:
        """The ids and sources that the user can supply a file for."""
        owners = [*self.root.listed("Models"), *self.root.listed("DataDescriptions")]
        return {owner.get(attribute) for owner in owners for attribute in ("id", "source")}

    @cached_property
    def is_from_copasi(self) -> bool:
        """Whether it starts with the comment that COPASI's export has."""
        return b"<!-- Created by COPASI" in self.archive.read(self.location)[:200]

    @cached_property
    def seed(self) -> int:
        """The seed of draws in formulas: the document's, or else the first simulation's."""
        parameters = self.root.listed("AlgorithmParameters")
        parameters += (Node(each, self) for each in self.root.element.iter("{*}algorithmParameter"))
        for parameter in parameters:
            if _SEED.fullmatch(parameter.get("kisaoID")) and parameter.get("value").isdecimal():
                return int(parameter.get("value"))
        seed = secrets.randbits(31)
        self.root.warn(f"it has no seed, so its formulas draw with the seed {seed}")
        return seed

    def checked(self, member: Node) -> Node:
        """The member of a list, unless it has a part that would be passed over in silence."""
        if member in self._rivals:
            raise _clash(member, self._rivals[member])
        if member not in self._checked:
            _check_tree(member)
            self._checked.add(member)
        return member


def by_id(nodes: list[Node]) -> dict[str, Node]:
    """The nodes by their ids. One may be repeated word for word, but no two may differ."""
    found, rivals = _by_id(nodes)
    for node, rival in rivals.items():
        raise _clash(node, rival)
    return found


def _by_id(nodes: list[Node]) -> tuple[dict[str, Node], dict[Node, Node]]:
    found: dict[str, Node] = {}
    rivals = {}
    for node in nodes:
        first = found.setdefault(node.id, node)
        if first != node and _wording(first.element) != _wording(node.element):
            rivals[first] = node
    return found, rivals


def _wording(element: Element) -> list[object]:
    """What an element says, however it is laid out or labelled."""
    attributes = {key: value for key, value in element.items() if key not in ("name", "metaid")}
    inside = (each for each in element.iterchildren("{*}*") if tag_of(each) not in COMMENTARY)
    texts = [(text or "").strip() for text in (element.text, element.tail)]
    return [element.tag, attributes, texts, *map(_wording, inside)]


def _clash(node: Node, rival: Node) -> ModelError:
    return rival.error(f"its id is also that of {node}")


def _check_file_names(outputs: list[Node]) -> None:
    """An output's id becomes the name of a file."""
    found: dict[str, Node] = {}
    for output in outputs:
        if not _FILE_NAME.fullmatch(output.id):
            raise output.error("an id may hold only letters, digits and _")
        if found.setdefault(output.id, output) != output:
            raise _clash(found[output.id], output)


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
