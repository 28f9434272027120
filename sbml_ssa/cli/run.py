"""`sbml-ssa run`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from sbml_ssa.cli import flags
from sbml_ssa.cli.console import say
from sbml_ssa.cli.inputs import ModelFlags, executor_at, run_settings
from sbml_ssa.cli.outputs import check_outputs, deliver

if TYPE_CHECKING:
    from sbml_ssa.results.result import Result


def run(
    source: flags.Source,
    t_end: flags.TEnd = None,
    points: flags.Points = None,
    times: flags.Times = None,
    runs: flags.Runs = 1,
    seed: flags.Seed = None,
    output: flags.Output = None,
    plot: flags.Plot = None,
    values: flags.Set = None,
    scale: flags.Scale = None,
    method: flags.Method = "auto",
    option: flags.Option = None,
    observe: flags.Observe = None,
    keep: flags.Keep = None,
    until: flags.Until = None,
    event: flags.Event = None,
    delay: flags.Delay = None,
    clock: flags.Clock = None,
    split: flags.Split = "declared",
    combinatorial: flags.Combinatorial = False,
    first_run: flags.FirstRun = 0,
    max_firings: flags.MaxFirings = None,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    checkpoint: flags.Checkpoint = None,
    progress: flags.Progress = None,
) -> None:
    """Simulate a model.

    Without -o it prints CSV: the values of one run, or the mean and sd of several. Ctrl-C writes
    the runs that have finished.
    """
    settings = run_settings(
        t_end=t_end, points=points, times=times, option=option, observe=observe, scale=scale
    )
    model = ModelFlags(source, values, event, delay, clock, split, combinatorial)
    check_outputs(model.path, output, plot)
    only_mean_and_sd = runs > 1 and not (output or plot or checkpoint)
    settings["keep"] = keep or ("summary" if only_mean_and_sd else "runs")

    def compute() -> "Result":
        from sbml_ssa.engine.simulate import simulate

        loaded = model.load()
        with executor_at(scheduler) as executor:
            return simulate(
                loaded,
                runs=runs,
                seed=seed,
                first_run=first_run,
                method=method,
                until=until,
                max_firings=max_firings,
                threads=threads,
                executor=executor,
                checkpoint=checkpoint,
                progress=progress,
                **settings,
            )

    deliver(compute, lambda result: _write(result, output, plot), checkpoint)


def _write(result: "Result", output: Path | None, plot: Path | None) -> None:
    from sbml_ssa.results.files import atomic_text, data_format
    from sbml_ssa.results.tables import write_table

    say(result._headline() + _stop_times(result))
    has_jumps = result.provenance["keep"] == "jumps"
    try:
        if output is None:
            (_write_jumps if has_jumps else write_table)(result, sys.stdout)
        elif has_jumps and data_format(output) == "csv":
            with atomic_text(output) as stream:
                _write_jumps(result, stream)
        else:
            result.save(output)
    finally:  # the plot is wanted even if a reader such as `head` has left
        if plot:
            from sbml_ssa.results.plots import save_plot

            save_plot(result, plot)


def _stop_times(result: "Result") -> str:
    import numpy as np

    times = result.stop_time[~np.isnan(result.stop_time)]
    if len(times) < 2:
        return "".join(f" at time {time:g}" for time in times)
    return f" at times from {times.min():g} to {times.max():g}, with mean {times.mean():g}"


def _write_jumps(result: "Result", stream: TextIO) -> None:
    """Write a row for each jump: its run, time and channel, and the state after it."""
    from sbml_ssa.results.record import distinct
    from sbml_ssa.results.tables import as_text

    for row, number in enumerate(result._record.run_numbers):
        jumps = result.jumps(row)
        jumps.columns = [as_text(name) for name in distinct(jumps.columns, taken=["run"])]
        jumps.insert(0, "run", number)
        jumps.to_csv(stream, header=row == 0, index=False, lineterminator="\n")
