"""What the XPath of a change or a variable points at in a model."""

import re
from typing import NamedTuple

from lxml import etree

from sbml_ssa.model.elements import Definition, concentration_key
from sbml_ssa.sedml.archive import Element, tag_of
from sbml_ssa.sedml.document import Node

#: The elements that have a value, and the attributes that may give it.
VALUE_ATTRIBUTES = {
    "species": ("initialAmount", "initialConcentration"),
    "specie": ("initialAmount",),
    "compartment": ("size", "volume"),
    "parameter": ("value",),
    "localParameter": ("value",),
    "speciesReference": ("stoichiometry",),
}

#: The KiSAO terms for what a variable may ask for.
TIME, FLUX = "KISAO:0000832", "KISAO:0000639"
AMOUNT, PARTICLES, CONCENTRATION = "KISAO:0000836", "KISAO:0000837", "KISAO:0000838"

_ATTRIBUTE = re.compile(r"(.*)/\s*@(?:([\w.-]+):)?([\w.-]+)", re.DOTALL)
_SBML_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")
_OLD_SYMBOLS = {"urn:sedml:symbol:time": TIME}


class Target(NamedTuple):
    """An element of a model, and one of its attributes or `""`."""

    element: Element
    attribute: str

    @property
    def is_value(self) -> bool:
        """Whether it stands for the value of a species, compartment or parameter."""
        attributes = VALUE_ATTRIBUTES.get(tag_of(self.element))
        return attributes is not None and self.attribute in ("", *attributes)


def find_all(node: Node, model: Element) -> list[Target]:
    """What the node's `target` matches, which is at least one thing."""
    path, attribute = node.text("target"), ""
    namespaces = _namespaces(node, model)
    if parts := _ATTRIBUTE.fullmatch(path):
        path, prefix, attribute = parts.groups()
        if prefix and namespaces.get(prefix) != etree.QName(model).namespace:
            attribute = f"{{{namespaces.get(prefix)}}}{attribute}"
    try:
        found = etree.XPath(path, namespaces=namespaces, regexp=False)(model)
    except etree.XPathError as error:
        raise node.error(f"its target {node.get('target')} is not valid XPath ({error})") from None
    if not (isinstance(found, list) and found and all(map(etree.iselement, found))):
        raise node.error(f"its target {node.get('target')} matches no element of the model")
    return [Target(element, attribute) for element in found]


def find(node: Node, model: Element) -> Target:
    """The one thing that the node's `target` matches."""
    found = find_all(node, model)
    if len(found) > 1:
        raise node.error(f"its target {node.get('target')} matches {len(found)} elements, not one")
    return found[0]


def id_of(element: Element) -> str:
    """An element's id, or `R1.k` for a local parameter. Level 1 has names for ids."""
    own = element.get("id") or element.get("name", "")
    law = next(element.iterancestors("{*}kineticLaw"), None)
    return own if law is None else f"{id_of(law.getparent())}.{own}"


def form_of(node: Node) -> str:
    """The KiSAO term that a variable's `symbol` or `term` gives, such as `AMOUNT`, or `""`."""
    forms = {
        _OLD_SYMBOLS.get(text, text) for text in (node.get("symbol"), node.get("term")) if text
    }
    if len(forms) > 1:
        raise node.unsupported(" of ".join((node.get("term"), node.get("symbol"))))
    return forms.pop() if forms else ""


def key_of(node: Node, target: Target, definition: Definition, form: str | None = None) -> str:
    """The library's name for a target. A species means what its id means in SBML's math."""
    element, attribute = target
    in_main_model = next(element.iterancestors("{*}model"), None) is not None
    is_rate = tag_of(element) == "reaction" and not attribute
    if not (in_main_model and id_of(element) and (target.is_value or is_rate)):
        raise node.error(f"its target {node.get('target')} has no value in a simulation")
    key, form = id_of(element), form or form_of(node)
    known = (AMOUNT, CONCENTRATION) if key in definition.species else (FLUX,) if is_rate else ()
    if form and form not in known:
        raise node.unsupported(f"{form} of {key}")
    if key not in definition.species:
        return key
    if form or attribute:
        is_amount = form == AMOUNT if form else attribute == "initialAmount"
    else:
        is_amount = definition.species[key].has_only_substance_units
    return key if is_amount else concentration_key(key)


def is_core(namespace: str | None) -> bool:
    """Whether a namespace is that of some level and version of SBML itself."""
    return bool(_SBML_CORE.fullmatch(namespace or ""))


def _namespaces(node: Node, model: Element) -> dict[str, str]:
    """The prefixes. Many files leave `sbml` out, or bind it to another version than the model's."""
    core = etree.QName(model).namespace or ""
    declared = {"sbml": core, **model.nsmap, **node.element.nsmap}
    return {
        prefix: core if is_core(uri) else uri for prefix, uri in declared.items() if prefix and uri
    }
