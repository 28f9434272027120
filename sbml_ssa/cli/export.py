"""`sbml-ssa export`."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags


def export(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="The SBML file, .xml or .xml.gz."),
    ] = None,
    *,
    model: ModelFlags,
) -> None:
    """Write a model as SBML, with the edits that the flags make.

    Without -o it prints the SBML.
    """
    from sbml_ssa.results.files import as_path

    if model.scale is not None:
        raise ValueError("--scale belongs to a run, and is not written to SBML. Leave it out.")
    edited = model.load()
    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as its declaration says
        sys.stdout.write(edited.to_sbml())
        return
    if as_path(output).exists() and as_path(output).samefile(model.path):
        raise ValueError(f"-o {output} would overwrite the model. Give another file.")
    edited.to_sbml(output)
    say(f"Wrote {output}.")
