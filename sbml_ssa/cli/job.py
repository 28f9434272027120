"""What `run` and `scan` share: their flags, and how a job is started, stopped and written."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import typer

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags, merged, parsed
from sbml_ssa.cli.outputs import check_outputs
from sbml_ssa.cli.reporting import INTERRUPTED

if TYPE_CHECKING:
    from sbml_ssa.api.model import Model

T = TypeVar("T")
_NAMED = re.compile(r"""("[^"]+"|'[^']+'|[^=<>!'"]+?)\s*=(?!=)(.*)""", re.DOTALL)


@dataclass(frozen=True)
class JobFlags:
    """The flags that say which runs to do, where, and what becomes of them."""

    t_end: flags.TEnd = None
    points: flags.Points = None
    times: flags.Times = None
    start: flags.Start = None
    runs: flags.Runs = None
    seed: flags.Seed = None
    output: flags.Output = None
    plot: flags.Plot = None
    method: flags.Method = "auto"
    option: flags.Option = None
    observe: flags.Observe = None
    keep: flags.Keep = None
    until: flags.Until = None
    first_run: flags.FirstRun = None
    max_firings: flags.MaxFirings = None
    threads: flags.Threads = None
    scheduler: flags.Scheduler = None
    checkpoint: flags.Checkpoint = None
    progress: flags.Progress = None

    def arguments(self) -> dict[str, Any]:
        """The arguments of `simulate` and `scan` that these flags give."""
        if self.t_end is None and self.times is None:
            raise ValueError("Say how long to simulate, with --t-end TIME or with --times LIST.")
        if self.times is not None and (self.t_end, self.points) != (None, None):
            raise ValueError("--times replaces --t-end and --points. Give one or the other.")
        not_arguments = ("output", "plot", "option", "scheduler")
        return {
            **{name: value for name, value in vars(self).items() if name not in not_arguments},
            "times": parsed("--times", self.times, forms.series),
            "start": parsed("--start", self.start, _start),
            "options": merged("--option", self.option, forms.options),
            "observe": _observed(self.observe or []) or None,
            "keep": "runs" if self.keep is None else self.keep,
        }


def perform(
    model: ModelFlags,
    job: JobFlags,
    compute: "Callable[[Model, dict[str, Any]], T]",
    write: Callable[[T, Path | None], None],
    draw: Callable[[T, Path], None],
    points: int = 1,
) -> None:
    """Check all flags, compute, and write the result or, after Ctrl-C, as much as was finished."""
    from sbml_ssa.execution.ensemble import Interrupted

    def deliver(result: T) -> None:
        try:
            write(result, job.output)
        finally:  # the plot is wanted even if a reader such as `head` has left
            if job.plot:
                draw(result, job.plot)

    arguments = {**job.arguments(), "scale": model.molecules}
    check_outputs(model.path, job.output, job.plot)
    if job.output and job.output.suffix.lower() == ".xlsx":
        _check_sheet(job.output, arguments, points)
    loaded = model.load()
    try:
        with executor_at(job.scheduler) as executor:
            result = compute(loaded, {**arguments, "executor": executor})
    except Interrupted as stop:
        if stop.result is None:
            _leave("Interrupted before any run finished, so nothing was written.", job)
        deliver(stop.result)
        _leave(f"Interrupted. Wrote the {stop.finished:,} finished runs of {stop.total:,}.", job)
    deliver(result)


def _check_sheet(output: Path, arguments: dict[str, Any], points: int) -> None:
    """Refuse a table that is too long for Excel before its runs are done, and lost."""
    from sbml_ssa.results.workbook import check_size

    if arguments["keep"] == "jumps":
        raise ValueError("An Excel file holds no jumps. Give -o a .csv or .nc file.")
    times = arguments["points"] or 101 if arguments["times"] is None else len(arguments["times"])
    runs = 1 if arguments["keep"] == "summary" else arguments["runs"] or 1
    check_size(points * runs * times, 1, output)


def _observed(texts: list[str]) -> dict[str, str]:
    """The formulas by name. One without `NAME=` before it is its own name."""
    formulas: dict[str, str] = {}
    for part in filter(None, (part for text in texts for part in forms.parts(text))):
        named = _NAMED.fullmatch(part)
        name, formula = (named[1].strip("'\""), named[2].strip()) if named else (part, part)
        if formulas.setdefault(name, formula) != formula:
            raise ValueError(f"--observe gives the name {name!r} twice.")
    return formulas


def _start(text: str) -> Any:
    """A time, or else the result in a file."""
    try:
        return float(text)
    except ValueError:
        from sbml_ssa.api.result import load_result

        return load_result(text)


def executor_at(scheduler: str | None) -> AbstractContextManager[Any]:
    """The cluster of `--scheduler`, if that was given."""
    from sbml_ssa.execution.executors import connect

    return nullcontext() if scheduler is None else connect(scheduler)


def _leave(message: str, job: JobFlags) -> NoReturn:
    resuming = f" The same command continues from {job.checkpoint}." if job.checkpoint else ""
    say(message + resuming)
    raise typer.Exit(INTERRUPTED)
