"""Saying where in a model an error is."""

from sbml_ssa.errors import ModelError


class inside:
    """Put the place before the message of a `ModelError` that the block raises."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ModelError):
            raise type(error)(f"{self._place}: {error}") from None
