"""`sbml-ssa run`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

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
    only_mean_and_sd = runs > 1 and not (output or plot or until or checkpoint)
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
    from sbml_ssa.results.tables import write_table

    say(result._headline())
    try:
        if output:
            result.save(output)
        else:
            write_table(result, sys.stdout)
    finally:  # the plot is wanted even if a reader such as `head` has left
        if plot:
            from sbml_ssa.results.plots import save_plot

            save_plot(result, plot)
