"""Where an experiment's files are: a zip file or one folder. No reference leads out of it."""

import os
import posixpath
import re
import warnings
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
_SEDML_ROOT = re.compile(rb"<(\w+:)?sedML[\s>]")
_HEAD = 2**16  # bytes, within which a file's outermost element starts
_ZIP_FAULTS = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


class OutsideArchive(ModelError):
    """A reference is a URL, a URN, or a path that leads out of the archive."""


class Archive(ABC):
    """Files by their location from a root."""

    @abstractmethod
    def __contains__(self, location: str) -> bool: ...

    @abstractmethod
    def read(self, location: str) -> bytes:
        """What a file holds."""

    @abstractmethod
    def experiments(self) -> list[str]:
        """The SED-ML files to run."""

    def locate(self, reference: str, origin: str = "") -> str:
        """The location of the file that the file at `origin` refers to."""
        for spelling in (reference, unquote(reference)):
            location = _joined(posixpath.dirname(origin), spelling.strip().removeprefix("file:"))
            if location in self:
                return location
        raise ModelError(f"the archive has no file {reference!r}")

    def xml(self, location: str, root: str) -> Element:
        """The outermost element of a file, which must have the name `root`."""
        text = files.text_of(self.read(location))
        check_xml(text, root)
        deep = root == "sbml"  # lxml otherwise stops at 256 levels
        parser = etree.XMLParser(
            resolve_entities=False, no_network=True, remove_comments=True, huge_tree=deep
        )
        try:
            return etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            raise ModelError(f"the XML is broken: {error.msg}") from None


class Zip(Archive):
    """A COMBINE archive, or a zip file with no manifest, read in memory."""

    def __init__(self, file: ZipFile) -> None:
        entries = file.infolist()
        if len(entries) > limits.ENTRIES:
            raise exceeded("the number of its entries", limits.ENTRIES, "entries")
        # zipfile stops at an entry's declared size, so an entry that lies cannot pass this.
        _check_size("its unpacked size", sum(entry.file_size for entry in entries))
        self._file = file
        named = [(_joined("", each.filename), each) for each in entries if not each.is_dir()]
        self._entries: dict[str, ZipInfo] = dict(named)
        self._ambiguous = {name for name, each in named if self._entries[name].CRC != each.CRC}

    def __contains__(self, location: str) -> bool:
        return location in self._entries

    def read(self, location: str) -> bytes:
        if location in self._ambiguous:
            remark = f"the archive has different files named {location}, and the last one is read"
            warnings.warn(remark, ModelWarning, stacklevel=2)
        return self._unpacked(location, self._entries[location].file_size)

    def experiments(self) -> list[str]:
        """The manifest's master files, or else all SED-ML files."""
        if _MANIFEST not in self:
            if found := sorted(filter(self._is_sedml, self._entries)):
                return found
            raise ModelError(
                f"it has no {_MANIFEST} and no SED-ML file, so there is nothing to run"
            )
        with inside(_MANIFEST):
            listed = _sedml_files(self.xml(_MANIFEST, "omexManifest"))
            if not listed:
                raise ModelError("it lists no SED-ML file, so there is nothing to run")
            chosen = [name for name, master in listed.items() if master] or list(listed)
            return list(dict.fromkeys(self.locate(name.removeprefix("/")) for name in chosen))

    def _is_sedml(self, location: str) -> bool:
        if posixpath.basename(location).startswith("."):  # such as what macOS adds to a zip file
            return False
        if location.lower().endswith(".sedml"):
            return True
        with inside(location):
            return location.lower().endswith(".xml") and _is_sedml(self._unpacked(location, _HEAD))

    def _unpacked(self, location: str, most: int) -> bytes:
        entry = self._entries[location]
        if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others unpack without a bound
            raise ModelError("it is not compressed with Deflate. Zip the archive again")
        try:
            with self._file.open(entry) as stream:
                return stream.read(most)
        except (*_ZIP_FAULTS, OSError):
            raise ModelError("it is damaged or encrypted, and cannot be unpacked") from None


class Folder(Archive):
    """A file that the user named, with those in and below its folder."""

    def __init__(self, path: Path) -> None:
        path = Path(os.path.realpath(path))
        self._root, self.name = path.parent, path.name

    def __contains__(self, location: str) -> bool:
        path = os.path.realpath(self._root / location.replace("\0", ""))
        return Path(path).is_relative_to(self._root) and os.path.isfile(path)  # noqa: PTH113

    def read(self, location: str) -> bytes:
        path = self._root / location
        try:
            _check_size("its size", path.stat().st_size)
            return path.read_bytes()
        except OSError as error:
            raise _unreadable(error) from None

    def experiments(self) -> list[str]:
        return [self.name]


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """The archive in a file, or the folder of a bare SED-ML file."""
    file = None
    try:
        with suppress(*_ZIP_FAULTS):
            file = ZipFile(path)
        with path.open("rb") as stream:
            head = stream.read(_HEAD)
    except OSError as error:
        raise _unreadable(error) from None
    if file is not None:
        with file:
            yield Zip(file)
    elif _is_sedml(head) and not head.startswith(b"PK"):
        yield Folder(path)
    else:
        raise ModelError("it is not a COMBINE archive (a zip file) or SED-ML, or it is cut off")


def text_of(root: Element) -> str:
    """A document as text, in which elements start on about the lines that they came from."""
    blank_lines = "\n" * ((root.sourceline or 1) - 1)
    body = etree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>{blank_lines}{body}'


def tag_of(element: Element) -> str:
    """An element's name without its namespace."""
    return str(element.tag).rpartition("}")[2]


def _is_sedml(head: bytes) -> bool:
    return bool(_SEDML_ROOT.search(head.replace(b"\0", b"")))  # UTF-16 and UTF-32 have zeros


def _check_size(what: str, size: int) -> None:
    if size > limits.UNPACKED_SIZE:
        raise exceeded(what, limits.UNPACKED_SIZE // 2**20, "MiB")


def _unreadable(error: OSError) -> ModelError:
    return ModelError(f"it cannot be read ({error.strerror})")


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
        raise OutsideArchive(f"{name!r} is outside the archive, and nothing outside it is read")
    return location
