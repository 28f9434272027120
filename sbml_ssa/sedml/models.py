"""The models of a document: a file or another model, changed, and then loaded."""

from copy import deepcopy
from dataclasses import replace

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.importer.places import inside
from sbml_ssa.sedml import changes, limits
from sbml_ssa.sedml.archive import tag_of
from sbml_ssa.sedml.calculation import calculate_number, variables_of
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.sources import Source, read_source
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.targets import Target, find, form_of, key_of


class Models:
    """Builds each model of a document once, when it is first needed."""

    def __init__(self) -> None:
        self._sources: dict[Node, Source] = {}
        self._states: dict[Node, State] = {}
        self._building: list[Node] = []

    def state(self, model: Node) -> State:
        """The model before any task has touched it."""
        if model not in self._states:
            source = self.source(model)
            with inside(str(model)):
                self._states[model] = State(source.loaded())
        return self._states[model]

    def source(self, model: Node) -> Source:
        """The model's XML, with its changes made."""
        if model in self._building:
            raise model.error("it is derived from itself")
        if len(self._building) > limits.CHAIN:
            raise exceeded("a chain of derived models", limits.CHAIN, "models")
        if model not in self._sources:
            self._building.append(model)
            try:
                source = self._unchanged(model.document.checked(model))
                for change in model.listed("Changes"):
                    self._apply(change, model, source)
            finally:
                self._building.pop()
            self._sources[model] = source
        return self._sources[model]

    def _unchanged(self, model: Node) -> Source:
        language, reference = model.get("language"), model.text("source")
        if language and "sbml" not in language.lower() and not language.endswith(":xml"):
            raise model.unsupported(f"the language {language}")
        document = model.document
        base = document.members["Models"].get(reference.removeprefix("#"))
        if base is not None and (base != model or reference.startswith("#")):
            source = self.source(base)
            return replace(source, xml=deepcopy(source.xml))
        with inside(str(model)):
            return read_source(
                document.archive, document.archive.locate(reference, document.location)
            )

    def _apply(self, change: Node, model: Node, source: Source) -> None:
        match change.tag:
            case "changeAttribute":
                if "newValue" not in change.element.attrib:
                    raise change.error("it needs the attribute newValue")
                changes.set_attribute(change, source.xml, change.get("newValue"))
            case "computeChange":
                if change.get("symbol"):
                    raise change.unsupported("a symbol")
                variables = variables_of(change)
                values = {each.id: self._value(each, model, source) for each in variables}
                text = repr(calculate_number(change, values)).removesuffix(".0")
                changes.set_attribute(change, source.xml, text)
            case "addXML":
                changes.add_xml(change, source.xml)
            case "changeXML":
                changes.change_xml(change, source.xml)
            case "removeXML":
                changes.remove_xml(change, source.xml)
            case _:
                raise change.unsupported()

    def _value(self, variable: Node, changing: Node, unfinished: Source) -> float:
        """The value of a computeChange's variable. Its own model has had the changes before it."""
        check_plain(variable)
        if variable.get("taskReference"):
            raise variable.unsupported("the result of a task in a computeChange")
        model = model_of(variable) or changing
        source = unfinished if model == changing else self.source(model)
        target = find(variable, source.xml)
        if target.attribute and not form_of(variable):
            return written_value(variable, target)
        state = State(source.loaded()) if model == changing else self.state(model)
        return state.value(key_of(variable, target, state.loaded))


def model_of(node: Node) -> Node | None:
    """The model that an element refers to, if it does."""
    return node.referred("modelReference", "Models") if node.get("modelReference") else None


def check_plain(variable: Node) -> None:
    """Refuse a variable that asks for more than the value of one thing."""
    for attribute in ("dimensionTerm", "symbol2", "target2"):
        if variable.get(attribute):
            raise variable.unsupported(attribute)
    if variable.listed("AppliedDimensions"):
        raise variable.error("it has applied dimensions, but no dimensionTerm")


def written_value(variable: Node, target: Target) -> float:
    """The number in the attribute that a variable points at."""
    what = f"{target.attribute} of <{tag_of(target.element)}>"
    return variable.as_number(target.element.get(target.attribute), what)
