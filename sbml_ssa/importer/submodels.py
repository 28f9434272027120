"""Flattening of `comp` models, from local files under the model's folder."""

import faulthandler
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import files, limits
from sbml_ssa.importer.document import first_fault, parse
from sbml_ssa.importer.places import inside

_CRASHED = (
    "libSBML crashed on them. Look for an element without math, an id that is used twice, or a "
    "reference to something that is not defined"
)


def has_submodels(document: libsbml.SBMLDocument) -> bool:
    """Whether the main model is composed of others."""
    return bool(_submodels(document.getModel()))


def flattened(document: libsbml.SBMLDocument, folder: Path | None) -> str:
    """The text of one model that holds all the submodels. The document is changed."""
    with TemporaryDirectory() as scratch:
        library = _Library(folder, Path(scratch))
        library.redirect(document, folder)
        main = document.getModel()
        if library.added(document, main, ()) > limits.SUBMODEL_LINES:
            raise limits.exceeded("the size of its submodels", limits.SUBMODEL_LINES, "lines")
        outcome = Path(scratch) / "outcome"
        _survive(lambda: outcome.write_text(_flat_text_or_cause(document), encoding="utf-8"))
        text = outcome.read_text(encoding="utf-8") if outcome.exists() else _CRASHED
    if not text.startswith("<?xml"):
        raise ModelError(f"its submodels cannot be put together: {text}")
    return files.tidy(text)


def _flat_text_or_cause(document: libsbml.SBMLDocument) -> str:
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)  # it would stop at faults in units
    options.addOption("abortIfUnflattenable", "none")  # `parse` has refused what matters
    document.getErrorLog().clearLog()
    status = document.convert(options)
    if fault := first_fault(document):
        return fault.cause
    if status != libsbml.LIBSBML_OPERATION_SUCCESS:
        return libsbml.OperationReturnValue_toString(status)
    return libsbml.writeSBMLToString(document)


def _survive(action: Callable[[], object]) -> None:
    """Do it in a forked process where there are such: flattening crashes on many faulty models."""
    if not hasattr(os, "fork"):
        action()
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child needs no other thread
        child = os.fork()
    if not child:
        try:
            faulthandler.disable()
            action()
        finally:
            os._exit(0)
    os.waitpid(child, 0)


def _submodels(model: libsbml.Model) -> list[libsbml.Submodel]:
    plugin = model.getPlugin("comp")
    return list(plugin.getListOfSubmodels()) if plugin is not None else []


class _Library:
    """The files that a model refers to. libSBML opens only copies that have passed `parse`."""

    def __init__(self, root: Path | None, scratch: Path) -> None:
        self._root, self._scratch = root, scratch
        self._copies: dict[Path, str] = {}
        self._documents: dict[str, libsbml.SBMLDocument] = {}
        self._sizes: dict[tuple[int, str], int] = {}

    def redirect(self, document: libsbml.SBMLDocument, folder: Path | None) -> None:
        """Point the document's external model definitions at checked copies."""
        plugin = document.getPlugin("comp")
        for external in plugin.getListOfExternalModelDefinitions() if plugin is not None else ():
            path = files.neighbour(external.getSource(), folder, self._root)
            if path not in self._copies:
                with inside(external.getSource()):
                    self._copy(path)
            external.setSource(self._copies[path])

    def added(
        self,
        document: libsbml.SBMLDocument,
        model: libsbml.Model,
        above: tuple[tuple[int, str], ...],
    ) -> int:
        """The lines of XML that the model's submodels add to it."""
        return sum(self._size(document, each.getModelRef(), above) for each in _submodels(model))

    def _copy(self, path: Path) -> None:
        if len(self._copies) >= limits.FILES:
            raise limits.exceeded("the number of files", limits.FILES, "files")
        copy = self._scratch / f"{len(self._copies)}.xml"
        self._copies[path] = str(copy)
        document = self._documents[str(copy)] = parse(files.read_text(path))
        self.redirect(document, path.parent)
        copy.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")

    def _size(
        self, document: libsbml.SBMLDocument, name: str, above: tuple[tuple[int, str], ...]
    ) -> int:
        key = (id(document), name)
        if key in above:
            raise ModelError(f"model {name!r} contains itself as a submodel")
        if len(above) > limits.SUBMODEL_DEPTH:
            raise limits.exceeded("the nesting of submodels", limits.SUBMODEL_DEPTH, "levels")
        if key not in self._sizes:
            self._sizes[key] = self._measure(document, name, (*above, key))
        return self._sizes[key]

    def _measure(
        self, document: libsbml.SBMLDocument, name: str, above: tuple[tuple[int, str], ...]
    ) -> int:
        plugin, model = document.getPlugin("comp"), document.getModel()
        if name not in ("", model.getId()):
            external = plugin.getExternalModelDefinition(name) if plugin is not None else None
            if external is not None:
                other = self._documents[external.getSource()]
                return self._size(other, external.getModelRef(), above)
            model = plugin.getModelDefinition(name) if plugin is not None else None
        if model is None:
            raise ModelError(f"a submodel refers to the model {name!r}, which is not defined")
        return model.toSBML().count("\n") + self.added(document, model, above)
