"""From SBML text to libSBML's document, refusing the faults that could change a result."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer.extensions import READ_PACKAGES, package_notes
from sbml_ssa.importer.flattener import logged_errors
from sbml_ssa.importer.levels import misplaced_units
from sbml_ssa.importer.markup import line_of, screened, without

#: Any other package is idle, unused, or has been named by `package_notes`.
_CHECKED = ("", *READ_PACKAGES)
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
        libsbml.RequiredPackagePresent,
        libsbml.MissingAnnotationNamespace,
        libsbml.DuplicateAnnotationNamespaces,
        libsbml.SBMLNamespaceInAnnotation,
        libsbml.AnnotationNotElement,
        libsbml.NotesNotInXHTMLNamespace,
        libsbml.InvalidNotesContent,
        libsbml.IncorrectOrderInModel,
        libsbml.IncorrectOrderInReaction,
        libsbml.IncorrectOrderInKineticLaw,
        libsbml.IncorrectOrderInEvent,
        libsbml.IncorrectOrderInConstraint,
        libsbml.InvalidConstraintContent,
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


class Parsed(NamedTuple):
    """A document, which must be kept for as long as any of its parts is in use."""

    document: libsbml.SBMLDocument
    #: The text that libSBML read, and a sentence for each part of it that libSBML passed over.
    text: str
    notes: list[str]


def reclaim_classes() -> None:
    """Make libSBML return its own classes, even if a sister library was imported after it."""
    for name in _SHARED_CLASSES:
        getattr(libsbml._libsbml, f"{name}_swigregister")(getattr(libsbml, name))


def parse(text: str) -> Parsed:
    """Read the text, if it is safe and has no fault that matters."""
    text = screened(text)
    notes = package_notes(text)
    document = libsbml.readSBMLFromString(text)
    if first_fault(document):
        # libSBML does not say that a fault is in a unit definition, so look again without them.
        rest = without(text, "listOfUnitDefinitions")
        if fault := first_fault(libsbml.readSBMLFromString(rest)):
            raise ModelError(f"{line_of(rest, fault.line, fault.column)}: {fault.cause}")
    if document.getModel() is None:
        raise ModelError("it holds no <model>")
    return Parsed(document, text, notes + misplaced_units(text, document.getModel()))


def with_notes(text: str, parsed: Parsed) -> libsbml.SBMLDocument:
    """The text's document with its notes and annotations, unless they have a fault."""
    with suppress(ModelError):
        if (whole := screened(text, keeps_notes=True)) != parsed.text:
            document = libsbml.readSBMLFromString(whole)
            return parsed.document if first_fault(document) else document
    return parsed.document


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
    return first_that_matters(logged_errors(document))


def first_that_matters(errors: Iterable[Sequence[Any]]) -> Fault | None:
    """The first of some `logged_errors` after which libSBML may have misread the model."""
    for code, category, package, line, column, message in errors:
        if code in _HARMLESS or category == libsbml.LIBSBML_CAT_UNITS_CONSISTENCY:
            continue
        # A message quotes the rule of the specification, and then says what broke it.
        lines = [each.strip() for each in message.strip().splitlines()]
        details = [each for each in lines[1:] if not each.startswith("Reference:")]
        cause = " ".join(details or lines[:1])
        if package in _CHECKED and not _HARMLESS_DETAIL.search(cause):
            return Fault(line, column, _CLUTTER.sub("", cause))
    return None
