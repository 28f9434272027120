"""Shielding the HDF5 library, which crashes if a write fails and may hang on a damaged file."""

import io
import mmap
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

#: The end of a file: a mark, and the CRC-32 of all before it. HDF5 does not read that far.
_SEAL, _MARK = struct.Struct("<12sI"), b"sbml-ssa crc"
#: How a global heap starts, and the header of each object in it (HDF5 format specification, III.E).
_HEAP, _HEAP_OBJECT = b"GCOL\x01\0\0\0", struct.Struct("<H6xQ")
_BYTES_AT_ONCE = 2**20
#: HDF5 reads back only its bookkeeping, which it writes in pieces smaller than this.
_MOST_BYTES_REMEMBERED = 2**16


@contextmanager
def sealed_file(path: Path) -> Iterator[io.RawIOBase]:
    """A stream for HDF5 to write. A failure is raised only after the block, when HDF5 is done."""
    with path.open("r+b", buffering=0) as file:
        stream = _UnfailingFile(file)
        try:
            yield stream
        finally:
            if stream.error:
                raise stream.error
    with path.open("r+b") as written:
        written.write(_SEAL.pack(_MARK, _crc(written, path.stat().st_size)))


def is_safe_to_open(path: Path) -> bool:
    """Whether a file matches its seal. One that has none must at least have sound heaps."""
    size = path.stat().st_size - _SEAL.size
    if size <= 0:
        return False
    with path.open("rb") as file:
        file.seek(size)
        mark, checksum = _SEAL.unpack(file.read())
        if mark == _MARK:
            return _crc(file, size) == checksum
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return _has_sound_heaps(content)


def _crc(file: BinaryIO, size: int) -> int:
    file.seek(0)
    checksum = 0
    for start in range(0, size, _BYTES_AT_ONCE):
        checksum = zlib.crc32(file.read(min(_BYTES_AT_ONCE, size - start)), checksum)
    return checksum


def _has_sound_heaps(content: mmap.mmap) -> bool:
    """Heaps hold the texts. HDF5 keeps no checksum of them, and loops on an object of no size."""
    end = 0
    while (start := content.find(_HEAP, end)) >= 0:
        at = start + _HEAP_OBJECT.size
        end = start + int.from_bytes(content[start + len(_HEAP) : at], "little")
        if not at <= end <= len(content):
            return False
        while at + _HEAP_OBJECT.size <= end:
            index, size = _HEAP_OBJECT.unpack_from(content, at)
            step = _HEAP_OBJECT.size + (size + 7) // 8 * 8 if index else size  # 0 is free space
            if not _HEAP_OBJECT.size <= step <= end - at:
                return False
            at += step
    return True


class _UnfailingFile(io.RawIOBase):
    """A file that notes its first failure in `error`, and from then on only seems to be written."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._position = self._size = 0
        self._unwritten: list[tuple[int, bytes]] = []
        self.error: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, buffer: Any) -> int:
        data = rest = memoryview(buffer).cast("B")
        with self._noting_failure():
            self._file.seek(self._position)
            while rest and not self.error:
                rest = rest[self._file.write(rest) :]
        if self.error and len(data) <= _MOST_BYTES_REMEMBERED:
            self._unwritten.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        out, start = memoryview(buffer).cast("B"), self._position
        with self._noting_failure():
            self._file.seek(start)
            out[:] = self._file.read(len(out)).ljust(len(out), b"\0")
        for position, data in self._unwritten:
            low, high = max(start, position), min(start + len(out), position + len(data))
            if low < high:
                out[low - start : high - start] = data[low - position : high - position]
        self._position += len(out)
        return len(out)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        with self._noting_failure():
            self._file.truncate(self._size)
        return self._size

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
