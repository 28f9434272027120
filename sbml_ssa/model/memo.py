"""Remembering what has been derived from a definition, for as long as the definition lives."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from sbml_ssa.locks import PREPARING
from sbml_ssa.model.elements import Definition

F = TypeVar("F", bound=Callable[..., Any])

_KEPT = 4


def per_definition(derive: F) -> F:
    """Cache a function of a definition, for its last few other arguments.

    The value must not refer to the definition, or neither would ever be freed.
    """
    known: WeakKeyDictionary[Definition, dict[tuple, Any]] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(definition: Definition, *arguments: Any) -> Any:
        try:
            return known[definition][arguments]
        except KeyError:
            pass
        with PREPARING, no_collection():
            values = known.setdefault(definition, {})
            if arguments not in values:
                values[arguments] = derive(definition, *arguments)
            for old in list(values)[:-_KEPT]:
                del values[old]
            return values[arguments]

    return cast(F, remembered)


@contextmanager
def no_collection() -> Iterator[None]:
    """Pause the collector of cycles, which would double the time to make a network's tables."""
    if was_enabled := gc.isenabled():  # another thread may have paused it, and will resume it
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
