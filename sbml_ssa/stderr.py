"""Where messages and progress go. A reader that has left must not cost a result."""

import sys
from contextlib import suppress
from typing import Any


class _Stderr:
    """`sys.stderr`, except that text is dropped if it cannot be written."""

    def write(self, text: str) -> None:
        if sys.stderr:
            with suppress(OSError):
                sys.stderr.write(text)

    def flush(self) -> None:
        if sys.stderr:
            with suppress(OSError):
                sys.stderr.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


STDERR: Any = _Stderr()
