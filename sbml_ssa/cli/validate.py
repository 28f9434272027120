"""The `validate` command."""

from pathlib import Path
from typing import Annotated

import typer

from sbml_ssa.cli import flags
from sbml_ssa.cli.console import printable, say
from sbml_ssa.cli.outputs import check_outputs


def validate(
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PATH]",
            help="A folder of the SBML Test Suite: stochastic, semantic, both, or one case. "
            "Without it, the example models are checked against their master equations.",
            show_default=False,
        ),
    ] = None,
    method: Annotated[
        flags.Texts,
        flags.flag(
            "--method",
            "NAME",
            "Repeatable. The default is auto, and ode for semantic cases. Other methods run only "
            "the semantic cases that have no reactions.",
        ),
    ] = None,
    case: Annotated[
        flags.Texts,
        flags.flag("--case", "CASE", "Only this case: 3, 1-39 or birth_death. Repeatable."),
    ] = None,
    runs: Annotated[
        int, flags.count("--runs", "Runs of each stochastic case. The default is 10000.")
    ] = 10_000,
    seed: Annotated[int, flags.count("--seed", "The default is 1.")] = 1,
    threads: flags.Threads = None,
    plot: Annotated[
        Path | None, flags.flag("--plot", "FILE", "Plot the Z and corrected Y scores.")
    ] = None,
) -> None:
    """Check methods against exact answers or the SBML Test Suite.

    A stochastic case fails if its p is under 1e-05, which bounds the chance of a false alarm. A
    correct method has a few Z and Y misses, and many Y misses where the tails are heavy.
    """
    from sbml_ssa.validation import run
    from sbml_ssa.validation.outcome import plot_outcomes, summarize

    check_outputs(path or Path(), None, plot)
    methods = method or []
    width = max(map(len, methods), default=0)
    outcomes = []
    for outcome in run.validate(
        path, methods, runs=runs, seed=seed, cases=case or [], threads=threads
    ):
        print(printable(outcome.line(width)), flush=True)
        outcomes.append(outcome)
    print(printable(f"\n{summarize(outcomes)}"))
    if plot:
        plot_outcomes(outcomes, plot)
    if any(outcome.failed for outcome in outcomes):
        raise typer.Exit(1)
    if not any(outcome.passed for outcome in outcomes):
        say("Every case was refused, so nothing was checked.")
        raise typer.Exit(1)
