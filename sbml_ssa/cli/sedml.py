"""`sbml-ssa sedml`."""

from pathlib import Path
from typing import Annotated

import typer

from sbml_ssa.cli import forms
from sbml_ssa.cli.console import say
from sbml_ssa.cli.flags import Scale, Texts, flag, version_option

_EXTRA = ("libcombine", "lxml", "yaml")


def sedml(
    archive: Annotated[
        Path,
        typer.Option(
            "-i",
            "--archive",
            metavar="FILE",
            help="A COMBINE archive (.omex, .sedx) or a SED-ML file.",
        ),
    ],
    out_dir: Annotated[
        Path,
        typer.Option(
            "-o", "--out-dir", metavar="DIR", help="Where reports, plots and log.yml are written."
        ),
    ] = Path(),
    scale: Scale = None,
    file: Annotated[
        Texts,
        flag(
            "--file",
            "ID=PATH",
            "The file for a model or data that is named by a URL or URN. Repeatable.",
        ),
    ] = None,
    version: Annotated[bool, version_option("-v", "--version")] = False,
) -> None:
    """Run the SED-ML experiments of a COMBINE archive."""
    try:
        from sbml_ssa.sedml.run import run_archive
    except ModuleNotFoundError as error:
        if error.name not in _EXTRA:
            raise
        raise ImportError("This needs an extra: pip install 'sbml-ssa[sedml]'") from None

    with forms.about("--scale", scale or ""):
        molecules = forms.scale(scale) if scale else None
    files = dict(map(_supplied, file or ()))
    failures = run_archive(archive, out_dir, scale=molecules, files=files)
    for failure in failures:
        say(f"error: {failure}")
    say(f"The log is {out_dir / 'log.yml'}.")
    if failures:
        raise typer.Exit(1)


def _supplied(text: str) -> tuple[str, str]:
    """A URL may hold `=` too, so the last one starts the path."""
    name, _, path = map(str.strip, text.rpartition("="))
    with forms.about("--file", text):
        if not (name and path):
            raise ValueError("Write it like model1=BIOMD0000000012.xml.")
    return name, path
