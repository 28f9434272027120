"""Saying where in a model an error is."""

from collections.abc import Iterator
from contextlib import contextmanager

from sbml_ssa.errors import ModelError


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Put the place before the message of a `ModelError` that the block raises."""
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}: {error}") from None
