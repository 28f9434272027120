"""The models of a document: a file or another model, changed, and then loaded."""

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.importer.places import inside
from sbml_ssa.sedml import changes, limits
from sbml_ssa.sedml.calculation import calculate_number, variables_of
from sbml_ssa.sedml.data import Data
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.sources import Source, read_source
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.targets import check_no_form, find, form_of, id_in_document, written_value
from sbml_ssa.sedml.variables import plain_probe


class Models:
    """Builds each model of a document once, when it is first needed."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self._sources: dict[Node, Source] = {}
        self._states: dict[Node, State] = {}
        self._building: list[Node] = []

    def state(self, model: Node) -> State:
        """The model before any task has touched it."""
        if model not in self._states:
            source = self.source(model)
            with inside(str(model)):
                self._states[model] = State(source, source.loaded())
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

    def datum(self, variable: Node) -> float:
        """The one number of the data source that a variable of a change or a range points at."""
        check_no_form(variable, "dimensionTerm")
        source = variable.document.member(variable, id_in_document(variable), "DataSources")
        values = self._data.values(source).array
        if values.size != 1:
            raise variable.error(f"it needs one number, but {source.id} has {values.size}")
        return values.item()

    def _unchanged(self, model: Node) -> Source:
        language, reference = model.get("language"), model.text("source")
        if language and "sbml" not in language.lower() and not language.endswith(":xml"):
            raise model.unsupported(f"the language {language}")
        document = model.document
        base = document.members["Models"].get(reference.removeprefix("#"))
        if base is not None and (base != model or reference.startswith("#")):
            return self.source(base).copy()
        archive, location = document.file_of(model)
        with inside(str(model)):
            return read_source(archive, location)

    def _apply(self, change: Node, model: Node, source: Source) -> None:
        match change.tag:
            case "changeAttribute":
                if "newValue" not in change.element.attrib:
                    raise change.error("it needs the attribute newValue")
                changes.set_attribute(change, source.xml, change.get("newValue"))
            case "computeChange":
                values = {
                    each.id: self._value(each, model, source) for each in variables_of(change)
                }
                value = calculate_number(change, values, change.random())
                changes.set_attribute(change, source.xml, changes.text_of_number(value))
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
        if id_in_document(variable):
            return self.datum(variable)
        if variable.get("taskReference"):
            raise variable.unsupported("the result of a task in a computeChange")
        model = model_of(variable) or changing
        source = unfinished if model == changing else self.source(model)
        is_plain = variable.get("target") and not variable.get("dimensionTerm")
        if is_plain and form_of(variable) == ("", False) and find(variable, source.xml).attribute:
            return written_value(variable, source.xml)  # which needs no model that loads yet
        state = State(source, source.loaded()) if model == changing else self.state(model)
        probe = plain_probe(variable, model, state)
        if probe.particles:
            raise variable.unsupported("a particle number in a computeChange")
        return probe.value_in(state)


def model_of(node: Node) -> Node | None:
    """The model that an element refers to, if it does."""
    return node.referred("modelReference", "Models") if node.get("modelReference") else None
