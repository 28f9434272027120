"""`sbml-ssa tune`."""

from typing import TYPE_CHECKING, Annotated

from sbml_ssa.cli import advice, flags
from sbml_ssa.cli.console import aligned, printable, say
from sbml_ssa.cli.inputs import ModelFlags

if TYPE_CHECKING:
    from sbml_ssa.execution.inspection.tuning import Timing


def tune(
    t_end: Annotated[float, flags.flag("--t-end", "TIME", "When the runs that you plan end.")],
    runs: Annotated[
        int, flags.count("--runs", "How many runs you plan. The default is 1000.")
    ] = 1000,
    *,
    model: ModelFlags,
) -> None:
    """Time each method briefly on a model, and rank them."""
    from sbml_ssa.api.model import definition_of
    from sbml_ssa.execution.inspection.tuning import timings

    scale, definition = model.molecules, definition_of(model.load())
    measured = []
    for timing in timings(definition, t_end, runs, scale):
        measured.append(timing)
        if timing.problem is None:
            say(f"Timed {timing.method}.")
    print(ranking(measured))


def ranking(measured: "list[Timing]") -> str:
    """The timings as a table, exact methods first. The first one given is that of `auto`."""
    from sbml_ssa.execution.inspection.workload import duration

    auto = measured[0]
    timed = [timing for timing in measured if timing.problem is None]
    timed.sort(key=lambda timing: (not timing.exact, timing.seconds_per_run))
    rows = [("method", "per run", "per firing", "against auto", "")]
    for timing in timed:
        rows.append(
            (
                timing.method,
                "about " * timing.estimated + duration(timing.seconds_per_run),
                duration(timing.seconds_per_firing) if timing.seconds_per_firing else "-",
                _compared(timing, auto),
                "auto picks this" if timing is auto else "" if timing.exact else "not exact",
            )
        )
    problems = [_problem(timing) for timing in measured if timing.problem]
    return "\n".join([aligned(rows), *(["", "Not timed:"] if problems else []), *problems])


def _problem(timing: "Timing") -> str:
    mark = "" if timing.exact else " (not exact)"
    return printable(f"  {timing.method}{mark}: {advice.reworded(str(timing.problem))}")


def _compared(timing: "Timing", auto: "Timing") -> str:
    from sbml_ssa.execution.inspection.workload import rounded

    ratio = timing.seconds_per_run / auto.seconds_per_run
    if timing is auto or not 0 < ratio < float("inf"):
        return "-"
    return f"{rounded(max(ratio, 1 / ratio), 2)}x {'slower' if ratio > 1 else 'faster'}"
