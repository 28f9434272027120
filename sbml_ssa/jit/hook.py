"""Calls between parts that are compiled apart, so that a model waits only for those it uses."""

import ctypes
from collections.abc import Callable
from typing import Any

from sbml_ssa.jit.cache import kernel
from sbml_ssa.jit.pointers import call_for_integer
from sbml_ssa.jit.struct import Struct, address_of, inline, type_of

_C_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
#: What a call returns if the code behind it raised an exception.
RAISED = 0


class Hook(Struct):
    """A function from an integer to an integer, for kernels and for Python. It may be empty."""

    def __init__(self, code: int = 0, target: int = 0, owners: Any = None) -> None:
        self.code, self.target = code, target
        self._owners = owners
        self._function = _C_FUNCTION(code), target

    def _become(self, other: "Hook") -> None:
        """Lead kernels to where another hook leads."""
        self.code, self.target, self._owners = other.code, other.target, (self._owners, other)

    @inline
    def call(self, argument: int) -> int:
        """Call it from a kernel."""
        return call_for_integer(self.code, self.target, argument)

    def __call__(self, argument: int = 0) -> int:
        """Call it from Python, without the global interpreter lock."""
        function, target = self._function
        return function(target, argument)


def compiled(method: Any) -> Hook:
    """A hook to the compiled form of a `Struct`'s bound method."""
    target = method.__self__
    code = kernel(type_of(target), method.__func__)
    return Hook(code.address, address_of(target), (code, target))


def deferred(make: Callable[[], Hook], errors: list[BaseException]) -> Hook:
    """A hook that is made, and so perhaps compiled, only when it is first called."""

    def first_call(argument: int) -> int:
        made = make()
        hook._become(made)
        return made(argument)

    hook = interpreted(first_call, errors)
    return hook


def interpreted(function: Callable[[int], int], errors: list[BaseException]) -> Hook:
    """A hook to a Python function. What that raises is put in `errors`."""

    def guarded(target: int, argument: int) -> int:
        try:
            return function(argument)
        except BaseException as error:  # it cannot pass through the kernel, Ctrl-C included
            errors.append(error)
            return RAISED

    callback = _C_FUNCTION(guarded)
    return Hook(ctypes.cast(callback, ctypes.c_void_p).value or 0, 0, callback)
