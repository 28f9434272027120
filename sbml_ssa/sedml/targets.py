"""What the XPath of a change or a variable points at in a model."""

import re
from typing import NamedTuple

from lxml import etree

from sbml_ssa.errors import ModelError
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
RATE_OF_CHANGE = "KISAO:0000834"
#: The terms for a rate of change, and the form that each one is the rate of.
_RATES = {
    RATE_OF_CHANGE: "",
    "KISAO:0000655": "",
    "KISAO:0000652": CONCENTRATION,
    "KISAO:0000653": PARTICLES,
    "KISAO:0000654": AMOUNT,
}

_ATTRIBUTE = re.compile(r"(.*)/\s*@(?:([\w.-]+):)?([\w.-]+)", re.DOTALL)
_SBML_CORE = re.compile(r"http://www\.sbml\.org/sbml/level\d(/version\d(/core)?)?")
_NAMED_SYMBOL = "urn:sedml:symbol:"
_ID_TEST = re.compile(r"""\[\s*@id\s*=\s*(['"])(.*?)\1\s*\]""")


class Target(NamedTuple):
    """An element of a model, and one of its attributes or `""`."""

    element: Element
    attribute: str

    @property
    def is_value(self) -> bool:
        """Whether it stands for the value of a species, compartment or parameter."""
        attributes = VALUE_ATTRIBUTES.get(tag_of(self.element))
        return attributes is not None and self.attribute in ("", *attributes)

    @property
    def has_key(self) -> bool:
        """Whether a simulation knows it by an id, as a value or as the rate of a reaction."""
        in_main_model = next(self.element.iterancestors("{*}model"), None) is not None
        is_rate = tag_of(self.element) == "reaction" and not self.attribute
        return in_main_model and bool(id_of(self.element)) and (self.is_value or is_rate)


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
    """The one thing that the node's `target` matches, or else the one that has the id in it."""
    if not node.get("target"):
        return _named_by_symbol(node, model)
    try:
        found = find_all(node, model)
    except ModelError:
        if (target := _named_in_path(node.get("target"), model)) is None:
            raise
        kind = f"<{tag_of(target.element)}> {id_of(target.element)}"
        node.warn(f"its target {node.get('target')} matches nothing, so the {kind} is taken")
        return target
    if len(found) > 1:
        raise node.error(f"its target {node.get('target')} matches {len(found)} elements, not one")
    return found[0]


def id_of(element: Element) -> str:
    """An element's id, or `R1.k` for a local parameter. Level 1 has names for ids."""
    own = element.get("id") or element.get("name", "")
    law = next(element.iterancestors("{*}kineticLaw"), None)
    return own if law is None else f"{id_of(law.getparent())}.{own}"


def id_in_document(variable: Node) -> str:
    """The id of the range, data source or data generator that a variable points at, or `""`."""
    target = variable.get("target")
    return target[1:] if target.startswith("#") else ""


def written_value(node: Node, model: Element) -> float:
    """The number in the attribute that a node points at."""
    element, attribute = find(node, model)
    return node.as_number(element.get(attribute), f"{attribute} of <{tag_of(element)}>")


def form_of(node: Node) -> tuple[str, bool]:
    """The term that a variable asks for, such as `AMOUNT` or `""`, and whether for its rate."""
    terms = {_term(node.get("symbol")), _term(node.get("term"))}
    terms |= {node.get("dimensionTerm")} & {RATE_OF_CHANGE}
    is_rate = not terms.isdisjoint(_RATES)
    if node.get("target2"):
        raise node.unsupported("target2")
    if node.get("symbol2") and not (is_rate and _term(node.get("symbol2")) == TIME):
        raise node.unsupported("symbol2, other than as the time of a rate of change,")
    forms = {_RATES.get(term, term) for term in terms} - {""}
    if len(forms) > 1:
        raise node.unsupported(" of ".join((node.get("term"), node.get("symbol"))))
    return forms.pop() if forms else "", is_rate


def check_no_form(variable: Node, *others: str) -> None:
    """Refuse what only a quantity of a model has, in a variable that points at something else."""
    if variable.get("dimensionTerm") == RATE_OF_CHANGE:
        others = ("dimensionTerm",)
    for attribute in ("symbol", "term", "symbol2", "target2", *others):
        if variable.get(attribute):
            raise variable.unsupported(f"a {attribute} of {variable.get('target')}")


def key_of(node: Node, target: Target, definition: Definition, form: str) -> str:
    """The library's name for a target. A species means what its id means in SBML's math."""
    element, attribute = target
    if not target.has_key:
        raise node.error(f"its target {node.get('target')} has no value in a simulation")
    key = id_of(element)
    is_rate = tag_of(element) == "reaction"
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


def _term(text: str) -> str:
    """A symbol or term as KiSAO writes it. One that stands for an id of the model has none."""
    if text.startswith(_NAMED_SYMBOL):
        return TIME if text == f"{_NAMED_SYMBOL}time" else ""
    return text.replace("KISAO_", "KISAO:")


def _named_by_symbol(node: Node, model: Element) -> Target:
    """JWS Online writes an id of the model as if it were a symbol of SED-ML."""
    symbol = node.get("symbol") or node.get("term")
    if not symbol:
        raise node.error("it needs the attribute target")
    element = _with_id(model, symbol.removeprefix(_NAMED_SYMBOL))
    if element is None or not symbol.startswith(_NAMED_SYMBOL):
        raise node.unsupported(symbol)
    node.warn(f"SED-ML has no symbol {symbol}, so the <{tag_of(element)}> of that id is taken")
    return Target(element, "")


def _named_in_path(path: str, model: Element) -> Target | None:
    """What the ids in a path lead to, whatever kinds of element it names."""
    parts = _ATTRIBUTE.fullmatch(path)
    path, attribute = (parts[1], parts[3]) if parts else (path, "")
    *between, last = _ID_TEST.sub("\0", path).split("\0")
    if not between or last.strip() or "[" in "".join(between):
        return None
    element: Element | None = model
    for _, id in _ID_TEST.findall(path):
        if (element := _with_id(element, id)) is None:
            return None
    target = Target(element, attribute)
    is_value_of_another_kind = any(attribute in each for each in VALUE_ATTRIBUTES.values())
    return Target(element, "") if is_value_of_another_kind and not target.is_value else target


def _with_id(parent: Element, id: str) -> Element | None:
    """The one element inside with this id. A local parameter counts only if no other has it."""
    found = parent.xpath(
        ".//*[@id=$id][not(ancestor-or-self::*[local-name()='annotation' or local-name()='notes'"
        " or local-name()='modelDefinition' or local-name()='unitDefinition'])]",
        id=id,
    )
    found = [each for each in found if tag_of(each) != "model"] or found
    found = [each for each in found if id_of(each) == id] or found
    return found[0] if len(found) == 1 else None


def _namespaces(node: Node, model: Element) -> dict[str, str]:
    """The prefixes. Many files leave `sbml` out, or bind it to another version than the model's."""
    core = etree.QName(model).namespace or ""
    declared = {"sbml": core, **model.nsmap, **node.element.nsmap}
    return {
        prefix: core if is_core(uri) else uri for prefix, uri in declared.items() if prefix and uri
    }
