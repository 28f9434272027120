"""Ctrl-C at a moment when it does no harm.

An import that is cut short leaves a package half made, and every later use of it fails.
"""

import _signal as signal  # `signal` would spend a tenth of a short call on making enums
import _thread
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_SECONDS_BETWEEN_TRIES = 0.02


@contextmanager
def deferred() -> Iterator[Callable[[], bool]]:
    """Note Ctrl-C, and raise it when the block ends. A second one is raised at once.

    A long block must ask the function that it is given, and stop.
    """
    handler = _Handler(sys._getframe(2), spared=1)
    with handler:
        try:
            yield lambda: handler.presses > 0
        except Exception:
            if not handler.presses:  # otherwise the same Ctrl-C has probably caused it
                raise


def finishing_imports(function: Callable[P, T]) -> Callable[P, T]:
    """Make Ctrl-C in a function wait for the end of any import that is under way."""

    @wraps(function)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        with _Handler(sys._getframe(), spared=0):
            return function(*arguments, **keywords)

    return guarded


def is_import(frame: FrameType) -> bool:
    """Whether a frame belongs to Python's machinery for imports."""
    return frame.f_code.co_filename.startswith("<frozen importlib")


class _Handler:
    """Raises Ctrl-C, except the first `spared` times and during imports that `caller` began.

    As a context it is installed, unless the program has a handler of its own. At the end it passes
    on a Ctrl-C that it has held back.
    """

    def __init__(self, caller: FrameType, spared: int) -> None:
        self._caller, self._spared = caller, spared
        self.presses = 0
        self.retry: threading.Timer | None = None
        self._outer: Any = None

    def __enter__(self) -> None:
        outer = signal.getsignal(signal.SIGINT)
        is_ours = outer is signal.default_int_handler or isinstance(outer, _Handler)
        if is_ours and threading.get_ident() == threading.main_thread().ident:
            self._outer = outer
            signal.signal(signal.SIGINT, self)

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._outer is None:
            return
        self.cancel()
        signal.signal(signal.SIGINT, self._outer)
        if self.presses and kind is None:
            self._outer(signal.SIGINT, sys._getframe())

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.presses += 1
        if self.presses <= self._spared:
            return
        while frame and frame is not self._caller:
            if is_import(frame):
                self._try_later()
                return
            frame = frame.f_back
        self.cancel()
        raise KeyboardInterrupt

    def cancel(self) -> None:
        if self.retry:
            self.retry.cancel()

    def _try_later(self) -> None:
        self.cancel()
        self.retry = threading.Timer(_SECONDS_BETWEEN_TRIES, _thread.interrupt_main)
        self.retry.start()
