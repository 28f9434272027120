"""What every command does with warnings, errors and Ctrl-C."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn, TextIO

import typer

from sbml_ssa.cli import advice
from sbml_ssa.cli.console import say
from sbml_ssa.errors import ModelWarning, SSAError

FAILED, BAD_USAGE, INTERRUPTED = 1, 2, 130


@contextmanager
def reporting(arguments: Sequence[str]) -> Iterator[None]:
    """Show each warning as one line, and each error as a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may be in any script
    try:
        from sbml_ssa.jit.cache import NOTICE, announcing

        with _warnings_as_lines(arguments), announcing(lambda: say(NOTICE)):
            yield
        _flush()
    except (typer.Exit, typer.Abort, typer.BadParameter):
        raise
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        _discard(sys.stdout)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _fail(error, arguments)
    finally:
        _flush_or_discard(sys.stderr)


def _fail(error: Exception, arguments: Sequence[str]) -> NoReturn:
    message = _explained(error)
    say(f"error: {_worded(message, arguments)}")
    if command := advice.suggestion(message, arguments):
        say(f"Try: {command}")
    _flush_or_discard(sys.stdout)
    is_usage = isinstance(error, ValueError) and not isinstance(error, SSAError)
    raise typer.Exit(BAD_USAGE if is_usage else FAILED)


def _worded(message: str, arguments: Sequence[str]) -> str:
    has_flags = arguments[0] != "sedml"  # an archive holds its own settings
    return advice.reworded(message) if has_flags else message


def _explained(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, SSAError | ValueError | OSError | ImportError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"There is not enough memory. {error}".strip()
    return (
        f"This is a fault in sbml-ssa ({type(error).__name__}: {error}). To see where, run the"
        " command again as: python -X dev -m sbml_ssa ..."
    )


def _flush() -> None:
    print(end="", flush=True)  # which also works where stdout is closed


def _flush_or_discard(stream: TextIO | None) -> None:
    """What cannot be written must go, or Python would try again as it exits, and fail."""
    if stream:
        try:
            stream.flush()
        except OSError:
            _discard(stream)


def _discard(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _warnings_as_lines(arguments: Sequence[str]) -> Iterator[None]:
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        message = " ".join(str(message).split())
        if message not in shown:
            shown.add(message)
            command = advice.suggestion(message, arguments, advice.ABOUT_THE_MODEL)
            say(f"warning: {_worded(message, arguments)}" + (f" Try: {command}" if command else ""))

    with warnings.catch_warnings():
        warnings.simplefilter("always", ModelWarning)
        warnings.showwarning = show
        yield
