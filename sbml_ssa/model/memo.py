"""Remembering what has been derived from a definition, for as long as the definition lives."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar, cast

from sbml_ssa.locks import PREPARING
from sbml_ssa.model.elements import Definition

F = TypeVar("F", bound=Callable[..., Any])

_KEPT = 8


def per_definition(derive: F) -> F:
    """Cache a function of a definition, for its last few other arguments."""
    return _cached(derive, attrgetter("derived"))


def per_structure(derive: F) -> F:
    """The same for a function that reads no value, so that it serves the whole `Family`."""
    return _cached(derive, attrgetter("family.derived"))


def _cached(derive: F, store_of: Callable[[Definition], dict[Any, Any]]) -> F:
    @wraps(derive)
    def remembered(definition: Definition, *arguments: Any) -> Any:
        try:
            return store_of(definition)[derive][arguments]
        except KeyError:
            pass
        with PREPARING, no_collection():
            values = store_of(definition).setdefault(derive, {})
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
