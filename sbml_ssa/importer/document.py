"""From SBML text to libSBML's document, refusing the faults that could change a result."""

import re
from typing import NamedTuple

import libsbml

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.importer.markup import line_of, screened, without

_PACKAGE = re.compile(r"sbml\.org/sbml/level3/version\d+/(\w+)/version")
_READ_PACKAGES = ("comp", "distrib", "l3v2extendedmath")
_IDLE_PACKAGES = ("layout", "render", "groups", "fbc")

#: Faults after which libSBML has still read all that a simulation needs.
_HARMLESS = frozenset(
    (
        libsbml.MissingXMLDecl,
        libsbml.MissingXMLEncoding,
        libsbml.BadXMLDecl,
        libsbml.NotUTF8,
        libsbml.InvalidSBOTermSyntax,
        libsbml.InvalidMetaidSyntax,
        libsbml.InvalidUnitIdSyntax,
        libsbml.DisallowedMathUnitsUse,
        libsbml.InvalidMathMLAttribute,
        libsbml.L3PackageOnLowerSBML,
        libsbml.IncorrectOrderInModel,
        libsbml.IncorrectOrderInReaction,
        libsbml.IncorrectOrderInKineticLaw,
        libsbml.IncorrectOrderInEvent,
        libsbml.EmptyListElement,
        libsbml.EmptyListInReaction,
        libsbml.EmptyListInKineticLaw,
        libsbml.CompAttributeRequiredMissing,
        libsbml.CompAttributeRequiredMustBeTrue,
    )
)
#: The same, among the faults that share one code.
_HARMLESS_DETAIL = re.compile(
    r"""[Aa]ttribute\ '(?!hasOnly)(\w*[uU]nits|name|metaid|sboTerm|outside|charge|\w+Type)'
      | required\ attribute\ '(constant|fast)'\ is\ missing
      | L3\ package\ '(layout|render|groups|fbc)\w*'\ cannot\ be\ used
      | <(max|min|rem|quotient|implies)>\ is\ not\ valid\ in
      | <listOf\w+>\ cannot\ be\ empty""",
    re.VERBOSE,
)
_CLUTTER = re.compile(r"http://www\.sbml\.org/\S+ |\s+For more information.*")

#: Classes that libSEDML and libCombine also bundle, and take over from libSBML when imported.
_SHARED_CLASSES = (
    "ASTNode", "XMLNode", "XMLToken", "XMLTriple", "XMLAttributes", "XMLNamespaces", "XMLError",
    "XMLErrorLog",
)  # fmt: skip


class Fault(NamedTuple):
    """An error that libSBML has logged."""

    line: int
    column: int
    cause: str


def reclaim_classes() -> None:
    """Make libSBML return its own classes, even if a sister library was imported after it."""
    for name in _SHARED_CLASSES:
        getattr(libsbml._libsbml, f"{name}_swigregister")(getattr(libsbml, name))


def parse(text: str) -> libsbml.SBMLDocument:
    """The document, which must be kept for as long as any of its parts is in use."""
    text = screened(text)
    document = libsbml.readSBMLFromString(text)
    _check_packages(document)
    if first_fault(document):
        # libSBML does not say that a fault is in a unit definition, so look again without them.
        text = without(text, "listOfUnitDefinitions")
        if fault := first_fault(libsbml.readSBMLFromString(text)):
            raise ModelError(f"{line_of(text, fault.line, fault.column)}: {fault.cause}")
    if document.getModel() is None:
        raise ModelError("it holds no <model>")
    return document


def text_of_document(document: libsbml.SBMLDocument) -> str:
    """The SBML of a caller's document. A logged error may mean that libSBML dropped a part."""
    if fault := first_fault(document):
        raise ModelError(
            f"libSBML has logged an error for line {fault.line} ({fault.cause.rstrip('.')}). "
            "Pass the file's path instead, or clear the log once the document is corrected"
        )
    return libsbml.writeSBMLToString(document)


def first_fault(document: libsbml.SBMLDocument) -> Fault | None:
    """The first error that libSBML has logged and that matters."""
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if not (error.isError() or error.isFatal()) or error.getErrorId() in _HARMLESS:
            continue
        if error.getCategory() == libsbml.LIBSBML_CAT_UNITS_CONSISTENCY:
            continue
        # A message quotes the rule of the specification, and then says what broke it.
        lines = [line.strip() for line in error.getMessage().strip().splitlines()]
        details = [line for line in lines[1:] if not line.startswith("Reference:")]
        cause = " ".join(details or lines[:1])
        if error.getPackage() not in _IDLE_PACKAGES and not _HARMLESS_DETAIL.search(cause):
            return Fault(error.getLine(), error.getColumn(), _CLUTTER.sub("", cause))
    return None


def _check_packages(document: libsbml.SBMLDocument) -> None:
    namespaces = document.getNamespaces()
    for index in range(namespaces.getLength() if document.getLevel() >= 3 else 0):
        uri = namespaces.getURI(index)
        known = _PACKAGE.search(uri)
        name = known[1] if known else namespaces.getPrefix(index)
        is_read = name in _READ_PACKAGES + _IDLE_PACKAGES or uri == document.getURI()
        if not is_read and document.getPackageRequired(uri):
            raise UnsupportedError(
                f"the model requires the SBML package {name}, which is not supported. "
                "The supported packages are comp and distrib"
            )
