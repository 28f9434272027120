"""What a file says outside core SBML: in packages, and in annotations that other tools simulate."""

import re
from collections import defaultdict

import libsbml

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.model.names import listed

#: That of the annotations that `to_sbml` writes.
NAMESPACE = "urn:sbml-ssa:1"
READ_PACKAGES = ("core", "comp", "distrib", "l3v2extendedmath")
_IDLE_PACKAGES = ("layout", "render", "groups", "fbc")
_PACKAGE = re.compile(r"sbml\.org/sbml/level3/version\d+/(\w+)")
_CORE = re.compile(r"sbml\.org/sbml/level[12]|w3\.org/")
_NAMESPACE = re.compile(r"""xmlns(?::([\w.-]+))?\s*=\s*["']([^"']*)["']""")
_DRAFT_DRAW = re.compile(r"<(?:[\w.-]+:)?drawFromDistribution\b")
#: Packages that change the mathematics, whatever the file says in `required`.
_MATHEMATICAL = ("arrays", "dyn", "multi", "qual", "spatial")

#: What an annotation that holds dynamics looks like, and what to say of the elements that have it.
_DYNAMICS = {
    r"<DelayType>(?![^<]*\btype=[Nn]one\b)": (
        "The BioscrapeAnnotation of {} holds a delay (DelayType), with any reactants and products "
        "that follow it. All of these are ignored. Add them to the reaction, and use with_delay."
    ),
    r"\brule_frequency=(?!repeat)": (
        "The BioscrapeAnnotation of {} applies the rule only at certain times (rule_frequency). "
        "That is ignored, and the rule always holds. Use an initial assignment or an event."
    ),
    r"""\bibiosim:type\s*=\s*["'](?!grid)|<annotation>\s*(Death|\w+metric Division|Move )""": (
        "The iBioSim annotation of {} makes a cell die, divide or move. That is ignored, and only "
        "the event's assignments are made. To end a run at a death, use until."
    ),
    r"""\bibiosim:(?:grid\b|type\s*=\s*["']grid)|<(array|vector|matrix):\1\b""": (
        "The iBioSim annotation of {} makes it an array or a grid. That is ignored, and there is "
        "one of it. Export the model flattened."
    ),
    r"<MesoRD:(?:diffusion|csg)\b": (
        "The MesoRD annotation of {} holds diffusion or a geometry. That is ignored, and each "
        "compartment is well mixed."
    ),
    r"<(?:[\w.-]+:)?[Dd]elay[\s/>]": (
        "An annotation of {} holds a <delay>, which is ignored. To delay a reaction, use "
        "with_delay."
    ),
}
#: One of these is in each of them, and they are far quicker to look for.
_WORDS = ("elay", "rule_frequency", "ibiosim:", "fakeuri", "MesoRD:", "Death", "Division", "Move ")
_FUNCTIONS = (
    "sbml.org/annotations/distribution",
    "sbml.org/annotations/symbols",
    f'<table xmlns="{NAMESPACE}"',
)
_ANNOTATION = re.compile(r"<((?:\w+:)?annotation)\b.*?</\1\s*>", re.DOTALL)


def is_meaningful(annotation: str) -> bool:
    """Whether it says what a function definition stands for, or holds dynamics."""
    return any(address in annotation for address in _FUNCTIONS) or bool(_signs(annotation))


def _signs(annotation: str) -> list[str]:
    if not any(word in annotation for word in _WORDS):
        return []
    return [sign for sign in _DYNAMICS if re.search(sign, annotation)]


def package_notes(text: str) -> list[str]:
    """Refuse the packages that screened text needs and uses, and note those that it may need."""
    text = _ANNOTATION.sub("", text) if "annotation" in text else text
    if "drawFrom" in text and _DRAFT_DRAW.search(text):
        raise UnsupportedError(
            "drawFromDistribution, from a draft of the package distrib, is not supported. "
            "Call the distribution in the formula, as in normal(10, 1)"
        )
    notes = []
    namespaces = dict.fromkeys(_NAMESPACE.findall(text))
    for prefix, address in namespaces:
        known = _PACKAGE.search(address)
        name = known[1] if known else prefix or address
        is_core = not address or _CORE.search(address)
        if is_core or (known and name in READ_PACKAGES + _IDLE_PACKAGES):
            continue
        prefixes = "|".join(re.escape(p) for p, other in namespaces if other == address)
        flag = re.search(rf"""\s(?:{prefixes}):required\s*=\s*["']\s*(\w+)""", text)
        required = flag[1] if flag else None
        if prefix and not _is_used(text, prefix, name):
            continue
        if required in ("true", "1"):
            raise UnsupportedError(
                f"the model requires the SBML package {name}, which is not supported. "
                "The supported packages are comp and distrib"
            )
        if required is None or name in _MATHEMATICAL:
            notes.append(f"What the file says in the package {name} is ignored.")
    return list(dict.fromkeys(notes))


def _is_used(text: str, prefix: str, name: str) -> bool:
    prefix, name = re.escape(prefix), re.escape(name)
    signs = (
        rf"<{prefix}:(?!listOf)",
        rf"\s{prefix}:(?!required\b)[\w.-]+\s*=",
        f"symbols/{name}/",
    )
    return any(re.search(sign, text) for sign in signs)


def annotation_notes(text: str, document: libsbml.SBMLDocument) -> list[str]:
    """A sentence for each kind of annotation in screened text that another tool would simulate."""
    annotations = _ANNOTATION.finditer(text) if "annotation" in text else ()
    signs = _signs("".join(match[0] for match in annotations))
    found = defaultdict(list)
    for element in document.getListOfAllElements() if signs else ():
        for sign in _signs(element.getAnnotationString()):
            found[sign].append(_place(element))
    return [_DYNAMICS[sign].format(listed(found[sign] or ["the model"])) for sign in signs]


def _place(element: libsbml.SBase) -> str:
    if isinstance(element, libsbml.KineticLaw | libsbml.Trigger):
        element = element.getParentSBMLObject()
    return f"{element.getElementName()} {element.getId() or f'at line {element.getLine()}'}"
