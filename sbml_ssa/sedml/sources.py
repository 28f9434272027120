"""From an SBML file of an archive to a model, without a way out of the archive."""

from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from lxml import etree

from sbml_ssa.api.load import load
from sbml_ssa.api.model import definition_of
from sbml_ssa.errors import ModelError
from sbml_ssa.importer.limits import FILES, exceeded
from sbml_ssa.importer.places import inside
from sbml_ssa.model.elements import Definition
from sbml_ssa.sedml.archive import Archive, Element, text_of


@dataclass(frozen=True)
class Source:
    """The XML of a model, and the location in the archive that its references start from."""

    xml: Element
    location: str
    archive: Archive

    def copy(self) -> "Source":
        """The same model, with XML of its own to change."""
        return replace(self, xml=deepcopy(self.xml))

    def loaded(self) -> Definition:
        """The model, read from copies of itself and its submodels' files in a scratch folder."""
        with TemporaryDirectory() as folder, inside(self.location):
            path = Path(folder, "model.xml")
            self._write(path, {})
            try:
                return definition_of(load(path))
            except ModelError as error:
                raise type(error)(str(error).removeprefix(f"{path}: ")) from None

    def _write(self, path: Path, copies: dict[str, Path]) -> None:
        """Each reference to a file is replaced by a name made here, so that none leads outside."""
        xml = deepcopy(self.xml)
        for external in xml.iter("{*}externalModelDefinition"):
            for attribute, reference in external.items():
                if etree.QName(attribute).localname == "source":
                    external.set(attribute, self._copy(reference, path.parent, copies).name)
        path.write_text(text_of(xml), encoding="utf-8")

    def _copy(self, reference: str, folder: Path, copies: dict[str, Path]) -> Path:
        location = self.archive.locate(reference, self.location)
        if location not in copies:
            if len(copies) >= FILES:
                raise exceeded("the number of files", FILES, "files")
            copies[location] = folder / f"part{len(copies) + 1}.xml"
            read_source(self.archive, location)._write(copies[location], copies)
        return copies[location]


def read_source(archive: Archive, location: str) -> Source:
    """The model in a file of the archive."""
    with inside(location):
        return Source(archive.xml(location, "sbml"), location, archive)
