"""The flags that several commands share, with their help."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from sbml_ssa.version import VERSION


def flag(name: str, metavar: str, help: str) -> Any:
    """An option that takes a value."""
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def count(name: str, help: str) -> Any:
    """An option that takes a whole number, which may be written like 1e6."""
    return typer.Option(name, metavar="N", help=help, show_default=False, parser=_whole_number)


def version_option(*names: str) -> Any:
    """A switch that prints the version and ends the command."""
    return typer.Option(*names, callback=_print_version, is_eager=True, help="Show the version.")


def _whole_number(text: str) -> int:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r} is not a whole number.")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sbml-ssa {VERSION}")
        raise typer.Exit


Texts = list[str] | None

# ---- The model

Source = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="An SBML or Antimony file, or the name of an example such as birth_death.",
        show_default=False,
    ),
]
Set = Annotated[
    Texts,
    flag(
        "--set",
        "NAME=NUMBER",
        "Change a parameter, a size or an initial amount; [X] is a concentration. With a"
        " distribution such as 'k=lognorm(0.3)', each run draws its own. Repeatable.",
    ),
]
Delay = Annotated[
    Texts,
    flag(
        "--delay",
        "REACTION=DELAY",
        "Delay a reaction's completion: R1=2.5, or 'R1=lognorm(s=0.5), consume=all'. Repeatable.",
    ),
]
Clock = Annotated[
    Texts,
    flag(
        "--clock",
        "REACTION=DIST",
        "Give a reaction a clock: 'R2=gamma(a=4, scale=0.5), memory=true, age=1'. Repeatable.",
    ),
]
Split = Annotated[
    str,
    flag(
        "--split",
        "WHICH",
        "Which forward-minus-reverse laws become two channels: declared (default), all or none.",
    ),
]
Combinatorial = Annotated[
    bool, typer.Option("--combinatorial", help="Read the mass-action power X^2 as n*(n-1).")
]
Scale = Annotated[
    str | None,
    flag("--scale", "NUMBER", "Molecules per unit of substance, or 'units' for those declared."),
]

# ---- The runs

TEnd = Annotated[float | None, flag("--t-end", "TIME", "When the runs end.")]
Start = Annotated[
    str | None,
    flag(
        "--start", "TIME|FILE", "When the runs start, by default 0. Or a .nc result to go on from."
    ),
]
Points = Annotated[
    int | None, count("--points", "How many output times, evenly spaced. The default is 101.")
]
Times = Annotated[
    str | None,
    flag("--times", "LIST", "Output times in place of --t-end: 0,1,5 or START:STOP:COUNT[:log]."),
]
Runs = Annotated[int | None, count("--runs", "How many runs. The default is 1.")]
Seed = Annotated[int | None, flag("--seed", "N", "By default one is drawn and shown.")]
FirstRun = Annotated[
    int | None,
    count("--first-run", "The number of the first run, to replay or extend an ensemble."),
]
Method = Annotated[
    str, flag("--method", "NAME", "One of `sbml-ssa methods`. The default, auto, is always exact.")
]
Option = Annotated[
    Texts, flag("--option", "NAME=VALUE", "An option of the method, such as rtol=1e-9. Repeatable.")
]
Observe = Annotated[
    Texts,
    flag(
        "--observe",
        "FORMULAS",
        "What to record, such as 'X,[Y],total=X+Y,peak(X)'. By default, all that varies.",
    ),
]
Keep = Annotated[
    str | None,
    flag("--keep", "WHAT", "runs, summary (mean, sd, min and max, in little memory) or jumps."),
]
Until = Annotated[
    str | None, flag("--until", "FORMULA", "End a run when this holds, such as 'X == 0'.")
]
MaxFirings = Annotated[
    int | None, count("--max-firings", "Fail if one run needs this many firings.")
]

# ---- Where the work is done, and where it goes

Threads = Annotated[int | None, count("--threads", "The default is all usable cores.")]
Scheduler = Annotated[
    str | None, flag("--scheduler", "ADDRESS", "Run on the workers of this Dask scheduler.")
]
Checkpoint = Annotated[
    Path | None,
    flag(
        "--checkpoint", "DIR", "Keep finished work here. The same command then continues from it."
    ),
]
Progress = Annotated[
    bool | None,
    typer.Option(
        "--progress/--no-progress", help="The default is a bar on a terminal.", show_default=False
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Save as NetCDF (.nc), tidy CSV (.csv) or Excel (.xlsx), not stdout.",
    ),
]
Plot = Annotated[Path | None, flag("--plot", "FILE", "Save a plot, as .png, .svg or .pdf.")]
