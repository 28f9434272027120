"""Writing files so that a failure leaves what was there before."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

_FORMATS = {".nc": "netcdf", ".csv": "csv", ".xlsx": "excel"}


def as_path(path: str | Path) -> Path:
    """The path that a user gave, with `~` put in."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ValueError(f"Expected a path, not {path!r}.")
    return Path(path).expanduser()


def data_format(path: str | Path) -> str:
    """The format that a result's file name asks for: "netcdf", "csv" or "excel"."""
    suffix = as_path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise ValueError(f"Cannot tell the format of {path}. End its name with .xlsx, .nc or .csv.")
    return _FORMATS[suffix]


def check_writable(path: str | Path) -> None:
    """Raise a ValueError that says why, if `atomic` could not write the file."""
    _new_sibling(_target(path), path).unlink()


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces `path` if all goes well."""
    target = _target(path)
    temporary = _new_sibling(target, path)
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def atomic_text(path: str | Path) -> Iterator[TextIO]:
    """Like `atomic`, but give a stream of UTF-8 text."""
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
        yield stream


def create_once(path: Path, text: str) -> bool:
    """Write a file unless it exists. Of several processes that try, exactly one gets True."""
    draft = _new_sibling(path, path)
    try:
        with atomic_text(draft) as stream:
            stream.write(text)
        try:
            path.hardlink_to(draft)
        except (OSError, NotImplementedError):  # it exists, or the file system has no links
            path.touch(exist_ok=False)
            draft.replace(path)
    except FileExistsError:
        return False
    finally:
        draft.unlink(missing_ok=True)
    return True


def _target(path: str | Path) -> Path:
    """The file to replace. A link is followed, so that it stays a link."""
    target = Path(os.path.realpath(as_path(path)))
    try:
        problem = _problem(target)
    except OSError as error:
        problem = error.strerror
    if problem:
        raise ValueError(f"Cannot write {path}: {problem}. Choose another path.")
    return target


def _problem(target: Path) -> str | None:
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    if not target.exists():
        return None
    if not target.is_file():
        return "it is a folder" if target.is_dir() else "it is not a regular file"
    return None if os.access(target, os.W_OK) else "it is read-only"


def _new_sibling(target: Path, given: str | Path) -> Path:
    sibling = target.with_name(f".unfinished-{secrets.token_hex(8)}{Path(given).suffix}")
    try:
        sibling.touch(exist_ok=False)
    except OSError as error:
        raise ValueError(f"Cannot write {given}: {error.strerror}. Choose another path.") from None
    return sibling
