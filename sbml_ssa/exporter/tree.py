"""An SBML document as XML elements, in which all that is not edited stays as it was written.

libSBML's writer would round numbers to 15 digits, and ElementTree's parser would rename prefixes.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder, indent, tostring
from xml.parsers import expat

#: The order of the children of a model, a reaction, a law and an event.
_ORDER = (
    "notes", "annotation", "math", "listOfFunctionDefinitions", "listOfUnitDefinitions",
    "listOfCompartmentTypes", "listOfSpeciesTypes", "listOfCompartments", "listOfSpecies",
    "listOfParameters", "listOfLocalParameters", "listOfInitialAssignments", "listOfRules",
    "listOfConstraints", "listOfReactions", "listOfEvents", "listOfReactants", "listOfProducts",
    "listOfModifiers", "kineticLaw", "trigger", "priority", "delay", "listOfEventAssignments",
)  # fmt: skip
_ABOUT = ("notes", "annotation")


def kind(element: Element) -> str:
    """The element's name without a prefix, which is empty for a comment."""
    return element.tag.rpartition(":")[2] if isinstance(element.tag, str) else ""


def child(parent: Element | None, name: str) -> Element | None:
    """The first child of that kind."""
    return next((each for each in (() if parent is None else parent) if kind(each) == name), None)


def items(parent: Element | None, name: str) -> list[Element]:
    """The members of a `listOf`."""
    found = child(parent, name)
    return [each for each in (() if found is None else found) if kind(each) not in ("", *_ABOUT)]


class Tree:
    """A document that can be edited."""

    def __init__(self, text: str) -> None:
        builder = TreeBuilder(insert_comments=True, insert_pis=True)
        parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
        parser.CharacterDataHandler, parser.CommentHandler = builder.data, builder.comment
        self._top = builder.start("top", {})
        parser.Parse(text, True)
        builder.end("top")
        root = child(self._top, "sbml")
        model = child(root, "model")
        assert root is not None and model is not None
        self.root, self.model = root, model
        self._prefix = model.tag.removesuffix("model")
        self._added: set[Element] = set()

    def text(self) -> str:
        """The document."""
        self._lay_out(self.root, 0)
        parts = (tostring(each, encoding="unicode").strip() for each in self._top)
        return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *parts, ""])

    def part(self, parent: Element, name: str) -> Element:
        """The child of that kind, which is made in its place if there is none."""
        found = child(parent, name)
        return self.put(parent, Element(self._prefix + name)) if found is None else found

    def put(self, parent: Element, element: Element) -> Element:
        """Make the element the parent's one child of its kind."""
        self.drop(parent, child(parent, kind(element)))
        earlier = _ORDER[: _ORDER.index(kind(element))]
        before = [index + 1 for index, each in enumerate(parent) if kind(each) in earlier]
        parent.insert(max(before, default=0), element)
        self._added.add(element)
        return element

    def add(self, parent: Element, name: str, member: str, **attributes: str) -> Element:
        """A new last member of the parent's list of that name."""
        return self.append(self.part(parent, name), Element(self._prefix + member, attributes))

    def append(self, parent: Element, element: Element) -> Element:
        """Make the element the parent's last child."""
        parent.append(element)
        self._added.add(element)
        return element

    def remove(self, parent: Element, name: str, member: Element) -> None:
        """Take a member from the parent's list, and the list too if it is then empty."""
        self.drop(child(parent, name), member)
        if not items(parent, name):
            self.drop(parent, child(parent, name))

    def drop(self, parent: Element | None, element: Element | None) -> None:
        """Take a child from its parent, if there are both."""
        if parent is not None and element is not None:
            index = list(parent).index(element)
            if index:
                parent[index - 1].tail = element.tail
            del parent[index]

    def walk(self, top: Element | None = None) -> Iterator[tuple[Element, Element]]:
        """Each element outside notes and annotations, after its parent."""
        parents = [self.model if top is None else top]
        for parent in parents:
            for each in parent:
                if kind(each) not in ("", *_ABOUT):
                    parents.append(each)
                    yield parent, each

    def _lay_out(self, parent: Element, depth: int) -> None:
        """Put each added element on a line of its own."""
        if not self._added.isdisjoint(parent):
            parent.text = (parent.text or "").strip() + "\n" + "  " * (depth + 1)
            for each in parent:
                each.tail = (
                    (each.tail or "").strip() + "\n" + "  " * (depth + (each is not parent[-1]))
                )
        for each in parent:
            if each in self._added and kind(each) == "math":
                indent(each, level=depth + 1)
            elif kind(each) not in ("", "math", "notes"):
                self._lay_out(each, depth + 1)
