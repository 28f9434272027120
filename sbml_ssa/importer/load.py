"""From a file, a text or a document to a `Definition`."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import antimony_text, files, submodels
from sbml_ssa.importer.additions import with_additions
from sbml_ssa.importer.definition import definition_from
from sbml_ssa.importer.document import parse, reclaim_classes, text_of_document, with_notes
from sbml_ssa.importer.extensions import annotation_notes
from sbml_ssa.importer.places import inside
from sbml_ssa.importer.syntax import too_deep
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import check_cycles, initial_values
from sbml_ssa.model.memo import no_collection
from sbml_ssa.model.names import quoted

_SUFFIXES = (".xml", ".sbml", ".ant", ".gz")
_SIGNS_OF_TEXT = ("\n", "\r", "<", "->", ";", "=")


def read(source: object) -> Definition:
    """The model in a file, a text or a libSBML document."""
    reclaim_classes()
    with no_collection():
        return _read(source)


def as_written(text: str) -> Definition:
    """What flat SBML text says to any tool, without what an annotation of `to_sbml` adds."""
    reclaim_classes()
    document = parse(text).document
    return definition_from(document.getModel())


def example_path(name: str) -> Path:
    """The file of a model that comes with the library."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "test_models"
    if not folder.is_dir():  # a checkout keeps them beside the package
        folder = package.parent / "test_models"
    paths = {path.stem: path for path in sorted(folder.glob("*.xml"))}
    if (stem := str(name).removesuffix(".xml")) not in paths:
        raise ValueError(f"there is no example {name!r}. The examples are {', '.join(paths)}")
    return paths[stem]


def _read(source: object) -> Definition:
    if isinstance(source, libsbml.SBMLDocument):
        location = source.getLocationURI().removeprefix("file:")
        with inside("the SBML document"):
            text = files.tidy(text_of_document(source))
            return _definition(text, Path(location).parent if location else None)
    if isinstance(source, str) and re.fullmatch(r"(https?|ftp)://\S+", source):
        raise ModelError(f"{source}: nothing is fetched from the network. Download the file first")
    if isinstance(source, str) and _is_text(source):
        with inside("the model's text"):
            return _definition(files.tidy(source), None)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            "source must be a path, SBML or Antimony text, or an SBMLDocument, "
            f"not {type(source).__name__}"
        )
    path = Path(source)
    with inside(str(path)):
        text = files.read_text(path)
        if not text.startswith("<") and {".xml", ".sbml"} & set(path.suffixes[-2:]):
            raise ModelError(f"it is not SBML, or any XML: it starts with {quoted(text.strip())}")
        return replace(_definition(text, path.parent), origin=path.name)


def _is_text(source: str) -> bool:
    if "\n" not in source and source.lower().endswith(_SUFFIXES):
        return False
    looks_like_text = not source.strip() or any(sign in source for sign in _SIGNS_OF_TEXT)
    return looks_like_text and not os.path.exists(source)  # noqa: PTH110 (takes text of any length)


def _definition(text: str, folder: Path | None) -> Definition:
    if not text.startswith("<"):
        text = antimony_text.sbml_of(text, folder)
    document, screened, notes = parsed = parse(text)
    former = None
    if submodels.has_submodels(document):
        former = partial(submodels.flattened_as_in_version_1, text, folder and folder.resolve())
        text, inner_notes = submodels.flattened(with_notes(text, parsed), folder)
        notes = list(dict.fromkeys(notes + inner_notes))
        document, screened, _ = parse(text)
    notes += annotation_notes(screened, document)
    try:
        definition = definition_from(document.getModel())
        notes = [*definition.notes, *notes]
        definition = replace(definition, source=text, former_source=former, notes=tuple(notes))
        check_cycles(definition)
        definition = with_additions(definition, text)
        initial_values(definition)
    except RecursionError:  # sympy's own walks, on long lists nested in one another
        raise too_deep() from None
    return definition
