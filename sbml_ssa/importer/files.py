"""From a file to text that is the same however the file was saved."""

import codecs
import gzip
import os
import re
import zlib
from pathlib import Path
from urllib.parse import unquote

from sbml_ssa.errors import ModelError
from sbml_ssa.importer import limits

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_CHUNK = 2**22
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_DECLARATION = re.compile(r"<\?xml\s[^>]*\?>\s*")
_PADDING = "\ufeff\x00\x1a \t\n"


def read_text(path: Path) -> str:
    """The text of a plain or gzipped file, as `tidy` leaves it."""
    return text_of(_read_bytes(path))


def text_of(data: bytes) -> str:
    """The text in any usual encoding, as `tidy` leaves it."""
    return tidy(_decode(data))


def tidy(text: str) -> str:
    """The text with Unix line ends, no padding, and one form of XML declaration if it is XML."""
    if len(text) > limits.FILE_SIZE:
        raise _too_large()
    text = text.replace("\r\n", "\n").replace("\r", "\n").strip(_PADDING)
    if not text:
        raise ModelError("it is empty")
    if "\x00" in text:
        raise ModelError("it holds binary data, not SBML or Antimony text")
    if not text.startswith("<"):
        return text + "\n"
    declaration = _DECLARATION.match(text)
    body = text[declaration.end() :] if declaration else text
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


def neighbour(reference: str, folder: Path | None, root: Path | None) -> Path:
    """The file that a file in `folder` refers to, which must lie under the model's `root`."""
    if folder is None or root is None:
        raise ModelError(
            f"it refers to the file {reference!r}, and text has no folder to look in. "
            "Load the model from its file"
        )
    name = re.sub(r"^file:(//)?", "", reference)
    if not re.match(r"[A-Za-z][\w+.-]+:", name):
        for spelling in (name, unquote(name).replace("\x00", "")):
            path = Path(os.path.realpath(folder / spelling))  # `resolve` raises on a loop of links
            if not path.is_relative_to(root.resolve()):
                break
            if os.path.isfile(path):  # noqa: PTH113 (takes a name of any length)
                return path
        else:
            raise ModelError(f"it refers to the file {reference!r}, which does not exist")
    raise ModelError(
        f"it refers to {reference!r}, and only local files under the model's folder are read. "
        "Copy the file there and refer to it by its name"
    )


def _too_large() -> ModelError:
    return limits.exceeded("its size, decompressed,", limits.FILE_SIZE // 2**20, "MiB")


def _read_bytes(path: Path) -> bytes:
    data = bytearray()
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            while chunk := stream.read(_CHUNK):
                data += chunk
                if len(data) > limits.FILE_SIZE:
                    raise _too_large()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ModelError(f"the gzip data is damaged or cut off ({error})") from None
    except FileNotFoundError:
        raise ModelError("there is no such file") from None
    except OSError as error:
        raise ModelError(f"it cannot be read ({error.strerror})") from None
    if data.startswith(_ZIP):
        raise ModelError(
            "it is a zip archive. Unpack it and load the SBML file inside, "
            "or run a COMBINE archive with `sbml-ssa sedml`"
        )
    return bytes(data)


def _encodings(data: bytes) -> list[str]:
    """What to try, in order. Editors change a file's encoding and leave its declaration."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if 0 in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    declared = _DECLARED_ENCODING.match(data)
    name = declared[1].decode() if declared else "utf-8"
    return ["utf-8", *([] if name.lower().startswith("utf") else [name]), "cp1252", "latin-1"]


def _decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    raise ModelError(f"it is not valid {encoding.upper()} text, so it may be damaged or cut off")
