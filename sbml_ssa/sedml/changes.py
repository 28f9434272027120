"""Edits to the XML of a model."""

from lxml import etree

from sbml_ssa.sedml.archive import Element, tag_of
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.targets import (
    AMOUNT,
    CONCENTRATION,
    VALUE_ATTRIBUTES,
    Target,
    find,
    find_all,
    form_of,
    id_of,
    is_core,
)

#: Attributes that a change may add. Any other that is missing is more likely a misspelling.
_OPTIONAL = (
    "name", "constant", "boundaryCondition", "hasOnlySubstanceUnits", "reversible", "fast",
    "units", "substanceUnits", "spatialDimensions", "conversionFactor", "useValuesFromTriggerTime",
)  # fmt: skip
_FORMS = {AMOUNT: "initialAmount", CONCENTRATION: "initialConcentration"}


def text_of_number(value: float) -> str:
    """A number as an attribute, which may be of a type that takes only whole ones."""
    return repr(value).removesuffix(".0")


def set_attribute(change: Node, model: Element, text: str) -> None:
    """Set the change's target. An element as the target stands for its value."""
    target = find(change, model)
    element, attribute = target
    form, is_rate = form_of(change)
    if is_rate or (form and (form not in _FORMS or tag_of(element) != "species")):
        raise change.unsupported(f"the symbol {change.get('symbol')} here")
    if not target.is_value:
        if attribute not in (*element.attrib, *_OPTIONAL):
            raise change.error(f"its target {change.get('target')} is not an attribute to set")
        element.set(attribute, text)
        return
    if element.find("{*}stoichiometryMath") is not None:
        change.warn("it has no effect, because a stoichiometryMath gives the stoichiometry")
    for formula in _formulas_for(element):
        if not attribute and tag_of(formula) == "initialAssignment":
            formula.getparent().remove(formula)
        else:
            change.warn(f"it has no effect, because an {tag_of(formula)} gives {id_of(element)}")
    attribute = _FORMS.get(form) or attribute or _value_attribute(target)
    for other in VALUE_ATTRIBUTES[tag_of(element)]:
        element.attrib.pop(other, None)
    element.set(attribute, text)


def add_xml(change: Node, model: Element) -> None:
    """Add the change's new elements as the last children of its target."""
    parent, attribute = find(change, model)
    if attribute:
        raise change.error("its target must be an element, not an attribute")
    parent.extend(_new_elements(change, model))


def remove_xml(change: Node, model: Element) -> None:
    """Remove what the change's target matches."""
    for element, attribute in find_all(change, model):
        if not attribute:
            _replace(change, element, [])
        elif element.attrib.pop(attribute, None) is None:
            raise change.error(f"its target {change.get('target')} matches no attribute")


def change_xml(change: Node, model: Element) -> None:
    """Put the change's new elements in the place of what its target matches."""
    for element, attribute in find_all(change, model):
        if attribute:
            raise change.error("its target must be an element, not an attribute")
        _replace(change, element, _new_elements(change, model))


def _replace(change: Node, element: Element, others: list[Element]) -> None:
    parent = element.getparent()
    if parent is None:
        raise change.unsupported("replacing or removing <sbml> itself")
    index = parent.index(element)
    parent[index : index + 1] = others


def _new_elements(change: Node, model: Element) -> list[Element]:
    new = change.child("newXML")
    if new is None:
        raise change.error("it has no <newXML>")
    core, sedml = etree.QName(model).namespace, etree.QName(new.element).namespace

    def copied(element: Element) -> Element:
        """An element with no namespace of its own has taken SED-ML's, but means SBML's."""
        namespace = etree.QName(element).namespace
        if namespace in (None, sedml) or is_core(namespace):
            namespace = core
        prefixes = {k: uri for k, uri in element.nsmap.items() if k and not is_core(uri)}
        copy = etree.Element(
            etree.QName(namespace, tag_of(element)), element.attrib, {None: namespace, **prefixes}
        )
        copy.text, copy.tail = element.text, element.tail
        copy.extend(map(copied, element.iterchildren("{*}*")))
        return copy

    return [copied(element) for element in new.element.iterchildren("{*}*")]


def _formulas_for(element: Element) -> list[Element]:
    """The initial assignment and the assignment rule that would override the element's value."""
    return element.xpath(
        "ancestor::*[local-name()='model' or local-name()='modelDefinition']/*/*"
        "[local-name()='initialAssignment' and @symbol=$id"
        " or local-name()='assignmentRule' and @variable=$id]",
        id=id_of(element),
    )


def _value_attribute(target: Target) -> str:
    """The attribute that holds what the element's id means in SBML's math."""
    element, tag = target.element, tag_of(target.element)
    if tag == "species" and element.get("hasOnlySubstanceUnits") not in ("true", "1"):
        return "initialConcentration"
    if tag == "compartment" and element.getroottree().getroot().get("level") == "1":
        return "volume"
    return VALUE_ATTRIBUTES[tag][0]
