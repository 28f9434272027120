"""A COMBINE archive, read in memory. No name from it is ever opened on disk or on the network."""

import posixpath
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import libcombine
from lxml import etree

from sbml_ssa.errors import ModelError, ModelWarning
from sbml_ssa.importer import files
from sbml_ssa.importer.limits import exceeded
from sbml_ssa.importer.markup import check_xml
from sbml_ssa.importer.places import inside
from sbml_ssa.sedml import limits

Element: TypeAlias = etree._Element

_MANIFEST = "manifest.xml"
_ABSOLUTE = re.compile(r"/|[A-Za-z][\w+.-]*:")  # from the root, or with a scheme or a drive
_SEDML_FORMAT = re.compile(r"sed-?ml", re.IGNORECASE)
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


class Archive:
    """The files of an archive, by their location from its root."""

    def __init__(self, file: ZipFile) -> None:
        entries = file.infolist()
        if len(entries) > limits.ENTRIES:
            raise exceeded("the number of its entries", limits.ENTRIES, "entries")
        # zipfile stops at an entry's declared size, so an entry that lies cannot pass this.
        if sum(entry.file_size for entry in entries) > limits.UNPACKED_SIZE:
            raise exceeded("its unpacked size", limits.UNPACKED_SIZE // 2**20, "MiB")
        self._file = file
        named = [(_joined("", each.filename), each) for each in entries if each.filename.strip("/")]
        self._entries: dict[str, ZipInfo] = dict(named)
        self._ambiguous = {name for name, each in named if each.CRC != self._entries[name].CRC}

    def locate(self, reference: str, origin: str = "") -> str:
        """The location of the file that the file at `origin` refers to."""
        for spelling in (reference, unquote(reference)):
            location = _joined(posixpath.dirname(origin), spelling.strip().removeprefix("file:"))
            if location in self._entries:
                return location
        raise ModelError(f"the archive has no file {reference!r}")

    def xml(self, location: str, root: str) -> Element:
        """The outermost element of a file, which must have the name `root`."""
        text = files.text_of(self._read(location))
        check_xml(text, root)
        deep = root == "sbml"  # lxml otherwise stops at 256 levels
        parser = etree.XMLParser(
            resolve_entities=False, no_network=True, remove_comments=True, huge_tree=deep
        )
        try:
            return etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            raise ModelError(f"the XML is broken: {error.msg}") from None

    def experiments(self) -> list[str]:
        """The SED-ML files to run: those that are marked as master, or else all of them."""
        if _MANIFEST not in self._entries:
            raise ModelError(f"it has no {_MANIFEST} at its root, so it is not a COMBINE archive")
        with inside(_MANIFEST):
            listed = _sedml_files(self.xml(_MANIFEST, "omexManifest"))
            if not listed:
                raise ModelError("it lists no SED-ML file, so there is nothing to run")
            chosen = [name for name, master in listed.items() if master] or list(listed)
            return list(dict.fromkeys(self.locate(name.removeprefix("/")) for name in chosen))

    def _read(self, location: str) -> bytes:
        entry = self._entries[location]
        if location in self._ambiguous:
            remark = f"the archive has different files named {location}, and the last one is read"
            warnings.warn(remark, ModelWarning, stacklevel=2)
        if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others unpack without a bound
            raise ModelError("it is not compressed with Deflate. Zip the archive again")
        try:
            with self._file.open(entry) as stream:
                return stream.read(entry.file_size)
        except (*_ZIP_FAULTS, OSError):
            raise ModelError("it is damaged or encrypted, and cannot be unpacked") from None


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """The archive in a file."""
    try:
        file = ZipFile(path)
    except OSError as error:
        raise ModelError(f"it cannot be read ({error.strerror})") from None
    except _ZIP_FAULTS:
        raise ModelError("it is not a COMBINE archive (a zip file), or it is cut off") from None
    with file:
        yield Archive(file)


def text_of(root: Element) -> str:
    """A document as text, in which elements start on about the lines that they came from."""
    blank_lines = "\n" * ((root.sourceline or 1) - 1)
    body = etree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>{blank_lines}{body}'


def tag_of(element: Element) -> str:
    """An element's name without its namespace."""
    return str(element.tag).rpartition("}")[2]


def _sedml_files(root: Element) -> dict[str, bool]:
    """The SED-ML files that a manifest lists, and whether each is a master."""
    manifest = libcombine.readOMEXFromString(text_of(root))
    errors = (manifest.getError(index).getErrorId() for index in range(manifest.getNumErrors()))
    if libcombine.CombineContentMasterMustBeBoolean in errors:
        raise ModelError("master must be true or false")
    return {
        content.getLocation(): content.getMaster()
        for content in map(manifest.getContent, range(manifest.getNumContents()))
        if _SEDML_FORMAT.search(content.getFormat())
    }


def _joined(folder: str, name: str) -> str:
    name = name.replace("\\", "/")
    location = posixpath.normpath(posixpath.join(folder, name))
    if _ABSOLUTE.match(name) or _ABSOLUTE.match(location) or location.split("/")[0] == "..":
        raise ModelError(
            f"{name!r} is outside the archive, and nothing outside it is read. "
            "Put the file in the archive and refer to it by a relative path"
        )
    return location
