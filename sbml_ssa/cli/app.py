"""The entry point, and the list of commands."""

import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from functools import wraps
from importlib import import_module
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from sbml_ssa.cli.flags import version_option

#: Each command's module, and its line in the overview. Only the one that is typed is imported.
_COMMANDS = {
    "run": ("run", "Simulate a model."),
    "inspect": ("inspect", "Show a model, and how it will be simulated."),
    "scan": ("scan", "Simulate a model over a grid or a table of values."),
    "export": ("export", "Write an edited model as SBML."),
    "plot": ("plot", "Plot saved results on one axes."),
    "periods": ("rhythms", "List each cycle of an oscillation in a saved result."),
    "spectrum": ("rhythms", "Give the power spectrum of a quantity in a saved result."),
    "autocorrelation": ("rhythms", "Give the autocorrelation of a quantity in a saved result."),
    "distribution": ("answers", "Find each count's probability by the master equation."),
    "first-passage": ("answers", "Find the probability that a condition has held by a time."),
    "sensitivity": ("sensitivity", "Find the derivatives of means and sds by parameters."),
    "fit": ("fit", "Fit parameters to counts from single cells."),
    "tune": ("tune", "Time each method briefly on a model, and rank them."),
    "methods": ("methods", "List the methods, with those that other packages add."),
    "validate": ("validate", "Check methods against exact answers or the test suite."),
    "sedml": ("sedml", "Run the SED-ML experiments of a COMBINE archive."),
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command line, and exit with its status."""
    if arguments is None:  # the process is ours
        _spare_the_collector()
    typed = list(sys.argv[1:] if arguments is None else arguments)
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,  # rich is slow to import, and takes [X] for markup
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_overview)
    for name, (module, summary) in _COMMANDS.items():
        command = _command(name, module, typed) if name in typed else lambda: None
        app.command(name, short_help=summary)(command)
    typer.main.get_command(app).main(typed, prog_name="sbml-ssa")


def _command(name: str, module: str, typed: Sequence[str]) -> Callable[..., None]:
    from sbml_ssa.cli.reporting import reporting

    command = getattr(import_module(f"{__package__}.{module}"), name.replace("-", "_"))
    return reporting(typed)(_with_plain_flags(command))


def _with_plain_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer needs it: a parameter that is a dataclass becomes one for each field."""
    declared = signature(command).parameters.values()
    groups = {
        each.name: each.annotation
        for each in declared
        if isinstance(each.annotation, type) and is_dataclass(each.annotation)
    }
    flat = [
        flag.replace(kind=Parameter.KEYWORD_ONLY)
        for each in declared
        for flag in (
            signature(each.annotation).parameters.values() if each.name in groups else [each]
        )
    ]

    @wraps(command)
    def gathered(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(*(values.pop(field.name) for field in fields(group)))
        command(**values)

    vars(gathered)["__signature__"] = Signature(flat)
    gathered.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return gathered


def _spare_the_collector() -> None:
    """Imports make many objects and little garbage, and searching them would slow a short run."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _overview(version: Annotated[bool, version_option("--version")] = False) -> None:
    """Exact stochastic simulation of SBML models.

    Start with: sbml-ssa run birth_death --t-end 2 --runs 1000 --plot out.png
    """
