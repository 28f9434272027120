"""Text for people. Data goes to stdout, and everything else to stderr."""

import sys
from collections.abc import Sequence

from sbml_ssa.stderr import STDERR


def say(text: str) -> None:
    """Write a line to stderr, above any progress bar."""
    line = printable(text)
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(line, file=STDERR)
    else:
        print(line, file=STDERR, flush=True)


def printable(text: str) -> str:
    """The text without the control characters that a terminal would obey, apart from newlines."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Rows of cells as lines, in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)) for row in rows)
    return printable("\n".join(indent + line.rstrip() for line in lines))
