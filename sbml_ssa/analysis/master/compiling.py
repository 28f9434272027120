"""Kernels over plain arrays. They share no code, and so no cache key, with the simulator's."""

from collections.abc import Callable
from typing import Any

from sbml_ssa.jit.store import lazy_function
from sbml_ssa.jit.struct import OPTIONS


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that allocates nothing.

    numba's cache knows a function by its file, so a kernel may only call those of its own file.
    """
    return lazy_function(function, **OPTIONS, **options)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered and fused, so that they use vector registers."""
    return kernel(function, fastmath={"reassoc", "contract"})


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is too short to be worth a call."""
    return kernel(function, inline="always")
