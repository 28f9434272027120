"""Remembering what has been derived from a definition, for as long as the definition lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from sbml_ssa.model.elements import Definition

T = TypeVar("T")


def per_definition(derive: Callable[[Definition], T]) -> Callable[[Definition], T]:
    """Cache a function of a definition. Its value must not refer to the definition."""
    known: WeakKeyDictionary[Definition, T] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(definition: Definition) -> T:
        if definition not in known:
            known[definition] = derive(definition)
        return known[definition]

    return remembered
