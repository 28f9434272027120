"""`sbml-ssa sedml`."""

from pathlib import Path
from typing import Annotated

import typer

from sbml_ssa.cli.console import say
from sbml_ssa.version import VERSION

_EXTRA = ("libsedml", "libcombine", "lxml", "yaml")


def print_version(asked: bool) -> None:
    """Answer `--version`."""
    if asked:
        print(f"sbml-ssa {VERSION}")
        raise typer.Exit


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
    version: Annotated[
        bool,
        typer.Option(
            "-v", "--version", callback=print_version, is_eager=True, help="Show the version."
        ),
    ] = False,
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
