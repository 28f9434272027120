"""`sbml-ssa sedml`."""

from pathlib import Path
from typing import Annotated

import typer

from sbml_ssa.cli.console import say
from sbml_ssa.cli.flags import version_option

_EXTRA = ("libcombine", "lxml", "yaml")


def sedml(
    archive: Annotated[
        Path, typer.Option("-i", "--archive", metavar="FILE", help="The COMBINE archive (.omex).")
    ],
    out_dir: Annotated[
        Path,
        typer.Option(
            "-o", "--out-dir", metavar="DIR", help="Where reports, plots and log.yml are written."
        ),
    ] = Path(),
    version: Annotated[bool, version_option("-v", "--version")] = False,
) -> None:
    """Run the SED-ML experiments of a COMBINE archive."""
    try:
        from sbml_ssa.sedml.run import run_archive
    except ModuleNotFoundError as error:
        if error.name not in _EXTRA:
            raise
        raise ImportError("This needs an extra: pip install 'sbml-ssa[sedml]'") from None

    failures = run_archive(archive, out_dir)
    for failure in failures:
        say(f"error: {failure}")
    say(f"The log is {out_dir / 'log.yml'}.")
    if failures:
        raise typer.Exit(1)
