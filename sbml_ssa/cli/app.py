"""The entry point, and the list of commands."""

import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from sbml_ssa.cli.answers import distribution, first_passage
from sbml_ssa.cli.export import export
from sbml_ssa.cli.fit import fit
from sbml_ssa.cli.flags import version_option
from sbml_ssa.cli.inspect import inspect
from sbml_ssa.cli.methods import methods
from sbml_ssa.cli.plot import plot
from sbml_ssa.cli.reporting import reporting
from sbml_ssa.cli.rhythms import autocorrelation, periods, spectrum
from sbml_ssa.cli.run import run
from sbml_ssa.cli.scan import scan
from sbml_ssa.cli.sedml import sedml
from sbml_ssa.cli.sensitivity import sensitivity
from sbml_ssa.cli.tune import tune
from sbml_ssa.cli.validate import validate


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
    of_results = (plot, periods, spectrum, autocorrelation)
    answers = (distribution, first_passage, sensitivity, fit)
    of_models = (run, inspect, scan, export)
    for command in (*of_models, *of_results, *answers, tune, methods, validate, sedml):
        if (name := command.__name__.replace("_", "-")) in typed:
            app.command()(reporting(typed)(_with_plain_flags(command)))
        else:  # it is only listed, and reading its flags would slow every start
            app.command(name, help=command.__doc__)(lambda: None)
    typer.main.get_command(app).main(typed, prog_name="sbml-ssa")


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
