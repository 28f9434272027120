"""Where results go. Everything about a path is checked before the run."""

from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, TypeVar

import typer

from sbml_ssa.cli.console import say
from sbml_ssa.cli.reporting import INTERRUPTED

T = TypeVar("T")

_SUFFIXES = {"-o": (".nc", ".csv"), "--plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")}


def check_outputs(model: Path, output: Path | None, plot: Path | None) -> None:
    """Refuse a path that is the model's, has an unknown format, or cannot be written."""
    from sbml_ssa.results.files import check_writable

    for flag, path in (("-o", output), ("--plot", plot)):
        if path is None:
            continue
        if path.exists() and model.exists() and path.samefile(model):
            raise ValueError(f"{flag} {path} would overwrite the model. Give another file.")
        if path.suffix.lower() not in _SUFFIXES[flag]:
            *others, last = _SUFFIXES[flag]
            raise ValueError(f"{flag} {path}: The name must end in {', '.join(others)} or {last}.")
        check_writable(path)


def deliver(compute: Callable[[], T], write: Callable[[T], None], checkpoint: Path | None) -> None:
    """Write what is computed or, after Ctrl-C, as much as was finished."""
    from sbml_ssa.engine.ensemble import Interrupted

    try:
        result = compute()
    except Interrupted as interruption:
        if interruption.result is None:
            _stop("Interrupted before any run finished, so nothing was written.", checkpoint)
        write(interruption.result)
        finished, total = interruption.finished, interruption.total
        _stop(f"Interrupted. Wrote the {finished:,} finished runs of {total:,}.", checkpoint)
    write(result)


def _stop(message: str, checkpoint: Path | None) -> NoReturn:
    say(message + (f" The same command continues from {checkpoint}." if checkpoint else ""))
    raise typer.Exit(INTERRUPTED)
