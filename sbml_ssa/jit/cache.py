"""Compiling a method to a C function, once for each version of the sources."""

import sys
from collections.abc import Callable, Iterator
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import FunctionType
from typing import Any

from sbml_ssa.locks import PREPARING

_PACKAGE = Path(__file__).parent.parent
_KERNEL_SOURCES = (
    "jit/*.py", "expr/intervals.py", "expr/extended.py", "expr/lookup.py",
    "expr/tapes.py", "lowering/layout.py",
    "lowering/events.py", "lowering/switches.py", "lowering/scale.py", "codegen/**/*.py",
    "runtime/*.py", "solvers/**/*.py", "integrators/*.py", "steppers/**/*.py", "driver/*.py",
)  # fmt: skip
# Read at import, so that it describes the code in memory even if the files are replaced later.
_FILES = sorted(file for pattern in _KERNEL_SOURCES for file in _PACKAGE.glob(pattern))
_SOURCES = sha256(b"".join(file.read_bytes() for file in _FILES)).digest()

NOTICE = "Compiling the solver. This takes some seconds, and is kept for later runs."

_listeners: list[Callable[[], None]] = []


class announcing:
    """Call back once if a kernel is not in the cache and must be compiled. The outermost wins."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback

    def __enter__(self) -> None:
        _listeners.append(self._callback)

    def __exit__(self, *_: object) -> None:
        if self._callback in _listeners:
            _listeners.remove(self._callback)


def announce() -> None:
    """Something is being compiled."""
    for callback in _listeners[:1]:
        callback()
    _listeners.clear()


def kernel(struct_type: Any, method: Callable[..., int]) -> Any:
    """The numba `cfunc` that takes an object's address and an integer, and calls the method."""
    with PREPARING:
        return _kernel(struct_type, method)


@cache
def _kernel(struct_type: Any, method: Callable[..., int]) -> Any:
    from numba import types
    from numba.extending import intrinsic

    from sbml_ssa.jit.store import c_function
    from sbml_ssa.jit.struct import OPTIONS, jitable

    @intrinsic
    def view(typing: Any, address: Any) -> Any:
        announce()  # numba asks for types only when it compiles
        pointer = lambda context, builder, _, args: builder.inttoptr(  # noqa: E731
            args[0], context.get_value_type(struct_type)
        )
        return struct_type(types.int64), pointer

    # numba's cache knows a function by its name and its file's date, and not by what it calls.
    names = {"__name__": __name__, "_method": jitable(method), "_view": view}
    entry = FunctionType(_entry.__code__, names)
    digest = _digest(struct_type)
    entry.__qualname__ = f"{struct_type.name}_{method.__name__}_{digest}"
    signature = types.int64(types.int64, types.int64)
    return c_function(entry, signature, cache=digest is not None, **OPTIONS)


_method: Any = None
_view: Any = None


def _entry(address: int, argument: int) -> int:
    return _method(_view(address), argument)


def _digest(struct_type: Any) -> str | None:
    """A hash of the sources, or None if a class has no file or is made by a function."""
    digest = sha256(_SOURCES)
    for cls in _classes(struct_type):
        if not cls.__module__.startswith(f"{_PACKAGE.name}."):
            file = Path(getattr(sys.modules.get(cls.__module__), "__file__", None) or "")
            if "<locals>" in cls.__qualname__ or not file.is_file():
                return None
            is_in_package = sys.modules[cls.__module__].__package__
            for source in sorted(file.parent.rglob("*.py")) if is_in_package else [file]:
                digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def _classes(struct_type: Any) -> Iterator[type]:
    yield from struct_type.cls.__mro__[:-1]
    for kind in struct_type.fields.values():
        if hasattr(kind, "cls"):
            yield from _classes(kind)
