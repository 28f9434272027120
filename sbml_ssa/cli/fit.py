"""`sbml-ssa fit`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.answers import AnswerFlags, Start, write_answer
from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags, merged, parsed
from sbml_ssa.cli.job import executor_at
from sbml_ssa.cli.outputs import check_outputs

if TYPE_CHECKING:
    import pandas as pd

    from sbml_ssa.api.fit import Fit

_Data = Annotated[
    Path,
    typer.Argument(
        metavar="DATA", help="A CSV or Excel file with one cell in each row.", show_default=False
    ),
]
_Parameters = Annotated[
    list[str],
    flags.flag("--parameter", "NAMES", "What to fit, such as 'k_on,k_off=0.1:10'. Repeatable."),
]
_Detection = Annotated[
    str | None,
    flags.flag("--detection", "CHANCE", "That a molecule is seen: 0.3, or 'M=0.3,P=0.9'."),
]
_Starts = Annotated[int, flags.count("--starts", "How many searches. The default is 1.")]
_Evaluations = Annotated[
    int, flags.count("--max-evaluations", "The most in one search. The default is 1000.")
]
_Level = Annotated[float, flags.flag("--level", "NUMBER", "Of the intervals. The default is 0.95.")]
_Intervals = Annotated[
    bool,
    typer.Option("--intervals/--no-intervals", help="Whether to find each parameter's interval."),
]


def fit(
    model: ModelFlags,
    data: _Data,
    parameters: _Parameters,
    answer: AnswerFlags,
    detection: _Detection = None,
    start: Start = None,
    starts: _Starts = 1,
    seed: flags.Seed = None,
    max_evaluations: _Evaluations = 1000,
    level: _Level = 0.95,
    intervals: _Intervals = True,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Fit parameters to counts from single cells, and find how well the data fixes them.

    Without -o it prints each value and its interval as CSV. After Ctrl-C it gives the best values
    so far.
    """
    from sbml_ssa.analysis.questions import fraction
    from sbml_ssa.api.fit import fit
    from sbml_ssa.execution.ensemble import Interrupted

    arguments = {**answer.arguments(model), "start": start, "starts": starts, "seed": seed}
    check_outputs(data, answer.output, answer.plot, "data")
    fraction(level, "--level")
    bounds = merged("--parameter", parameters, _bounds)
    arguments["detection"] = parsed("--detection", detection or "1", _chances)
    arguments["max_evaluations"], loaded = max_evaluations, model.load()
    with executor_at(scheduler) as executor:
        where = {"threads": threads, "executor": executor}
        try:
            found = fit(loaded, data, bounds, **where, **arguments)
        except Interrupted as stop:
            if stop.result is not None:
                say(f"not converged, {_summary(stop.result)}")
                _write(stop.result, stop.result._table(), answer)
            raise
        say(_summary(found))
        table = found._table()
        try:
            if intervals:
                table = found.intervals(level, progress=answer.progress, **where)
        finally:  # the values are worth having without their intervals
            _write(found, table, answer)


def _bounds(text: str) -> dict[str, tuple[float, float] | None]:
    """`k_on`, or `k_on=LOW:HIGH`, or several with commas between."""
    found: dict[str, tuple[float, float] | None] = {}
    for part in filter(None, forms.parts(text)):
        name, has_bounds, rest = (each.strip() for each in part.partition("="))
        if has_bounds and rest.count(":") != 1:
            raise ValueError("Give bounds as k_on=0.1:10, or as k_on=0.1: for only one.")
        if name in found:
            raise ValueError(f"It gives {name} twice.")
        low, _, high = (each.strip() for each in rest.partition(":"))
        ends = forms.number(low) if low else -math.inf, forms.number(high) if high else math.inf
        found[name] = ends if has_bounds else None
    return found


def _chances(text: str) -> Any:
    return forms.values(text) if "=" in text else forms.number(text)


def _summary(found: "Fit") -> str:
    estimate, seed = found._found, found._facts["seed"]
    words = f"log-likelihood {found.log_likelihood:.3f} after {estimate.evaluations:,} evaluations"
    if len(estimate.reached) > 1:
        alike = sum(each > max(estimate.reached) - 0.1 for each in estimate.reached)
        words += f", reached by {alike} of {len(estimate.reached)} starts, seed {seed}"
    return words


def _write(found: "Fit", table: "pd.DataFrame", answer: AnswerFlags) -> None:
    try:
        write_answer(
            table.to_xarray().assign_attrs(table.attrs), table.reset_index(), answer.output
        )
    finally:  # the plot is wanted even if a reader such as `head` has left
        if answer.plot:
            from sbml_ssa.results.plotting.canvas import saved_figure

            with saved_figure(answer.plot) as figure:
                found.plot(figure=figure)
