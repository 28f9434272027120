"""Flattening of `comp` models, from local files under the model's folder."""

from pathlib import Path
from tempfile import TemporaryDirectory

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import additions, files, inheritance, limits
from sbml_ssa.importer.document import first_that_matters, parse, with_notes
from sbml_ssa.importer.flattening import flatten
from sbml_ssa.importer.markup import without
from sbml_ssa.importer.places import inside

_CRASHED = (
    "libSBML crashed on them. Look for an element without math, an id that is used twice, or a "
    "reference to something that is not defined"
)


def has_submodels(document: libsbml.SBMLDocument) -> bool:
    """Whether the main model is composed of others."""
    return bool(_submodels(document.getModel()))


def flattened_as_in_version_1(text: str, folder: Path | None) -> str:
    """The text by whose hash a checkpoint of format version 1 knows a `comp` model."""
    return flattened(parse(without(text, "message")).document, folder, is_bare=True)[0]


def flattened(
    document: libsbml.SBMLDocument, folder: Path | None, is_bare: bool = False
) -> tuple[str, list[str]]:
    """The text of one model that holds all the submodels, and the notes on the other files.

    The document is changed. A bare text has no notes, and nothing that submodels inherit.
    """
    with TemporaryDirectory() as scratch:
        library = _Library(folder, Path(scratch), is_bare)
        library.redirect(document, folder)
        main = document.getModel()
        if library.added(document, main, ()) > limits.SUBMODEL_LINES:
            raise limits.exceeded("the size of its submodels", limits.SUBMODEL_LINES, "lines")
        has_rates = not is_bare and library.prepare(document)
        library.write()
        outcome = flatten(libsbml.writeSBMLToString(document))
    if outcome is None:
        raise ModelError(f"its submodels cannot be put together: {_CRASHED}")
    fault = first_that_matters(outcome["errors"])
    if cause := fault.cause if fault else outcome["failure"]:
        raise ModelError(f"its submodels cannot be put together: {cause}")
    if not has_rates:
        return files.tidy(outcome["text"]), library.notes
    flat = libsbml.readSBMLFromString(outcome["text"])
    inheritance.settle_rates(flat.getModel())
    return files.tidy(libsbml.writeSBMLToString(flat)), library.notes


def _submodels(model: libsbml.Model) -> list[libsbml.Submodel]:
    plugin = model.getPlugin("comp")
    return list(plugin.getListOfSubmodels()) if plugin is not None else []


class _Library:
    """The files that a model refers to. libSBML opens only copies that have passed `parse`."""

    def __init__(self, root: Path | None, scratch: Path, is_bare: bool) -> None:
        self.notes: list[str] = []
        self._root, self._scratch, self._is_bare = root, scratch, is_bare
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

    def prepare(self, main: libsbml.SBMLDocument) -> bool:
        """Make the models ready to be flattened, and say whether any model has a `rateOf`."""
        documents = [main, *self._documents.values()]
        inner = [each.getModel() for each in self._documents.values()]
        for plugin in (each.getPlugin("comp") for each in documents):
            inner += plugin.getListOfModelDefinitions() if plugin is not None else ()
        texts = [libsbml.writeSBMLToString(each) for each in documents]
        has_rates = any(map(inheritance.has_rates, texts))
        is_timed = any("timeConversionFactor" in text for text in texts)
        if not any("extentConversionFactor" in text for text in texts):
            inheritance.keep_extent(main.getModel(), inner)
        for model in inner:
            inheritance.keep_defaults(model)
            if has_rates and is_timed:
                inheritance.mark_rates(model)
        return has_rates

    def write(self) -> None:
        """Write the copies."""
        for copy, document in self._documents.items():
            Path(copy).write_text(libsbml.writeSBMLToString(document), encoding="utf-8")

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
        parsed = parse(text := files.read_text(path))
        self.notes += parsed.notes
        if additions.recorded(text):
            self.notes.append(f"The sbml-ssa annotation of the submodel {path.name} is ignored.")
        bare = parse(without(text, "message")).document if self._is_bare else None
        document = self._documents[str(copy)] = bare or with_notes(text, parsed)
        self.redirect(document, path.parent)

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
